"""The `ssa` command."""

import atexit
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from ssa.cli import help as helping
from ssa.errors import InputError
from ssa.settings.commands import COMMANDS
from ssa.version import __version__

_CURES = {
    errno.ENOSPC: "The disk is full. Free some space, or point out= and cache= at another disk, and run again.",
    errno.EFBIG: "The disk or a limit (ulimit -f) allows no file so large. Point out=, cache= and TMPDIR elsewhere.",
    errno.EDQUOT: "The disk quota is used up. Free some space, or point out= and cache= elsewhere, and run again.",
}


def _run(arguments: list[str]) -> None:
    if not arguments or arguments[0] in ("-h", "--help", "--help-all", "help"):
        print(helping.for_command(arguments[1]) if arguments[1:] and arguments[1] in COMMANDS else helping.overview())
    elif arguments[0] == "--version":
        print(f"ssa {__version__}")
    elif arguments[0] not in COMMANDS:
        raise InputError(f"There is no command {arguments[0]!r}. Choose from {', '.join(COMMANDS)}.")
    elif {"-h", "--help", "--help-all"} & set(arguments):
        print(helping.for_command(arguments[0], everything="--help-all" in arguments))
    else:
        # Idle OpenMP threads would otherwise spin on the cores that the kernels need.
        os.environ.setdefault("OMP_WAIT_POLICY", "passive")
        gc.set_threshold(100_000)  # lexicons and n-grams are millions of objects without cycles
        from ssa.cli.launch import launch

        launch(arguments[0], arguments[1:])


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show must not end a run
    try:
        _run(list(sys.argv[1:] if arguments is None else arguments))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        return 1
    except OSError as error:
        cure = _CURES.get(error.errno or 0, "Check the path and its permissions, or choose another out= or cache=.")
        print(
            f"error: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}. {cure}",
            file=sys.stderr,
        )
        return 2
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    return 0


def program() -> NoReturn:
    """`main` as a whole process. It ends once the exit handlers have run: to take torch apart costs half a second."""
    status = 1

    @atexit.register  # before any library's, so that it runs after them
    def leave() -> None:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError, AttributeError):  # it is closed, or there is none
                stream.flush()
        os._exit(status)

    try:
        status = main()
    except SystemExit as request:
        status = request.code if isinstance(request.code, int) else int(request.code is not None)
        raise
    sys.exit(status)

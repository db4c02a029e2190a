"""Commands in processes of their own, which get a signal just before one of their changes to a folder."""

import multiprocessing
import os
import sys
from contextlib import ExitStack
from unittest.mock import patch

import ssa
from ssa.cli.main import main

_CHANGES = ("os.rename", "os.remove", "os.mkdir", "os.rmdir", "shutil.rmtree")
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["interruptions", "ssa.cli.launch", "ssa.cli.commands", "ssa.api.selection"])


def shortened():
    """The demo runs on `anna` with `model`, and the studio ends as soon as it would serve."""
    stack, select = ExitStack(), ssa.System.select

    def demo(**keys):
        return select(ssa.load("model"), "anna", size=1, probe=2, test=2, **keys)

    stack.enter_context(patch("ssa.experiments.demo.demo", demo))
    stack.enter_context(patch("ssa.studio.server.serve"))
    return stack


def _child(arguments, folder, environment, moment, how, changes):
    def count(event, details):
        writes = event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR)
        if (writes or event in _CHANGES) and os.path.abspath(str(details[0])).startswith(folder):
            changes.value += 1
            if changes.value == moment:
                os.kill(os.getpid(), how)

    os.environ.update(environment)
    sys.addaudithook(count)
    with shortened():
        sys.exit(main([*arguments, f"out={folder}"]))


def run_until(arguments, folder, moment=0, how=0):
    """Returns the exit status, and how many changes were begun. Without a `moment`, the command runs to its end."""
    changes = _PROCESSES.RawValue("i")
    process = _PROCESSES.Process(target=_child, args=(arguments, str(folder), dict(os.environ), moment, how, changes))
    process.start()
    process.join()
    return process.exitcode, changes.value

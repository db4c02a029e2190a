"""One reader for each way of laying a corpus out. Each states its `LAYOUT`."""

from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ssa.corpus.utterances import Utterance

# The first that matches is taken.
LAYOUTS = ("kaldi", "sphinx", "lhotse", "librispeech", "folder", "ljspeech", "json_lines", "table")


class Layout(NamedTuple):
    """`matches` and `read` take a file or a folder, and then all the files below it if it is a folder."""

    matches: Callable[[Path, Sequence[Path]], bool]
    read: Callable[[Path, Sequence[Path], str | None], list[Utterance]]  # the last argument is `encoding=`
    parts: Callable[[Path], dict[str, Path]] = lambda folder: {}  # the listings in a folder, such as train and test


def layouts() -> list[Layout]:
    return [import_module(f"{__name__}.{name}").LAYOUT for name in LAYOUTS]

"""The parts of a divided corpus, such as train and test, and which of them is meant."""

import logging
import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TypeVar

from ssa.corpus.utterances import Utterance
from ssa.errors import InputError

Part = TypeVar("Part")
_USUAL = {True: ("train",), False: ("test", "dev", "valid", "eval")}  # by whether it is for training
_PART_NAME = re.compile(
    r"(train|test|dev|valid|eval)(?:ing|ation|uation|elopment)?(?:[\W_\d]|set|data|$)", re.IGNORECASE
)
log = logging.getLogger(__name__)


def _is_divided(names: Collection[str]) -> bool:
    """In any case, though Trainor and Devi are people."""
    starts = [match[1].lower() if (match := _PART_NAME.match(name)) else name for name in names]
    return all(any(start.startswith(usual) for start in starts) for usual in _USUAL.values())


def choose_part(root: Path, parts: Mapping[str, Part], part: str | None, training: bool | None) -> Part:
    if part is not None and part in parts:
        return parts[part]
    if part is None and len(parts) == 1:
        return next(iter(parts.values()))
    for wanted in [part] if part else _USUAL[bool(training)]:
        start = rf"(^|[._ -]){re.escape(wanted)}"
        for pattern in (rf"^{re.escape(wanted)}$", rf"{start}($|[._ -])", start):
            if len(named := [name for name in parts if re.search(pattern, name, re.IGNORECASE)]) == 1:
                log.info("Reading the %s part of %s.", named[0], root)
                if part is None and training is None:
                    cure = "Give training=True for its training part, or part= to name one."
                    warnings.warn(f"read_corpus reads the {named[0]} part of {root}. {cure}", stacklevel=2)
                return parts[named[0]]
    raise InputError(f"{root} has the parts {', '.join(parts)}. Choose one with part=.")


def subfolders(root: Path, part: str | None) -> dict[str, Path]:
    """The subfolders, if they are parts of the corpus rather than speakers."""
    folders = {path.name: path for path in sorted(root.iterdir()) if path.is_dir()}
    data = {name: path for name, path in folders.items() if (path / "wav.scp").exists()}
    return data or (folders if part or _is_divided(folders) else {})


def _part_folder(table: Path, utterance: Utterance) -> str:
    """Hugging Face's one `metadata` table may list the audio of `train/` and of `test/`."""
    inside = utterance.audio and table.name.lower().startswith("metadata") and table.parent in utterance.audio.parents
    folders = utterance.file.parent.relative_to(table.parent).parts if inside else ()
    return next((name for name in folders if _PART_NAME.match(name)), "")


def part_of_table(table: Path, utterances: list[Utterance], part: str | None, training: bool | None) -> list[Utterance]:
    """All of them, unless the one table says of each which part it is in."""
    parts: dict[str, list[Utterance]] = defaultdict(list)
    for utterance in utterances:
        parts[utterance.part or _part_folder(table, utterance)].append(utterance)
    named = {name or "other": own for name, own in sorted(parts.items())}
    if any(parts) and (part is not None or _is_divided(named)):
        return choose_part(table, named, part, training)
    if part is not None:
        raise InputError(f"{table} is not divided into parts. Leave out part={part}.")
    return utterances

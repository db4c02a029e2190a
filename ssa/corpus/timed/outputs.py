"""What a recogniser wrote, or what it is scored against, by the name of each recording or utterance."""

import re
from collections import defaultdict
from collections.abc import Collection, Container
from pathlib import Path

from ssa.corpus.layouts.paths import as_id, is_audio, walk
from ssa.corpus.timed.keyed import keyed_lines, looks_like_id
from ssa.errors import InputError
from ssa.transcript import formats
from ssa.transcript.annotation import Annotation
from ssa.transcript.formats.nist import content_lines, looks_like_ctm, read_ctm, trn_lines
from ssa.transcript.formats.whisper import holds_transcript
from ssa.transcript.speech_tiers import speech_tiers
from ssa.transcript.tiers import Tier, untimed

UNNAMED = ""  # the name of a file's text if it says nothing of whose it is
# Of several files for one recording in a folder, the one with the finest times.
_FINEST_FIRST = (".ctm", ".json", *formats.ANNOTATED, ".vtt", ".srt", ".stm", ".rec", ".lab", ".mlf", ".trn", ".txt")


def _said(path: Path, encoding: str | None, *, phones: bool = False) -> list[Tier]:
    """The tiers of speech; of Whisper's, the words rather than the segments."""
    tiers = formats.read_tiers(path, encoding)
    if formats.suffix_of(path) in formats.TIERED:
        return speech_tiers(tiers, path, "*phones" if phones else None, finest=True)
    return [tier for tier in tiers if tier.parent] or [tier for tier in tiers if not tier.points]


def _by_recording(tiers: list[Tier]) -> dict[str, list[Tier]]:
    grouped = defaultdict(list)
    for tier in tiers:
        grouped[tier.recording or UNNAMED].append(tier)
    return dict(grouped)


def _in_folder(folder: Path, expected: Container[str], encoding: str | None, phones: bool) -> dict[str, list[Tier]]:
    files = [path for path in walk(folder) if path.suffix.lower() in _FINEST_FIRST]
    chosen: dict[str, Path] = {}
    for path in sorted(files, key=lambda path: _FINEST_FIRST.index(path.suffix.lower())):
        for name in map(as_id, (path.stem, f"{path.parent.name}-{path.stem}")):
            if name in expected and name not in chosen and (path.suffix.lower() != ".json" or holds_transcript(path)):
                chosen[name] = path
    return {name: _said(path, encoding, phones=phones) for name, path in chosen.items()}


def _are_ids(names: list[str], expected: Collection[str], path: Path) -> bool:
    """Or is this plain text, in which a line happens to start with the name of the recording?"""
    found = [name for name in names if name in expected]
    if not found:  # those of another corpus, unless they are spoken numbers
        return len(names) > 1 and all(looks_like_id(name) and re.search("[a-zA-Z]|-.*-", name) for name in names)
    if len(set(found)) > 1 or looks_like_id(found[0]):
        return True
    beside = {as_id(other.stem) for other in path.parent.iterdir() if is_audio(other)}
    others = [name for name in names if name not in expected]
    if others:
        return all(looks_like_id(name) or name in beside for name in others)
    return as_id(path.stem) not in expected


def read_outputs(
    path: Path, expected: Collection[str], encoding: str | None = None, *, phones: bool = False
) -> dict[str, list[Tier]]:
    """A file that names no recording stands both under its own name and under `UNNAMED`.

    Args:
        expected: The names that are looked for. They tell an id from a first word.
    """
    if path.is_dir():
        return _in_folder(path, expected, encoding, phones)
    if not formats.has_own_format(path):
        if looks_like_ctm(lines := content_lines(path, encoding)):
            return _by_recording(read_ctm(path, encoding))
        rows = keyed_lines(lines, expected)
        if _are_ids([name for _, name, _ in rows], expected, path):
            return _by_recording([Tier("text", (untimed(text),), recording=name) for _, name, text in rows])
    tiers = _said(path, encoding, phones=phones)
    if any(tier.recording for tier in tiers):
        return _by_recording(tiers)
    return dict.fromkeys((UNNAMED, as_id(path.stem), as_id(Path(path.stem).stem)), tiers)


def _in_order(tiers: list[Tier]) -> str:
    entries = sorted((entry for tier in tiers for entry in tier.intervals), key=lambda entry: entry.start)
    return " ".join(entry.text for entry in entries)


def _timed_texts(tiers: list[Tier], name: str) -> dict[str, str]:
    """The sides of a call are scored apart."""
    sides = defaultdict(list)
    for tier in tiers:
        sides[(tier.recording or name) + f"-{(tier.channel or 0) + 1}" * bool(tier.channel)].append(tier)
    return {side: _in_order(own) for side, own in sides.items()}


def read_texts(
    path: Path, known: Container[str] = (), encoding: str | None = None, *, with_drafts: bool = True
) -> dict[str, str]:
    """The text of each utterance; or, of timed text, that of each recording."""
    if formats.suffix_of(path) in formats.TIERED and not with_drafts:
        return _timed_texts(Annotation(formats.read_tiers(path, encoding), path).said, as_id(path.stem))
    if formats.has_own_format(path) and formats.suffix_of(path) not in (".trn", ".transcription"):
        return _timed_texts(_said(path, encoding), as_id(path.stem))
    if looks_like_ctm(lines := content_lines(path, encoding)):
        return _timed_texts(read_ctm(path, encoding), UNNAMED)
    texts: dict[str, str] = {}
    for number, name, text in trn_lines(path, lines) if formats.has_own_format(path) else keyed_lines(lines, known):
        if texts.setdefault(name, text) != text:
            raise InputError(f"{path}, line {number}: the id {name} is used twice. Give each line its own id.")
    return texts

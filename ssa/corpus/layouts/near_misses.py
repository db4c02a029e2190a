"""Telling someone whose recording has no transcript which file beside it may have been meant as one."""

import functools
import os
from pathlib import Path

from ssa.corpus.layouts.pairing import NOT_TRANSCRIPTS, SUFFIXES, names_for_audio
from ssa.corpus.layouts.paths import folded, is_audio

_UNREAD_DOCUMENTS = (".doc", ".docm", ".fodt", ".pdf", ".pages", ".wpd", ".md", ".text", ".html", ".htm")
_UNREAD_ANNOTATIONS = (".xls", ".xlsx", ".ods", ".xml", ".tei", ".flextext", ".flk", ".exs", ".trsx", ".ass", ".sbv")
_NEVER_TEXT = (".pfsx", ".pk", ".pkf", ".reapeaks", ".sfk", ".jpg", ".jpeg", ".png", ".npy", ".pitch", ".rttm", ".json")
_MOST = 3  # files in one message


@functools.lru_cache(16)
def _unclaimed(folder: Path, _changed: int) -> tuple[dict[str, list[Path]], list[Path]]:
    """The folder's files that are not read: those that have a recording's name, by that; and other text."""
    files = sorted(Path(entry) for entry in os.scandir(folder) if entry.is_file() and entry.name[0] not in ".~")
    recordings = {folded(name) for path in files if is_audio(path) for name in (path.stem, path.name)}
    named: dict[str, list[Path]] = {}
    others = []
    for path in files:
        suffix = path.suffix.lower()
        if is_audio(path) or suffix in _NEVER_TEXT or (suffix in SUFFIXES and recordings & {*names_for_audio(path)}):
            continue
        if stem := next(filter(recordings.__contains__, map(folded, (path.stem, Path(path.stem).stem))), None):
            named.setdefault(stem, []).append(path)
        elif suffix in (*SUFFIXES, *_UNREAD_DOCUMENTS, *_UNREAD_ANNOTATIONS) and not NOT_TRANSCRIPTS.match(path.name):
            others.append(path)
    return named, others


def missing_transcript_cure(audio: Path) -> str:
    try:
        named, others = _unclaimed(audio.parent.absolute(), audio.parent.stat().st_mtime_ns)
    except OSError:
        named, others = {}, []
    stem = folded(audio.stem)
    found = named.get(stem) or [path for path in others[:1000] if stem in folded(path.stem)] or others
    if not found:
        return "Write down what is said in it."
    listed, (suffix, *more) = " or ".join(path.name for path in found[:_MOST]), {path.suffix for path in found[:_MOST]}
    if suffix.lower() in SUFFIXES and not more:
        return f"If {listed} is its transcript, rename that to {audio.stem}{suffix}."
    return f"If {listed} is its transcript, save that as plain text under the name {audio.stem}.txt."

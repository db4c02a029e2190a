"""The turns of recordings as transcripts, in any format that those are written in."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

from ssa.corpus.corrections.store.turns import StoredTurn
from ssa.corpus.layouts.paths import STUDIO_MARK
from ssa.errors import InputError
from ssa.storage.files import atomic, distinct_stems, file_name
from ssa.studio.editing.library import Library, Recording
from ssa.studio.editing.words import words_of
from ssa.text.orthography.orthography import Orthography
from ssa.transcript.formats import TIERED
from ssa.transcript.transcript import SUFFIXES, Transcript
from ssa.transcript.words import Turn

FORMATS = [suffix[1:].replace("textgrid", "TextGrid") for suffix in SUFFIXES]


def _turn(turn: StoredTurn, orthography: Orthography) -> Turn:
    """Times that are only evenly spread, or that leave a word no room, are not passed on."""
    words = words_of(turn, orthography)
    if not turn.words or any(word.start == word.end for word in words):
        words = [word._replace(start=None, end=None) for word in words]
    speaker = turn.speaker or "unnamed"
    return Turn(speaker, turn.start, turn.end, tuple(words), is_draft=turn.is_open, is_checked=not turn.is_open)


def _transcript(recording: Recording, turns: list[StoredTurn], orthography: Orthography, suffix: str) -> Transcript:
    """The recording's own ELAN file or TextGrid is copied, with the new turns on its tiers.

    A text there is never replaced, so if a confirmed turn lies on one, the new turns all get tiers of their own.
    """
    originals = recording.utterances[0].originals if suffix.lower() in TIERED else ()
    own = [turn for turn in turns if turn.id > 0] if originals else turns
    is_covered = any(
        turn.overlaps(given) and turn.text not in (None, given.text) for given in recording.given for turn in own
    )
    made = tuple(_turn(turn, orthography) for turn in own)
    is_added = bool(originals) and not is_covered
    return Transcript(recording.name, made, recording.file, recording.seconds, is_draft=is_added, originals=originals)


def _remarks(turns: Sequence[Turn], suffix: str) -> list[str]:
    drafts, blank = (sum(t.is_draft and bool(t.words) == has_words for t in turns) for has_words in (True, False))
    untimed = sum(any(not word.found for word in turn.words) for turn in turns)
    marked = "marked as drafts" if suffix.lower() in TIERED else "and this format does not mark them"
    remarks = {
        f"{drafts} turn(s) are unchecked drafts, {marked}.": drafts,
        f"{blank} turn(s) have no text yet, and are left out.": blank and suffix != ".rttm",
        f"{untimed} turn(s) are left out, since their words have no times yet.": untimed and suffix == ".ctm",
    }
    return [remark for remark, is_due in remarks.items() if is_due]


def export(
    library: Library, recordings: Sequence[Recording], orthography: Orthography, kind: str, folder: Path
) -> tuple[Path, list[str]]:
    """Write a file for each recording. Returns the only one, or else an archive of them all, and what to know of it."""
    if kind not in FORMATS:
        raise InputError(f"There is no format {kind}. Choose from {', '.join(FORMATS)}.")
    (folder / STUDIO_MARK).mkdir(parents=True, exist_ok=True)  # so that no corpus takes these for its transcripts
    stems, files, everything = distinct_stems(file_name(own.name) for own in recordings), [], list[Turn]()
    for recording in recordings:
        turns = [turn for turn in library.turns(recording) if turn.text != ""]
        everything += (_turn(turn, orthography) for turn in turns)
        files.append(folder / f"{stems[file_name(recording.name)]}.{kind}")
        _transcript(recording, turns, orthography, f".{kind}").save(files[-1])
    if len(files) == 1:
        return files[0], _remarks(everything, f".{kind}")
    with (
        atomic(path := folder / f"{kind}.zip") as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for file in files:
            archive.write(file, file.name)
    return path, _remarks(everything, f".{kind}")

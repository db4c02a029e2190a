"""Gathering what was found in each utterance into a `Transcript` for each recording, and naming their files."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ssa.api.corpora import SAMPLES
from ssa.api.results import Result
from ssa.corpus.audio import duration
from ssa.corpus.layouts.paths import as_id
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.search.results import Hypothesis
from ssa.storage.files import file_name
from ssa.text.orthography.orthography import Orthography
from ssa.transcript.formats.textgrid import read_textgrid
from ssa.transcript.transcript import Transcript, turns_at_pauses
from ssa.transcript.words import Turn, Word

FOLDERS = {"srt": "srt", "vtt": "vtt", "json": "json", "eaf": "elan", "txt": "transcripts", "TextGrid": "textgrids"}
_SPELLINGS = {"webvtt": "vtt", "textgrid": "TextGrid"}


def named_formats(given: object) -> list[str]:
    """From `formats=`. The tables of all recordings are always written, so naming them adds nothing."""
    listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
    names = [name.strip(" .").lower() for entry in listed for name in str(entry).replace(",", "+").split("+")]
    names = [_SPELLINGS.get(name, name) for name in names if name not in ("ctm", "csv")]
    if unknown := [name for name in names if name not in FOLDERS]:
        raise InputError(f"formats= has no format {unknown[0]!r}. Choose from {', '.join(FOLDERS)}.")
    return list(dict.fromkeys(names))


def turn_of(utterance: Utterance, words: Sequence[Word], end: float = 0.0) -> Turn:
    return Turn(utterance.speaker, utterance.start, end, tuple(words), utterance.id, (), utterance.ctm_source)


def by_recording(turns: Iterable[tuple[Utterance, Sequence[Turn]]], encoding: str | None) -> dict[str, Transcript]:
    """Each keeps the tiers of any TextGrid that its utterances came from."""
    grouped = defaultdict(list)
    for utterance, own in turns:
        grouped[utterance.recording_id].append((utterance, own))
    transcripts = {}
    for name, parts in sorted(grouped.items()):
        audio, sources = parts[0][0].file, dict.fromkeys(utterance.transcript for utterance, _ in parts)
        grids = (path for path in sources if path and path.suffix.lower() == ".textgrid")
        tiers = tuple(tier for path in grids for tier in read_textgrid(path, encoding))
        in_order = tuple(sorted((turn for _, own in parts for turn in own), key=lambda turn: turn.start))
        is_temporary = (name, parts[0][0].speaker) == (SAMPLES, SAMPLES)
        transcripts[name] = Transcript(name, in_order, None if is_temporary else audio, duration(audio), tiers)
    return transcripts


def of_hypotheses(
    utterances: Iterable[Utterance],
    hypotheses: Mapping[str, Hypothesis],
    orthography: Orthography,
    encoding: str | None,
) -> dict[str, Transcript]:
    def turns(u: Utterance) -> list[Turn]:
        gaps = orthography.gaps(hypotheses[u.id].words)
        words = [
            Word(text, start, end, u.speaker, confidence, before=gap)
            for (text, start, end, confidence), gap in zip(hypotheses[u.id].tokens, gaps)
        ]
        return turns_at_pauses(words, turn_of(u, ()))

    found = by_recording(((u, turns(u)) for u in utterances if u.id in hypotheses), encoding)
    return {name: replace(transcript, is_draft=True) for name, transcript in found.items()}


def _stem(transcript: Transcript) -> str:
    """Where the id comes from the audio's name, that name as it is spelled, so that Praat pairs the two."""
    name, stem = transcript.recording, (transcript.audio or Path()).stem
    if not stem or (speaker := name.removesuffix(as_id(stem))) == name:
        return file_name(name)
    return f"{speaker and file_name(speaker)}{stem}"


def add_files(result: Result, transcripts: Iterable[Transcript], suffixes: Sequence[str]) -> None:
    for transcript in transcripts:
        for suffix in suffixes:
            result.files[f"{FOLDERS[suffix]}/{_stem(transcript)}.{suffix}"] = transcript.save

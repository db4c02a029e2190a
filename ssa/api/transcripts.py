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
from ssa.settings.commands import RecognizingCommand
from ssa.storage.files import file_name
from ssa.text.orthography.orthography import Orthography
from ssa.transcript.annotation import Annotation
from ssa.transcript.formats.elan import read_elan
from ssa.transcript.formats.textgrid import read_textgrid
from ssa.transcript.transcript import Original, Transcript, turns_at_pauses
from ssa.transcript.words import Turn, Word

FOLDERS = {"srt": "srt", "vtt": "vtt", "json": "json", "eaf": "elan", "txt": "transcripts", "TextGrid": "textgrids"}
FOLDERS |= {"rttm": "rttm"}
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


def template_of(settings: RecognizingCommand) -> tuple[Original, ...]:
    """From `template=`. It is read now, so that no fault in it shows only after a long wait."""
    if (path := settings.template) is None:
        return ()
    template = Original(Path(path).expanduser().absolute(), settings.encoding, settings.tiers, is_template=True)
    if not (template.is_elan or template.path.suffix.lower() == ".textgrid"):
        raise InputError(f"template={path} is neither of ELAN nor of Praat. Give an .etf, an .eaf or a .TextGrid.")
    own, formats = "eaf" if template.is_elan else "TextGrid", named_formats(settings.formats)
    if formats and own not in formats:
        raise InputError(f"template={path} has no use without formats={own}. Add that.")
    tiers = (read_elan if template.is_elan else read_textgrid)(template.path, settings.encoding)
    Annotation([tier._replace(intervals=()) for tier in tiers], template.path, settings.tiers)
    return (template,)


def by_recording(turns: Iterable[tuple[Utterance, Sequence[Turn]]]) -> dict[str, Transcript]:
    grouped = defaultdict(list)
    for utterance, own in turns:
        grouped[utterance.recording_id].append((utterance, own))
    transcripts = {}
    for name, parts in sorted(grouped.items()):
        first = parts[0][0]
        in_order = tuple(sorted((turn for _, own in parts for turn in own), key=lambda turn: turn.start))
        audio = None if (name, first.speaker) == (SAMPLES, SAMPLES) else first.file
        transcripts[name] = Transcript(name, in_order, audio, duration(first.file), originals=first.originals)
    return transcripts


def of_hypotheses(
    utterances: Iterable[Utterance],
    hypotheses: Mapping[str, Hypothesis],
    orthography: Orthography,
    template: tuple[Original, ...] = (),
) -> dict[str, Transcript]:
    def turns(u: Utterance) -> list[Turn]:
        gaps = orthography.gaps(hypotheses[u.id].words)
        words = [
            Word(text, start, end, u.speaker, confidence, before=gap)
            for (text, start, end, confidence), gap in zip(hypotheses[u.id].tokens, gaps)
        ]
        return turns_at_pauses(words, turn_of(u, ()))

    found = by_recording((u, turns(u)) for u in utterances if u.id in hypotheses)
    return {name: replace(own, is_draft=True, originals=own.originals + template) for name, own in found.items()}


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

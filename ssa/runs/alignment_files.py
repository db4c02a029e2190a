"""The files of `ssa align`: tables of all recordings, and timed text for each."""

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from ssa import events
from ssa.corpus.audio import duration
from ssa.corpus.layouts.paths import as_id
from ssa.errors import InputError
from ssa.recognition.alignment import AlignedUtterance
from ssa.reports.subtitles import Cue, cues_of, write_srt, write_vtt
from ssa.reports.tables import Table
from ssa.reports.textgrids import aligned_tiers, beside, write_textgrid
from ssa.reports.timings import write_ctm
from ssa.runs.run import Run
from ssa.search.alignment.with_gaps.faults import faults_of
from ssa.search.alignment.with_gaps.typed_words import as_tokens
from ssa.search.results import Segmentation
from ssa.settings.features import FeatureSettings
from ssa.storage.files import file_name, write_lines
from ssa.transcript.formats.textgrid import read_textgrid
from ssa.transcript.tiers import Tier


class _Recording(NamedTuple):
    name: str
    parts: list[AlignedUtterance]  # in the order of time
    settings: FeatureSettings

    @property
    def audio(self) -> Path:
        return self.parts[0].utterance.file

    @property
    def stem(self) -> str:
        """Where the id comes from the audio's name, that name as it is spelled, so that Praat pairs the two."""
        if (speaker := self.name.removesuffix(as_id(self.audio.stem))) == self.name:
            return file_name(self.name)
        return f"{speaker and file_name(speaker)}{self.audio.stem}"

    @property
    def cues(self) -> list[Cue]:
        return [cue for part in self.parts for cue in cues_of(part.typed, part.utterance.speaker)]


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)


def _described(part: AlignedUtterance, settings: FeatureSettings) -> dict[str, object]:
    gaps = (fault for fault in faults_of(part.alignment, part.utterance, settings) if not fault.unsaid)
    return {
        "id": part.utterance.id,
        "speaker": part.utterance.speaker,
        "words": [
            {
                "word": w.text,
                "start": _rounded(w.start),
                "end": _rounded(w.end),
                "score": _rounded(w.score),
                "found": w.found,
            }
            for w in part.typed
        ],
        "phones": [
            {"phone": t.text, "start": _rounded(t.start), "end": _rounded(t.end)} for t in part.segmentation.phones
        ],
        "gaps": [{"start": _rounded(gap.start), "end": _rounded(gap.end)} for gap in gaps],
    }


def _write_json(path: Path, recording: _Recording) -> None:
    utterances = [_described(part, recording.settings) for part in recording.parts]
    write_lines(path, [json.dumps({"recording": recording.name, "utterances": utterances}, ensure_ascii=False)])


FORMATS: dict[str, Callable[[Path, _Recording], None]] = {
    "srt": lambda path, recording: write_srt(path, recording.cues),
    "vtt": lambda path, recording: write_vtt(path, recording.cues),
    "json": _write_json,
}
WRITES = ("textgrids", "words.ctm", "phones.ctm", "words.csv", *FORMATS)


def named_formats(given: object) -> list[str]:
    """From `formats=`. TextGrids and CTM are always written, so naming them adds nothing."""
    listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
    names = [name.strip(" .").lower() for entry in listed for name in str(entry).replace(",", "+").split("+")]
    names = ["vtt" if name == "webvtt" else name for name in names if name not in ("textgrid", "ctm", "csv")]
    if unknown := [name for name in names if name not in FORMATS]:
        raise InputError(f"formats= has no format {unknown[0]!r}. Choose from {', '.join(FORMATS)}.")
    return list(dict.fromkeys(names))


def _input_tiers(recording: _Recording, encoding: str | None) -> list[Tier]:
    sources = dict.fromkeys(part.utterance.transcript for part in recording.parts)
    return [
        tier
        for path in sources
        if path and path.suffix.lower() == ".textgrid"
        for tier in read_textgrid(path, encoding)
    ]


def _write_textgrid(path: Path, recording: _Recording, encoding: str | None) -> None:
    spoken = [
        (part.utterance.speaker, Segmentation(as_tokens(part.typed), part.segmentation.phones))
        for part in recording.parts
        if part.segmentation.words
    ]
    tiers = beside(_input_tiers(recording, encoding), aligned_tiers(spoken))
    write_textgrid(path, tiers, duration(recording.audio))


def _word_table(recordings: Sequence[_Recording]) -> Table:
    rows = [
        [
            name,
            part.utterance.speaker,
            w.text,
            _rounded(w.start),
            _rounded(w.end),
            round(w.score, 4),
            str(w.found).lower(),
        ]
        for name, parts, _ in recordings
        for part in parts
        for w in part.typed
    ]
    return Table("Words", ["recording", "speaker", "word", "start", "end", "score", "found"], rows)


def write_alignments(
    run: Run, aligned: Sequence[AlignedUtterance], settings: FeatureSettings, formats: Sequence[str]
) -> None:
    """A recording in which no word was found has its rows in `words.csv`, and no file of its own."""
    utterances = [part.utterance for part in aligned]
    for name in Segmentation._fields:
        write_ctm(run.out / f"{name}.ctm", utterances, {p.utterance.id: getattr(p.segmentation, name) for p in aligned})
    by_recording = defaultdict(list)
    for part in sorted(aligned, key=lambda part: (part.utterance.recording_id, part.utterance.start)):
        by_recording[part.utterance.recording_id].append(part)
    recordings = [_Recording(name, parts, settings) for name, parts in by_recording.items()]
    _word_table(recordings).write_csv(run.out / "words.csv")
    for recording in events.track([r for r in recordings if any(p.segmentation.words for p in r.parts)], "Writing"):
        _write_textgrid(run.out / "textgrids" / f"{recording.stem}.TextGrid", recording, run.settings.encoding)
        for name in formats:
            FORMATS[name](run.out / name / f"{recording.stem}.{name}", recording)

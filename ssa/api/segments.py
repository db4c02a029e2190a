"""The stretches that fit, written as a corpus of their own."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from io import BytesIO
from pathlib import Path

import soundfile

from ssa import events
from ssa.api.results import Result
from ssa.corpus.audio import sample_rate
from ssa.corpus.levels import read_playable
from ssa.corpus.reading import SYNTHETIC_MARK
from ssa.corpus.utterances import Utterance
from ssa.recognition.alignment import AlignedUtterance
from ssa.reports.tables import Table
from ssa.search.alignment.with_gaps.stretches import stretches
from ssa.search.results import frame_edges
from ssa.settings.features import FeatureSettings
from ssa.storage.files import atomic, distinct_stems, file_name, write_lines
from ssa.threads import in_parallel


def _as_flac(segment: Utterance) -> bytes:
    """At the recording's own rate, in one channel."""
    rate = sample_rate(segment.file)
    with BytesIO() as buffer:
        soundfile.write(buffer, read_playable(segment, rate).numpy(), rate, format="FLAC")
        return buffer.getvalue()


def _write(folder: Path, segments: Sequence[Utterance], *, is_synthetic: bool) -> None:
    homes = distinct_stems(file_name(segment.speaker) for segment in segments)
    for segment, flac in zip(events.track(segments, "Segments"), in_parallel(_as_flac, segments), strict=True):
        stem = folder / homes[file_name(segment.speaker)] / file_name(segment.id)
        write_lines(stem.with_name(f"{stem.name}.txt"), [segment.text or ""])
        with atomic(stem.with_name(f"{stem.name}.flac")) as scratch:
            scratch.write_bytes(flac)
    if segments and is_synthetic:
        write_lines(folder / SYNTHETIC_MARK, ["This was cut from synthetic speech."])


def add_segments(result: Result, aligned: Sequence[AlignedUtterance], settings: FeatureSettings) -> dict[str, float]:
    """A folder for each speaker, with each text beside its audio; and a table of where they came from."""
    segments, rows = [], []
    for part in aligned:
        whole = part.utterance
        for number, stretch in enumerate(stretches(part.alignment, settings.frame_shift, strict=True)):
            start, end = frame_edges(whole, settings, stretch[:2])
            segments.append(replace(whole, id=f"{whole.id}-{number:04d}", text=stretch.text, start=start, end=end))
            rows.append([segments[-1].id, whole.recording_id, whole.speaker, start, end, stretch.score, stretch.text])
    if not segments:
        cure = "See report.html, and check that the model suits the speech."
        events.caution("segments", f"no stretch fits well enough to keep. {cure}")
    header = ["segment", "recording", "speaker", "start", "end", "score", "text"]
    result.files["segments"] = partial(_write, segments=segments, is_synthetic="synthetic" in result.metrics)
    result.files["segments.csv"] = Table("Segments", header, rows).write_csv
    return {"segments": len(segments), "segment_minutes": sum((s.end or 0) - s.start for s in segments) / 60}

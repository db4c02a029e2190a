"""The page of `ssa align`: the worst stretches first, to look at and to listen to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from io import BytesIO
from typing import NamedTuple

import numpy as np
import soundfile

from ssa.corpus.audio import AudioError
from ssa.corpus.levels import read_levelled
from ssa.corpus.utterances import Seconds
from ssa.recognition.alignment import AlignedUtterance
from ssa.reports.page import Page
from ssa.reports.spectrograms import RATE, spectrogram
from ssa.reports.tables import Table
from ssa.search.alignment.with_gaps.faults import Fault, faults_of
from ssa.search.results import Segmentation
from ssa.settings.features import FeatureSettings
from ssa.transcript.cutting import true_ranges
from ssa.transcript.words import as_tokens

DOUBTFUL = 0.5  # a word's score
_SHOWN = 20
_AROUND, _LONGEST = 1.5, 10.0  # seconds on each side of a stretch, and of a clip
_WORD = 0.35  # seconds that an unsaid word counts for


class _Finding(NamedTuple):
    weight: Seconds  # about how much speech is wrong
    start: Seconds
    end: Seconds
    what: str
    part: AlignedUtterance


def _of_fault(fault: Fault, part: AlignedUtterance) -> _Finding:
    if fault.unsaid:
        what = f'{len(fault.unsaid)} word(s) were not found: "{fault.quoted}"'
        return _Finding(_WORD * len(fault.unsaid), fault.start, fault.end, part.alignment.refusal or what, part)
    length = fault.end - fault.start
    return _Finding(length, fault.start, fault.end, f"{length:.1f} s of sound are not in the transcript.", part)


def _findings(part: AlignedUtterance, settings: FeatureSettings) -> Iterator[_Finding]:
    """Faults, runs of doubtful words, and otherwise the least sure word."""
    faults = faults_of(part.alignment, part.utterance, settings)
    yield from (_of_fault(fault, part) for fault in faults)
    tokens = as_tokens(part.typed)
    scores = np.array([token.confidence for token in tokens])
    least = [(int(scores.argmin()), int(scores.argmin()) + 1)] if tokens and not faults else []
    for first, end in true_ranges(scores < DOUBTFUL) or least:
        words, lowest = " ".join(token.text for token in tokens[first:end]), scores[first:end].min()
        weight = _WORD * float((1 - scores[first:end]).sum())
        yield _Finding(weight, tokens[first].start, tokens[end - 1].end, f'"{words}" scores {lowest:.2f}.', part)


def _add_clip(page: Page, finding: _Finding, settings: FeatureSettings) -> None:
    """Of a stretch that is too long, its start."""
    utterance = finding.part.utterance
    start = max(finding.start - _AROUND, utterance.start)
    last = utterance.start + (len(finding.part.alignment.states) - 1) * settings.frame_shift + settings.frame_length
    end = min(finding.end + _AROUND, start + _LONGEST, last)
    try:
        samples = read_levelled(replace(utterance, start=start, end=end), RATE).numpy()
    except AudioError as error:
        page.text(f"This stretch cannot be played: {error}")
        return
    found = Segmentation(as_tokens(finding.part.typed), finding.part.segmentation.phones)
    with BytesIO() as buffer:
        soundfile.write(buffer, samples.clip(-1, 1), RATE, format="FLAC")
        page.clip(spectrogram(samples, start, found, [(finding.start, finding.end)], DOUBTFUL), buffer.getvalue())


def alignment_page(title: str, summary: Table, aligned: Sequence[AlignedUtterance], settings: FeatureSettings) -> Page:
    findings = sorted((found for part in aligned for found in _findings(part, settings)), key=lambda f: -f.weight)
    page = Page(title)
    page.table(summary)
    page.text(
        f"The {min(_SHOWN, len(findings))} worst stretches follow, each shaded. Words that score below {DOUBTFUL} are "
        "red. words.csv has every word's score, and problems.csv every gap and every run of unsaid words."
    )
    for rank, finding in enumerate(findings[:_SHOWN], 1):
        page.heading(f"{rank}. {finding.part.utterance.recording_id}, {finding.start:.2f} to {finding.end:.2f} s")
        page.text(finding.what)
        _add_clip(page, finding, settings)
    return page

"""The page of `ssa align`: the worst stretches first, to look at and to listen to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ssa.corpus.audio import AudioError
from ssa.corpus.levels import read_levelled
from ssa.corpus.utterances import Seconds
from ssa.recognition.alignment import AlignedUtterance
from ssa.reports.page import Page
from ssa.reports.samples import as_flac
from ssa.reports.spectrograms import RATE, spectrogram
from ssa.reports.tables import Table
from ssa.search.alignment.with_gaps.faults import Fault, faults_of
from ssa.search.results import Segmentation
from ssa.settings.features import FeatureSettings
from ssa.transcript.cutting import true_ranges
from ssa.transcript.words import as_tokens

DOUBTFUL = 0.5  # a word's score
_SHOWN = 20
_AROUND, _LONGEST, _AN_END = 1.5, 60.0, 10.0  # seconds: beside a stretch; of a clip; of each end of a longer one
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


def _add_clip(page: Page, finding: _Finding, start: Seconds, end: Seconds) -> None:
    try:
        samples = read_levelled(replace(finding.part.utterance, start=start, end=end), RATE).numpy()
    except AudioError as error:
        page.text(f"This stretch cannot be played: {error}")
        return
    found = Segmentation(as_tokens(finding.part.typed), finding.part.segmentation.phones)
    page.clip(spectrogram(samples, start, found, [(finding.start, finding.end)], DOUBTFUL), as_flac(samples))


def _add_clips(page: Page, finding: _Finding, settings: FeatureSettings) -> None:
    """The whole stretch; or of one that lasts minutes, both its ends."""
    utterance = finding.part.utterance
    last = utterance.start + (len(finding.part.alignment.states) - 1) * settings.frame_shift + settings.frame_length
    start, end = max(finding.start - _AROUND, utterance.start), min(finding.end + _AROUND, last)
    if end - start <= _LONGEST:
        return _add_clip(page, finding, start, end)
    page.text(f"It is too long for this page, so its first and its last {_AN_END:g} s follow.")
    _add_clip(page, finding, start, start + _AN_END)
    _add_clip(page, finding, end - _AN_END, end)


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
        _add_clips(page, finding, settings)
    return page

"""Utterances to listen to, with what was said and what was recognised."""

from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO
from typing import NamedTuple

import numpy as np
import soundfile

from ssa.corpus.audio import AudioError, duration
from ssa.corpus.levels import read_playable
from ssa.corpus.utterances import Utterance
from ssa.reports.page import Page
from ssa.reports.spectrograms import RATE
from ssa.scoring.edits import matches

_LONGEST, _MOST_WORDS = 30.0, 150  # seconds that are played; that are shown


class Sample(NamedTuple):
    utterance: Utterance
    lines: dict[str, list[tuple[str, bool]]]  # by their name, words that are marked or not
    remark: str = ""


def as_flac(samples: np.ndarray) -> bytes:
    with BytesIO() as buffer:
        soundfile.write(buffer, samples.clip(-1, 1), RATE, format="FLAC")
        return buffer.getvalue()


def compared(utterance: Utterance, said: Sequence[str], recognized: Sequence[str]) -> Sample:
    """The words in which the two differ are marked."""
    same = [{pair[side] for pair in found} for found in [matches(said, recognized)] for side in (0, 1)]
    lines = zip(("said", "recognised"), (said, recognized), same)
    return Sample(utterance, {name: [(w, n not in right) for n, w in enumerate(words)] for name, words, right in lines})


def add_samples(page: Page, heading: str, samples: Sequence[Sample]) -> None:
    if samples:
        page.heading(heading)
    for utterance, lines, remark in samples:
        shown = {
            name: words[:_MOST_WORDS] + [("…", False)] * (len(words) > _MOST_WORDS) for name, words in lines.items()
        }
        try:
            end = utterance.end or duration(utterance.file)
            clip = read_playable(replace(utterance, end=min(end, utterance.start + _LONGEST)), RATE).numpy()
        except AudioError as error:
            page.text(f"{utterance.id} cannot be played: {error}")
            continue
        notes = [remark] * bool(remark) + [f"the first {_LONGEST:g} s"] * (end - utterance.start > _LONGEST)
        page.player(as_flac(clip))
        page.transcripts(", ".join([utterance.id, *notes]), shown, are_faults=True)

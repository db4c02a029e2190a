"""A voice as one vector, the mean of its embeddings, by which it is known in other recordings."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy
import torch
from torch import Tensor

from ssa.corpus.audio import AudioError, duration
from ssa.corpus.utterances import Utterance, by_speaker
from ssa.diarization.network import DIM, voice_network
from ssa.diarization.sound import SHIFT, loud_bands
from ssa.transcript.speaker_names import UNNAMED

ENOUGH = 8.0  # seconds of loud frames; what is made of less is too vague to name anybody by
_PLENTY, _LONGEST = 60.0, 30.0  # seconds that are listened to: of loud frames in all, and of one utterance
_SPREAD = 16  # places, from all over a speaker's speech, that are listened to first
_USUAL_LENGTH = 5.5
_MOST_PEOPLE = 50  # among more, some would resemble any stranger


class Voiceprint(NamedTuple):
    mean: Tensor
    seconds: float  # of the loud frames that it was made of


def unlikeness(prints: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The cosine distance of each from each of the others, or more if they are longer than usual.

    A recording unlike any that the network has heard gives all its voices one long part in common.
    """
    lengths = np.outer(np.linalg.norm(prints, axis=1), np.linalg.norm(others, axis=1))
    apart = scipy.spatial.distance.cdist(prints, others, "sqeuclidean") / (2 * _USUAL_LENGTH**2)
    return np.maximum(1 - prints @ others.T / (lengths + 1e-9), apart)


def _excerpts(utterances: Sequence[Utterance]) -> Iterator[np.ndarray]:
    step = len(utterances) // _SPREAD + 1
    for whole in (own for first in range(step) for own in utterances[first::step] if own.audio):
        with suppress(AudioError):  # it is reported when its features are made
            end = min(whole.end or duration(whole.file), whole.start + _LONGEST)
            yield loud_bands(replace(whole, end=end))


def voiceprint(utterances: Sequence[Utterance]) -> Voiceprint:
    total, seconds = torch.zeros(DIM), 0.0
    for bands in filter(len, _excerpts(utterances)):
        total += torch.from_numpy(voice_network().of_frames(bands).sum(0))
        if (seconds := seconds + len(bands) * SHIFT) >= _PLENTY:
            break
    return Voiceprint(total * SHIFT / max(seconds, SHIFT), seconds)


def combined(parts: Sequence[Voiceprint]) -> Tensor | None:
    """None if they are too little to name anybody by."""
    seconds = sum(part.seconds for part in parts)
    return torch.stack([part.seconds * part.mean for part in parts]).sum(0) / seconds if seconds >= ENOUGH else None


def voiceprints(utterances: Iterable[Utterance]) -> dict[str, Tensor]:
    """By name, of the people with the most utterances, if they say enough."""
    people = by_speaker(own for own in utterances if not own.is_unnamed and own.speaker != UNNAMED)
    chosen = sorted(people, key=lambda name: -len(people[name]))[:_MOST_PEOPLE]
    return {name: found for name in chosen if (found := combined([voiceprint(people[name])])) is not None}

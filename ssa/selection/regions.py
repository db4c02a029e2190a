"""Dividing the space of an encoder's frames into regions, which serve as units where there is no text."""

import random
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from ssa.acoustic.emissions import nearest
from ssa.corpus.utterances import Utterance
from ssa.estimation.clustering import k_means
from ssa.estimation.projections import principal_axes
from ssa.features.speech import Speech

_DIM = 48
_SECONDS = 1200.0  # of speech, which are enough to find the regions


def loud_points(frames: np.ndarray, quiet: np.ndarray, span: int, step: int) -> Tensor:
    """The means of `span` frames, `step` apart, without the `quiet` ones unless all are: (points, width)."""
    loud = frames if quiet.all() else frames[~quiet]
    return torch.tensor(loud, dtype=torch.float32).unfold(0, min(span, len(loud)), step).mean(2)


def some_points(speech: Speech, points_of: Callable[[Speech, Utterance], Tensor], seed: int = 0) -> Tensor:
    utterances = random.Random(seed).sample(speech.utterances, len(speech.utterances))
    count = 1 + np.cumsum(list(map(speech.duration, utterances))).searchsorted(_SECONDS)
    return torch.cat([points_of(speech, utterance) for utterance in utterances[:count]])


def regions_of(points: Tensor, count: int) -> Callable[[Tensor], Tensor]:
    """A function from points to their regions, which are clusters along the principal axes of these points."""
    mean, spread = points.mean(0), points.std(0).nan_to_num(1.0).clamp(min=1e-3)
    scaled = ((points - mean) / spread).double()
    axes = principal_axes(scaled.T @ scaled / len(scaled), min(_DIM, points.shape[1])).float() / spread
    centres = k_means((points - mean) @ axes.T, count)
    return lambda some: nearest((some - mean) @ axes.T, centres)

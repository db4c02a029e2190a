"""The backend for a GPU that has no working Triton: the CPU's kernels, with the tensors carried there and back.

Plain torch would launch several operations for each frame, and could not prune. Only the whole table of scores, which
is a matrix product, stays on the device.
"""

import math
from collections.abc import Sequence

from torch import Tensor

from ssa.kernels import cpu
from ssa.kernels.reference import score
from ssa.kernels.types import Alignment, Graph, Mixtures, Moments, Posteriors, Scores

__all__ = ["accumulate", "align", "score", "share"]


def _moved(posteriors: Posteriors, like: Tensor | None = None) -> Posteriors:
    return Posteriors(*(field.cpu() if like is None else field.to(like.device) for field in posteriors))


def align(
    scores: Scores,
    lengths: Sequence[int],
    graphs: Sequence[Graph],
    transitions: Tensor,
    *,
    viterbi: bool,
    beam: float = math.inf,
) -> Alignment:
    total, posteriors, nodes, stays = cpu.align(scores, lengths, graphs, transitions.cpu(), viterbi=viterbi, beam=beam)
    device = transitions.device
    return Alignment(total.to(device), _moved(posteriors, transitions), nodes.to(device), stays.to(device))


def share(features: Tensor, mixtures: Mixtures, posteriors: Posteriors) -> Posteriors:
    return _moved(cpu.share(features, mixtures, _moved(posteriors)), features)


def accumulate(features: Tensor, mixtures: Mixtures, posteriors: Posteriors) -> Moments:
    return Moments(*(sums.to(features.device) for sums in cpu.accumulate(features, mixtures, _moved(posteriors))))

"""PDF mapping: discrete densities carried over to another speaker's codebook (section 2.2 of Kubala 1989)."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

_CLASS_TAU = 10.0  # counts' worth of belief that a class's matrix is that of the broader class
_EVEN_TAU = 0.1  # and that the broadest matrix is flat


class Matches(NamedTuple):
    """What meets at each step of the warping paths."""

    reference: Tensor  # (streams, steps) codewords
    target: Tensor  # (streams, steps)
    states: Tensor  # (steps,) the reference's tied state, or -1 where it did not align


def _co_occurrences(matches: Matches, steps: Tensor, rows: int, columns: int) -> Tensor:
    """(streams, reference codewords, target codewords)"""
    places = matches.reference[:, steps] * columns + matches.target[:, steps]
    counts = torch.zeros(len(places), rows * columns, device=places.device)
    return counts.scatter_add_(1, places, counts.new_ones(places.shape)).unflatten(1, (rows, columns))


def map_densities(
    densities: Tensor, matches: Matches, near_reference: Tensor, near_target: Tensor, classes: Sequence[Tensor] = ()
) -> Tensor:
    """p(t | state) = sum_r p(t | r) p(r | state), from reference codewords r to target codewords t.

    A class of states has the matrix p(t | r) = (n(r, t) + tau * broader(t | r)) / (n(r) + tau), where n counts the
    class's matches, blurred over near codewords. The matrices are never formed: each class sends on its share of a
    density, and leaves the rest to the broader one.

    Args:
        densities: (streams, reference codewords, states).
        near_reference, near_target: For each codeword a distribution over those near it.
        classes: Each gives every state a class, the finest first. One class of all states follows them.
    """
    sizes = near_reference.shape[1], near_target.shape[1]
    left = densities.permute(2, 0, 1).clone(memory_format=torch.contiguous_format)  # states first, to pick them fast
    sent = left.new_zeros(*left.shape[:2], sizes[1])
    groups = [
        (class_of == label, (class_of[matches.states] == label) & (matches.states >= 0), _CLASS_TAU)
        for class_of in classes
        for label in class_of.unique()
    ]
    all_states, all_steps = (torch.ones_like(like, dtype=torch.bool) for like in (densities[0, 0], matches.states))
    for states, steps, tau in [*groups, (all_states, all_steps, _EVEN_TAU)]:
        counts = _co_occurrences(matches, steps, *sizes)
        totals = counts.sum(2)[:, None] @ near_reference.mT
        share = left[states].transpose(0, 1) / (totals + tau)
        sent[states] += (share @ near_reference @ counts).transpose(0, 1)
        left[states] = tau * share.transpose(0, 1)
    return near_target.mT @ sent.permute(1, 2, 0) + left.sum(2).T[:, None] / sizes[1]

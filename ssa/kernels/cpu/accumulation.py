"""From state posteriors to Gaussian posteriors and moments.

Entries are sorted by state, so that sixteen frames of a state are scored at once and each thread
owns the sums of its states: the result does not depend on the number of threads.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
import torch
from torch import Tensor

from ssa.kernels.compiling import inline, kernel
from ssa.kernels.cpu.lanes import LANES, lanes_above, load, lowest_bit, prefetch, splat, store
from ssa.kernels.cpu.scoring import Gaussians, mixture, on_host, put
from ssa.kernels.types import Mixtures, Moments, Posteriors, Scores
from ssa.threads import even_ranges, in_parallel

Result = TypeVar("Result")
_NEGLIGIBLE = 1e-5  # a Gaussian's share of a frame


class _Task(NamedTuple):
    """A range of states, with the entries of every state and one thread's buffers."""

    gaussians: Gaussians
    features: np.ndarray
    starts: np.ndarray  # (states + 1,) where each state's entries begin
    frames: np.ndarray
    weights: np.ndarray
    first_state: int
    end_state: int
    columns: np.ndarray
    shares: np.ndarray


@kernel
def _sort_by_state(
    frames: np.ndarray,
    states: np.ndarray,
    weights: np.ndarray,
    cursor: np.ndarray,
    sorted_frames: np.ndarray,
    sorted_weights: np.ndarray,
) -> None:
    for entry in range(len(states)):
        place = cursor[states[entry]]
        sorted_frames[place], sorted_weights[place] = frames[entry], weights[entry]
        cursor[states[entry]] += 1


def _over_states(
    work: Callable[[_Task], Result], features: Tensor, mixtures: Mixtures, posteriors: Posteriors
) -> list[Result]:
    gaussians = Gaussians.of(Scores(features, mixtures))
    values = on_host(features)
    states = posteriors.units.contiguous().numpy()
    count = len(gaussians.offsets) - 1
    starts = np.cumsum(np.bincount(states + 1, minlength=count + 1))
    frames = np.empty(len(states), np.int64)
    weights = np.empty(len(states), np.float32)
    unsorted = posteriors.frames.contiguous().numpy()
    _sort_by_state(unsorted, states, on_host(posteriors.weights), starts.copy(), frames, weights)

    def task(span: range) -> _Task:
        columns = gaussians.columns(values.shape[1], LANES)
        return _Task(gaussians, values, starts, frames, weights, span.start, span.stop, columns, gaussians.scratch())

    return list(in_parallel(work, map(task, even_ranges(np.diff(starts)))))


@inline
def _share_block(task: _Task, state: int, begin: int) -> int:
    """Fill `task.shares`, (mixture size, LANES), for the entries from `begin`; return a bit for each of them."""
    count, width = min(LANES, task.starts[state + 1] - begin), task.features.shape[1]
    for entry in range(begin, begin + count):
        ahead = task.frames[np.uintp(min(entry + LANES, len(task.frames) - 1))] * width
        for at in range(ahead, ahead + width + LANES - 1, LANES):
            prefetch(task.features, at)
        put(task.gaussians, task.columns, entry - begin, task.features[np.uintp(task.frames[np.uintp(entry)])])
    _, total = mixture(task.gaussians, state, task.columns, 0, task.shares)
    inverse = splat(1.0) / total
    for k in range(task.gaussians.offsets[state + 1] - task.gaussians.offsets[state]):
        store(task.shares, k * LANES, load(task.shares, k * LANES) * inverse)
    return (1 << count) - 1


@inline
def _add_frame(gamma: float, x: np.ndarray, first: int, sums: np.ndarray, squares: np.ndarray) -> None:
    """`squares` has one row for the diagonal alone, or a row for each dimension, filled up to the diagonal."""
    if len(squares) == 1:
        for d in range(len(sums)):
            value = x[np.uintp(first + d)]
            sums[d] += gamma * value
            squares[0, d] += gamma * value * value
    else:
        for d in range(len(sums)):
            weighted, row = gamma * x[np.uintp(first + d)], squares[d]
            sums[d] += weighted
            for e in range(d + 1):
                row[e] += weighted * x[np.uintp(first + e)]


@kernel
def _sum_moments(task: _Task, occupancy: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    offsets = task.gaussians.offsets
    for state in range(task.first_state, task.end_state):
        for begin in range(task.starts[state], task.starts[state + 1], LANES):
            present = _share_block(task, state, begin)
            for k in range(offsets[state + 1] - offsets[state]):
                g, lanes = (
                    np.uintp(offsets[state] + k),
                    lanes_above(load(task.shares, k * LANES), _NEGLIGIBLE) & present,
                )
                column, sums, squares = task.gaussians.views[g] * task.gaussians.dim, first[g], second[g]
                while lanes:
                    lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
                    entry = np.uintp(begin + lane)
                    gamma = np.float64(task.shares[k, np.uintp(lane)]) * task.weights[entry]
                    occupancy[g] += gamma
                    _add_frame(gamma, task.features[np.uintp(task.frames[entry])], column, sums, squares)


@kernel
def _list_shares(task: _Task, frames: np.ndarray, units: np.ndarray, weights: np.ndarray) -> int:
    offsets, listed = task.gaussians.offsets, 0
    for state in range(task.first_state, task.end_state):
        for begin in range(task.starts[state], task.starts[state + 1], LANES):
            present = _share_block(task, state, begin)
            for k in range(offsets[state + 1] - offsets[state]):
                lanes = lanes_above(load(task.shares, k * LANES), _NEGLIGIBLE) & present
                while lanes:
                    lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
                    frames[listed], units[listed] = task.frames[begin + lane], offsets[state] + k
                    weights[listed] = task.shares[k, lane] * task.weights[begin + lane]
                    listed += 1
    return listed


@kernel
def _mirror(triangles: np.ndarray) -> None:
    for triangle in triangles:
        for d in range(len(triangle)):
            for e in range(d):
                triangle[e, d] = triangle[d, e]


def accumulate(features: Tensor, mixtures: Mixtures, posteriors: Posteriors) -> Moments:
    (count, dim), diagonal = mixtures.means.shape, mixtures.whiteners is None
    sums = np.zeros(count), np.zeros((count, dim)), np.zeros((count, 1 if diagonal else dim, dim))
    _over_states(lambda task: _sum_moments(task, *sums), features, mixtures, posteriors)
    occupancy, first, second = map(torch.from_numpy, sums)
    if not diagonal:
        _mirror(sums[2])
    return Moments(occupancy, first, second[:, 0] if diagonal else second)


def share(features: Tensor, mixtures: Mixtures, posteriors: Posteriors) -> Posteriors:
    def work(task: _Task) -> list[np.ndarray]:
        most = (np.diff(task.starts) * np.diff(task.gaussians.offsets))[task.first_state : task.end_state].sum()
        fields = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.float32)
        listed = _list_shares(task, *fields)
        return [field[:listed] for field in fields]

    parts = _over_states(work, features, mixtures, posteriors)
    return Posteriors(*(torch.from_numpy(np.concatenate(field)) for field in zip(*parts)))

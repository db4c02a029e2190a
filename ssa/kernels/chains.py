"""The best paths of many rows of phones through the same few frames."""

import numpy as np

from ssa.kernels.compiling import kernel


@kernel
def _best_paths(
    table: np.ndarray, states: np.ndarray, ends: np.ndarray, early: float, scores: np.ndarray, out: np.ndarray
) -> None:
    size, first = states.shape[1], 0
    for chain in range(len(ends)):
        scores[: ends[chain] - first] = -np.inf
        for frame in range(len(table) + 1):  # the last only leaves the states
            arriving = -np.inf if frame else 0.0
            for place in range(ends[chain] - first):
                leaving = -np.inf
                for state in range(size):
                    held = scores[place, state]
                    if frame < len(table):
                        scores[place, state] = max(held, arriving) + table[frame, states[first + place, state]]
                    arriving, leaving = held, max(leaving, held if state == size - 1 else held + early)
                arriving = leaving
        out[chain], first = arriving, ends[chain]


def best_paths(table: np.ndarray, states: np.ndarray, lengths: np.ndarray, early: float) -> np.ndarray:
    """The score of each chain on all the frames; -inf if they are too few. To stay and to go on cost nothing.

    Args:
        table: (frames, columns) scores.
        states: (phones, states of a phone) columns, with the chains end to end.
        lengths: The phones of each chain.
        early: The log weight of leaving a phone before its last state.
    """
    out = np.empty(len(lengths))
    _best_paths(table, states, lengths.cumsum(), early, np.empty((lengths.max(), states.shape[1])), out)
    return out

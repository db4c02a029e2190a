"""How badly each tied state fits each frame, in a few bytes a frame.

A cost is the log-likelihood by which a state falls short of the frame's best, over the weight of the language model.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

UNIT, HIGHEST = 1 / 8, 63  # of a stored cost, in natural logs; and in those units
_KEPT = 1000  # states a second that have costs of their own
_BELOW_PHONE = 8  # units by which any other state is taken to fit worse than the best of its phone


class FrameCosts(NamedTuple):
    states: np.ndarray  # (frames, kept) int16: those that fit best, the best first
    costs: np.ndarray  # (frames, kept) uint8
    by_phone: np.ndarray  # (frames, phones) uint8: of each phone's best state
    chosen: np.ndarray  # (frames,) uint8: of the state on the best path

    @classmethod
    def of(cls, scores: Tensor, path: np.ndarray, phone_of_state: np.ndarray, frame_shift: float) -> "FrameCosts":
        """From log-likelihoods, (frames, states), that are divided by the weight already."""
        costs = ((scores.amax(1, keepdim=True) - scores) / UNIT).clamp(max=HIGHEST).cpu()
        best = costs.topk(min(round(_KEPT * frame_shift), costs.shape[1]), largest=False)
        owners = torch.from_numpy(phone_of_state).expand_as(costs)
        by_phone = costs.new_full((len(costs), int(owners.max()) + 1), HIGHEST).scatter_reduce(1, owners, costs, "amin")
        chosen = costs[torch.arange(len(costs)), torch.from_numpy(path).long()]
        return cls(
            best.indices.short().numpy(), *(own.round().byte().numpy() for own in (best.values, by_phone, chosen))
        )

    @classmethod
    def joined(cls, parts: Sequence["FrameCosts"]) -> "FrameCosts":
        return cls(*map(np.concatenate, zip(*parts)))

    def between(self, first: int, end: int) -> "FrameCosts":
        return FrameCosts(*(field[first:end] for field in self))

    def table(self, phone_of_state: np.ndarray) -> np.ndarray:
        """(states, frames) uint8."""
        others = np.ascontiguousarray(np.maximum(self.by_phone + _BELOW_PHONE, self.costs[:, -1:]).T)
        table = others[phone_of_state]
        table[self.states, np.arange(len(self.states))[:, None]] = self.costs
        return table

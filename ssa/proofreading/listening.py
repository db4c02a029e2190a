"""How well other words would fit the audio in the place of a written one."""

import math

import numpy as np
import torch

from ssa.acoustic.emissions import Emissions
from ssa.acoustic.model import Model
from ssa.acoustic.phones import FILLERS
from ssa.kernels.chains import best_paths
from ssa.proofreading.neighbours import NO_PHONE
from ssa.proofreading.passages import Passage, Place


class Listener:
    """To one passage. Scores are log-likelihoods over the weight that a language model of phones has."""

    @torch.no_grad()
    def __init__(self, model: Model, emissions: Emissions, passage: Passage) -> None:
        self._tying, self._first, weight = model.tying, passage.first, model.search_weights["phone"].lm_weight
        table = model.for_search(emissions)(passage.features)
        pause = table[:, ~model.is_speech].amax(1, keepdim=True)  # a last column, for all states of a filler
        self._table = ((torch.cat([table, pause], 1) - table.amax(1, keepdim=True)) / weight).cpu().numpy()
        self._early = math.log(model.tying.phones.skip) / weight if model.tying.phones.skip else -math.inf

    def _states(self, symbols: np.ndarray) -> np.ndarray:
        """(phones, states of a phone) for a row of phones, (phones, 2)."""
        phones, tags, size = *symbols.T, self._tying.phones.phone_states
        columns = phones.clip(FILLERS), np.arange(size)[:, None], np.roll(phones, 1), np.roll(phones, -1), tags
        states = self._tying(np.stack(np.broadcast_arrays(*columns), -1).reshape(-1, 5)).reshape(size, -1)
        return np.where(phones < FILLERS, self._tying.states, states).T

    def scores(self, place: Place, symbols: np.ndarray) -> np.ndarray:
        """Of each word of `symbols`, as in `Rivals`, between the phones around the place."""
        if not len(symbols):
            return np.empty(0)
        before, after = (np.broadcast_to(side, (len(symbols), *side.shape)) for side in (place.before, place.after))
        rows = np.concatenate([before, symbols, after], 1)
        is_phone = rows[..., 0] != NO_PHONE
        is_heard = is_phone.copy()
        is_heard[:, [0, -1]] = False
        states = np.ascontiguousarray(self._states(rows[is_phone])[is_heard[is_phone]])
        table = self._table[place.window.start - self._first : place.window.stop - self._first]
        return best_paths(table, states, is_heard.sum(1), self._early)

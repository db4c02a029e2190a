"""Running a criterion over candidate sentences."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Seconds
from ssa.selection.criteria import Budget, Need, Pool, choose, divergences
from ssa.selection.units import Spelled, Units
from ssa.settings.selection import SelectionSettings

_LADDER = ("phone", "diphone", "triphone")
log = logging.getLogger(__name__)


class Sentence(NamedTuple):
    """A chosen sentence."""

    place: int  # in the pool
    text: str
    seconds: Seconds
    serves: tuple[str, ...]  # the units with the most errors that it holds
    unit: str
    divergence: float  # of the chosen set from the error distribution, once it is in


def _serves(units: Units, pool: Pool, need: Need, sentence: int) -> tuple[str, ...]:
    own = pool.counts.indices[pool.counts.indptr[sentence] : pool.counts.indptr[sentence + 1]]
    wrong = need.errors.missed[own] + need.errors.inserted[own] + need.errors.intruded[own]
    worth = wrong / (need.errors.spoken[own] + 2)
    return tuple(units.name(own[i]) for i in np.argsort(-worth, kind="stable")[:5] if worth[i])


class Selector:
    """Chooses among fixed candidates, one call after another, and remembers where it is on the ladder of units."""

    def __init__(
        self,
        model: Model,
        texts: Sequence[str],
        spelled: Sequence[Spelled],
        seconds: np.ndarray,
        settings: SelectionSettings,
        *,
        ladder: bool = False,
        seed: int = 0,
    ) -> None:
        """With `ladder`, the papers' divergence moves on to diphones and triphones as it settles (Murakami 5.1)."""
        climbing = ladder and settings.unit is None and settings.criterion in ("kld", "kld-taylor")
        usual = "triphone" if ladder and settings.criterion == "gain" else "phone"
        self._rungs = [Units(model.tying, kind) for kind in (_LADDER if climbing else [settings.unit or usual])]
        self._texts, self._spelled, self._seconds, self._settings, self._seed = (
            texts,
            spelled,
            seconds,
            settings,
            seed,
        )
        self._open, self._pool = np.array([len(phones) > 0 for phones in spelled], bool), self._count()

    def _count(self) -> Pool:
        return Pool(self._rungs[0].count(self._spelled), self._seconds)

    def close(self, places: Sequence[int] | np.ndarray) -> None:
        self._open[places] = False

    def next(self, need_for: Callable[[Units], Need], budget: Budget) -> list[Sentence]:
        chosen: list[Sentence] = []
        while self._open.any():
            units, places, last = self._rungs[0], np.flatnonzero(self._open), len(self._rungs) == 1
            need, pool = need_for(units), self._pool if self._open.all() else self._pool.only(places)
            more = self._pool.counts[[sentence.place for sentence in chosen]].sum(0, dtype=float)
            need = Need(need.errors, need.chosen + more, need.recorded + more)
            settings = replace(self._settings, fill=last and self._settings.fill)
            choice = choose(pool, need, budget, settings, self._seed)
            for i, divergence in zip(choice.sentences, divergences(pool, need, choice.sentences, settings)):
                place = int(places[i])
                chosen.append(
                    Sentence(
                        place,
                        self._texts[place],
                        float(pool.seconds[i]),
                        _serves(units, pool, need, i),
                        units.kind,
                        divergence,
                    )
                )
            self.close(places[choice.sentences])
            if choice.converged is not None:
                log.debug("The %s divergence stopped falling after %d sentences.", units.kind, choice.converged)
            if last or choice.converged is None:
                break
            budget, self._rungs = budget.after(pool.seconds[choice.sentences]), self._rungs[1:]
            self._pool = self._count()
        return chosen

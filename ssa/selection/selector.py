"""Running a criterion over candidate sentences."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Seconds
from ssa.errors import InputError
from ssa.selection.criteria import choose, criterion_of
from ssa.selection.error_distribution import UnitCounts, divergences
from ssa.selection.pool import Budget, Pool
from ssa.selection.units import Errors, Spelled, Units
from ssa.settings.selection import SelectionSettings

_LADDER = ("phone", "diphone", "triphone")
_NEEDS = {
    "drafts": "target=corrections",
    "lattices": "target=corrections",
    "sound": "target=training, and a corpus of recordings as pool=",
}
_ORDINARY_WORDS = 50_000
log = logging.getLogger(__name__)


class Sentence(NamedTuple):
    """A chosen sentence."""

    place: int  # in the pool
    text: str
    seconds: Seconds
    serves: tuple[str, ...]  # the weakest phones that it holds
    unit: str
    divergence: float  # of the chosen set from the error distribution, once it is in


def _weakest_first(phones: Units, errors: Errors) -> list[tuple[int, str]]:
    """The number and the name of each phone that has errors."""
    worth = errors.counts / (errors.spoken + 5)
    return [(phone, phones.name(phone)) for phone in np.argsort(-worth, kind="stable").tolist() if worth[phone]]


def _serves(weak: list[tuple[int, str]], sentence: Spelled) -> tuple[str, ...]:
    return tuple(islice((name for phone, name in weak if phone in sentence), 5))


def _ordinary_counts(model: Model, units: Units) -> np.ndarray | None:
    """Units in a long run of the training words, each as often as it was said, in random order."""
    if not (counts := model.lexicon.counts):
        return None
    spelled = [units.spell(model.lexicon.phones_of([word])) for word in counts]
    shares = np.array(list(counts.values()))
    drawn = np.random.default_rng(0).choice(len(spelled), _ORDINARY_WORDS, p=shares / shares.sum())
    return units.total([[phone for word in drawn.tolist() for phone in spelled[word]]])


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
        criterion = criterion_of(settings)
        if criterion.reads in _NEEDS:
            raise InputError(
                f"criterion={settings.criterion} needs {_NEEDS[criterion.reads]}. Add that, or leave it out."
            )
        climbing = ladder and settings.unit is None and criterion.converges
        self._rungs = [
            Units(model.tying, kind) for kind in (_LADDER if climbing else [settings.unit or criterion.unit])
        ]
        self._phones = Units(model.tying)
        self._usual = _ordinary_counts(model, self._rungs[0]) if criterion.uses_ordinary_counts else None
        self._texts = texts
        self._spelled = spelled
        self._seconds = seconds
        self._settings = settings
        self._seed = seed
        self._open = np.array([len(phones) > 0 for phones in spelled], bool)
        self._pool = self._count()

    def _count(self) -> Pool:
        return Pool(self._rungs[0].count(self._spelled), self._seconds)

    def close(self, places: Sequence[int] | np.ndarray) -> None:
        self._open[places] = False

    def next(self, counts_for: Callable[[Units], UnitCounts], budget: Budget) -> list[Sentence]:
        chosen: list[Sentence] = []
        weak = _weakest_first(self._phones, counts_for(self._phones).errors)
        while self._open.any():
            units = self._rungs[0]
            places = np.flatnonzero(self._open)
            last = len(self._rungs) == 1
            unit_counts = counts_for(units)
            pool = self._pool if self._open.all() else self._pool.only(places)
            more = self._pool.counts[[sentence.place for sentence in chosen]].sum(0, dtype=float)
            unit_counts = UnitCounts(
                unit_counts.errors, unit_counts.chosen + more, unit_counts.recorded + more, self._usual
            )
            settings = replace(self._settings, fill=last and self._settings.fill)
            choice = choose(pool, unit_counts, budget, settings, self._seed)
            for i, divergence in zip(choice.sentences, divergences(pool, unit_counts, choice.sentences, settings)):
                place = int(places[i])
                chosen.append(
                    Sentence(
                        place,
                        self._texts[place],
                        float(pool.seconds[i]),
                        _serves(weak, self._spelled[place]),
                        units.kind,
                        divergence,
                    )
                )
            self.close(places[choice.sentences])
            if choice.converged is not None:
                log.debug("The %s divergence stopped falling after %d sentences.", units.kind, choice.converged)
            if last or choice.converged is None:
                break
            budget = budget.after(pool.seconds[choice.sentences])
            self._rungs = self._rungs[1:]
            self._pool = self._count()
        return chosen

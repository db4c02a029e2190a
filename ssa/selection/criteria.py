"""Criteria: from unit counts to an order of sentences. They know nothing of audio."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ssa.kernels.greedy import DIVERGENCE, ENTROPY, GAIN, TAYLOR, greedy
from ssa.selection.units import Errors
from ssa.settings.selection import SelectionSettings

_USUAL_SIZE = 10
_RARE = 0.15  # of the average count
_GAIN_PRIOR = 2.0  # occurrences of a triphone that say as much about a speaker as all the model knows
_GAIN_SMOOTHING = 20.0  # occurrences' worth of belief that a unit has the overall error rate


class Pool(NamedTuple):
    counts: scipy.sparse.csr_array  # (sentences, units)
    seconds: np.ndarray  # (sentences,)

    def only(self, sentences: np.ndarray) -> "Pool":
        return Pool(self.counts[sentences], self.seconds[sentences])


class Need(NamedTuple):
    errors: Errors
    chosen: np.ndarray  # (units,) in the set T that the papers' selection goes on from
    recorded: np.ndarray  # (units,) in all the speech that there is already
    usual: np.ndarray | None = None  # (units,) in ordinary speech; by default as in the pool


class Budget(NamedTuple):
    size: int
    seconds: float

    @classmethod
    def of(cls, settings: SelectionSettings) -> "Budget":
        if settings.seconds is not None:
            return cls(np.iinfo(np.int32).max, settings.seconds)
        return cls(_USUAL_SIZE if settings.size is None else settings.size, math.inf)

    def after(self, seconds: np.ndarray) -> "Budget":
        return Budget(self.size - len(seconds), self.seconds - float(seconds.sum()))

    def take(self, order: Iterable[int], seconds: np.ndarray) -> list[int]:
        """Sentences in this order, passing over those that no longer fit."""
        taken, left = list[int](), self.seconds
        for sentence in order:
            if len(taken) == self.size:
                break
            if seconds[sentence] <= left:
                taken.append(int(sentence))
                left -= seconds[sentence]
        return taken


class Choice(NamedTuple):
    sentences: list[int]  # in the order chosen
    converged: int | None = None  # after how many the divergence stopped falling, if it did


def common_units(pool: Pool, rare: float | None) -> np.ndarray:
    """The set U: units that the pool holds often enough."""
    totals = pool.counts.sum(0, dtype=float)
    least = _RARE * totals.sum() / max(np.count_nonzero(totals), 1) if rare is None else rare
    return np.flatnonzero((totals > 0) & (totals >= least))


def error_distribution(errors: Errors, units: np.ndarray) -> np.ndarray:
    """P of Murakami 2012, Eq. 1. With no errors at all, every unit is as needy as the next."""
    counts = errors.counts[units]
    return counts / counts.sum() if counts.any() else np.full(len(units), 1 / max(len(units), 1))


def divergences(pool: Pool, need: Need, sentences: list[int], settings: SelectionSettings) -> list[float]:
    """D(P || Q_T), Eq. 3, as each sentence joins T."""
    units = common_units(pool, settings.rare)
    wanted = error_distribution(need.errors, units)
    counts = need.chosen[units] + settings.kld_floor
    rows, total, trace = pool.counts[sentences][:, units], counts.sum(), []
    value = float(np.sum(wanted * np.log(np.where(wanted > 0, wanted, 1) * total / counts)))
    for first, end in zip(rows.indptr, rows.indptr[1:]):
        own, more = rows.indices[first:end], rows.data[first:end].astype(float)
        value += float(np.log1p(more.sum() / total) - wanted[own] @ np.log1p(more / counts[own]))
        counts[own] += more
        total += more.sum()
        trace.append(value)
    return trace


def sentence_divergences(counts: scipy.sparse.csr_array, rates: np.ndarray, delta: float) -> np.ndarray:
    """D(Q_k || P) of Shinoda 2009, Eq. 1-3, for each sentence k over the given units."""
    rates = np.maximum(rates, delta)
    log_p, own = np.log(rates / rates.sum()), counts.astype(float)
    absent = len(rates) - np.diff(own.indptr)
    totals, terms = own.sum(1) + delta * absent, own.copy()
    terms.data = own.data * (np.log(own.data) - log_p[own.indices])
    floored = delta * (absent * math.log(delta) - (log_p.sum() - own.sign() @ log_p))
    return np.where(absent < len(rates), (terms.sum(1) + floored) / totals - np.log(totals), np.inf)


def gain_terms(pool: Pool, need: Need) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's weight, and its count with the prior's.

    After c occurrences a unit's mean is known to within a variance of 1 / (c + tau). The weight is the
    unit's expected errors in speech like the model's training text, from an error rate smoothed toward the overall one.
    """
    errors = need.errors
    usual = pool.counts.sum(0, dtype=float) if need.usual is None else need.usual
    overall = (errors.counts.sum() + 1) / (errors.spoken.sum() + 1)
    rates = (errors.counts + _GAIN_SMOOTHING * overall) / (errors.spoken + _GAIN_SMOOTHING)
    return rates * usual / max(usual.sum(), 1), need.recorded + _GAIN_PRIOR


def choose(pool: Pool, need: Need, budget: Budget, settings: SelectionSettings, seed: int = 0) -> Choice:
    if settings.criterion == "random":
        return Choice(budget.take(np.random.default_rng(seed).permutation(len(pool.seconds)), pool.seconds))
    if settings.criterion == "longest":
        return Choice(budget.take(np.argsort(-pool.seconds, kind="stable"), pool.seconds))
    units = common_units(pool, settings.rare)
    if settings.criterion == "kld-sentence":
        units = units[need.errors.spoken[units] > 0]
        values = sentence_divergences(pool.counts[:, units], need.errors.rates[units], settings.kld_delta)
        return Choice(budget.take(np.argsort(values, kind="stable"), pool.seconds))

    kind = {"kld": DIVERGENCE, "kld-taylor": TAYLOR, "balanced": ENTROPY, "gain": GAIN}[settings.criterion]
    if kind == GAIN:
        rows, (weights, counts) = pool.counts, gain_terms(pool, need)
    else:
        rows = pool.counts[:, units]
        weights = error_distribution(need.errors, units)
        counts = need.chosen[units] + settings.kld_floor
    # An empty T has no divergence that could fall, so its first sentence is always taken.
    first = 0 if need.chosen[units].any() else 1
    stops = kind in (DIVERGENCE, TAYLOR)
    order, costs = greedy(
        kind, rows, pool.seconds, weights, counts, *budget, first if stops and not settings.fill else budget.size
    )
    left = budget.after(pool.seconds[order])
    rest = left.take(np.setdiff1d(np.arange(len(pool.seconds)), order), pool.seconds) if left.size else []
    if stops and not settings.fill:
        return Choice(order.tolist(), len(order) if rest else None)
    rising = np.flatnonzero((costs[first:] >= 0) & stops) + first
    return Choice([*order.tolist(), *rest], int(rising[0]) if len(rising) else None)

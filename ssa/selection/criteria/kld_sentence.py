"""Rank each sentence by its own divergence from the error rates (Shinoda 2009)."""

import math

import numpy as np
import scipy.sparse

from ssa.selection.criteria import Criterion, Request
from ssa.selection.error_distribution import common_units
from ssa.selection.pool import Choice


def sentence_divergences(counts: scipy.sparse.csr_array, rates: np.ndarray, delta: float) -> np.ndarray:
    """D(Q_k || P) of Shinoda 2009, Eq. 1-3, for each sentence k over the given units."""
    rates = np.maximum(rates, delta)
    log_p, occurrences = np.log(rates / rates.sum()), counts.astype(float)
    absent = len(rates) - np.diff(occurrences.indptr)
    totals, terms = occurrences.sum(1) + delta * absent, occurrences.copy()
    terms.data = occurrences.data * (np.log(occurrences.data) - log_p[occurrences.indices])
    floored = delta * (absent * math.log(delta) - (log_p.sum() - occurrences.sign() @ log_p))
    return np.where(absent < len(rates), (terms.sum(1) + floored) / totals - np.log(totals), np.inf)


def choose(request: Request) -> Choice:
    pool, errors = request.pool, request.unit_counts.errors
    units = common_units(pool, request.settings.rare)
    units = units[errors.spoken[units] > 0]
    values = sentence_divergences(pool.counts[:, units], errors.rates[units], request.settings.kld_delta)
    return Choice(request.budget.take(np.argsort(values, kind="stable"), pool.seconds))


CRITERION = Criterion(choose)

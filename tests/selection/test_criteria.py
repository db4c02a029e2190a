import math

import numpy as np
import pytest
import scipy.sparse
from toys import toy_model

from ssa import SelectionSettings
from ssa.kernels import greedy as kernels
from ssa.selection.criteria import choose
from ssa.selection.criteria.kld_sentence import sentence_divergences
from ssa.selection.error_distribution import UnitCounts, common_units, divergences, error_distribution
from ssa.selection.pool import Budget, Pool
from ssa.selection.selector import Selector
from ssa.selection.units import Errors, Units


def pool_of(rows, seconds=None):
    counts = scipy.sparse.csr_array(np.array(rows, np.float32))
    return Pool(counts, np.array(seconds or counts.sum(1), float))


def count_units(missed, spoken=None, chosen=None):
    missed, zeros = np.array(missed, float), np.zeros(len(missed))
    chosen = zeros if chosen is None else np.array(chosen, float)
    return UnitCounts(Errors(np.array(spoken or zeros + 10, float), missed, zeros, zeros), chosen, chosen)


def picked(pool, need, **keys):
    settings = SelectionSettings(rare=keys.pop("rare", 0), **keys)
    return choose(pool, need, Budget.of(settings), settings)


def test_2012_eq_1_counts_errors_in_both_directions_and_2009_eq_1_uses_rates():
    errors = Units(toy_model().tying).errors([("aabca", "abbca"), ("ab", "abc"), ("cb", "b")])  # a>b, +c, -c
    assert error_distribution(errors, np.array([2, 3, 4])).tolist() == [1 / 4, 1 / 4, 2 / 4]
    assert errors.rates.tolist() == [0, 0, 1 / 4, 0, 2 / 2]


def test_left_diphones_and_triphones_are_counted_within_each_sentence():
    for kind, expected in (
        ("diphone", {"SIL-a": 1, "a-b": 1, "SIL-b": 1}),
        ("triphone", {"SIL-a+b": 1, "a-b+SIL": 1, "SIL-b+SIL": 1}),
    ):
        units = Units(toy_model().tying, kind)
        total = units.total([units.spell("ab"), [], units.spell("b")])
        assert {units.name(unit): total[unit] for unit in total.nonzero()[0]} == expected
    assert Units(toy_model().tying, "state").total([[2, 3, 3]]).tolist() == [0, 0, 1, 2, 0]


def test_2009_eq_2_and_3_with_the_floor():
    values = sentence_divergences(pool_of([[3, 1], [2, 0], [0, 0]]).counts, np.array([0.2, 0.6]), delta=0.5)
    assert values[0] == pytest.approx(0.75 * math.log(0.75 / (0.5 / 1.1)) + 0.25 * math.log(0.25 / (0.6 / 1.1)))
    assert values[1] == pytest.approx(0.8 * math.log(0.8 / (0.5 / 1.1)) + 0.2 * math.log(0.2 / (0.6 / 1.1)))
    assert values[2] == math.inf


def test_kld_sentence_ranks_each_sentence_alone_over_the_phones_that_were_seen():
    pool = pool_of([[4, 0, 0], [1, 3, 9], [1, 3, 0], [2, 2, 0]])
    assert picked(pool, count_units([1, 3, 0], spoken=[10, 10, 0]), criterion="kld-sentence", size=4).sentences == [
        1,
        2,
        3,
        0,
    ]


def test_2012_eq_2_and_3_over_the_whole_set():
    pool, need, settings = (
        pool_of([[1, 0], [1, 2], [0, 1]]),
        count_units([1, 1]),
        SelectionSettings(kld_floor=1e-9, rare=0),
    )
    assert divergences(pool, need, [1, 0, 2], settings) == pytest.approx(
        [
            0.5 * math.log(0.5 / (1 / 3)) + 0.5 * math.log(0.5 / (2 / 3)),
            0,
            0.5 * math.log(0.5 / 0.4) + 0.5 * math.log(0.5 / 0.6),
        ],
        abs=1e-6,
    )
    assert picked(pool, need, criterion="kld", size=3) == (
        [1, 0, 2],
        2,
    )  # it notes where the divergence stopped falling
    assert picked(pool, need, criterion="kld", size=3, fill=False) == ([1, 0], 2)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (kernels.DIVERGENCE, 0.25 * math.log((10 / 40) / (11 / 45)) + 0.75 * math.log((30 / 40) / (34 / 45))),
        (kernels.TAYLOR, 5 / 40 * (1 - (0.25 * (1 / 5) / (10 / 40) + 0.75 * (4 / 5) / (30 / 40)))),
        (kernels.GAIN, -(0.25 * (1 / 10 - 1 / 11) + 0.75 * (1 / 30 - 1 / 34)) / 2),
    ],
    ids=["eq 4", "eq 5", "gain"],
)
def test_the_cost_of_one_sentence(kind, expected):
    pool = pool_of([[1, 4]], [2.0])
    assert kernels.greedy(kind, *pool, np.array([0.25, 0.75]), np.array([10.0, 30.0]), 1, math.inf, 1)[
        1
    ] == pytest.approx([expected], abs=1e-12)


def naive_costs(kind, rows, seconds, p, c):
    after = c + rows
    q, q_after = c / c.sum(), after / after.sum(1, keepdims=True)
    if kind == kernels.DIVERGENCE:
        return (p * np.log(p / q_after)).sum(1)
    if kind == kernels.TAYLOR:
        return rows.sum(1) / c.sum() * (1 - (p * rows / rows.sum(1, keepdims=True) / q).sum(1))
    return (q_after * np.log(q_after)).sum(1) if kind == kernels.ENTROPY else (p / after - p / c).sum(1) / seconds


@pytest.mark.parametrize("kind", range(4))
@pytest.mark.parametrize("budget", [math.inf, 300.0])
def test_lazy_greedy_picks_exactly_what_the_naive_one_picks(kind, budget):
    chance = np.random.default_rng(kind)
    rows = (
        chance.poisson(chance.random(25) * chance.random((300, 1)) * 2).astype(float)
        + np.eye(25)[chance.integers(25, size=300)]
    )
    seconds, p, c = 1 + 3 * chance.random(300), chance.dirichlet([1] * 25), 0.1 + chance.random(25)
    rows[200:220], seconds[200:220] = rows[:20], seconds[:20]  # ties
    found = kernels.greedy(kind, scipy.sparse.csr_array(rows), seconds, p, c, 250, budget, 250)[0].tolist()
    expected = []
    while len(expected) < 250:
        costs = np.where(seconds <= budget, naive_costs(kind, rows, seconds, p, c), np.inf)
        costs[expected] = np.inf
        if costs.min() == np.inf:
            break
        expected.append(int(costs.argmin()))
        c, budget = c + rows[expected[-1]], budget - seconds[expected[-1]]
    assert found == expected


def test_rare_units_are_ignored():
    pool, need = pool_of([[5, 0, 1], [0, 5, 0], [6, 0, 0]]), count_units([0, 1, 50])
    assert common_units(pool, 2).tolist() == [0, 1]
    assert [picked(pool, need, criterion="kld", size=1, rare=rare).sentences for rare in (0, 2)] == [[0], [1]]


def test_baselines():
    pool, need = pool_of([[9, 0], [2, 2], [0, 3]]), count_units([5, 0])
    assert picked(pool, need, criterion="balanced", size=1).sentences == [1]
    assert picked(pool, need, criterion="longest", size=2).sentences == [0, 1]
    assert picked(pool, need, criterion="longest", seconds=8).sentences == [1, 2]


@pytest.mark.parametrize("criterion", ["gain", "kld", "kld-taylor", "kld-sentence", "balanced", "longest", "random"])
def test_every_criterion_copes_with_no_errors_and_keeps_to_its_budget(criterion):
    pool = pool_of(np.random.default_rng(0).poisson(2, (40, 5)).tolist())
    chosen = picked(pool, count_units([0] * 5), criterion=criterion, seconds=60).sentences
    assert 50 < pool.seconds[chosen].sum() <= 60
    assert sorted(picked(pool, count_units([0] * 5), criterion=criterion, size=99).sentences) == list(range(40))


def test_the_ladder_climbs_from_phones_to_triphones_as_the_divergence_settles():
    chance = np.random.default_rng(0)
    spelled = [chance.integers(2, 5, 8).tolist() for _ in range(300)]
    pairs = [("".join(chance.choice(list("abc"), 30)), "".join(chance.choice(list("abc"), 30))) for _ in range(10)]
    selector = Selector(toy_model(), [""] * 300, spelled, np.ones(300), SelectionSettings(criterion="kld"), ladder=True)
    chosen = selector.next(
        lambda units: UnitCounts(units.errors(pairs), *np.zeros((2, units.size))), Budget(200, math.inf)
    )
    assert list(dict.fromkeys(sentence.unit for sentence in chosen)) == ["phone", "diphone", "triphone"]
    assert len({sentence.place for sentence in chosen}) == 200

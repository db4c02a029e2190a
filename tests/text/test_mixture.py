import numpy as np
import pytest

from ssa.text.lm.mixture import likeliest_shares, mixed, token_chances
from ssa.text.lm.ngram import END, START, NGram

ONE, OTHER = ["abcab", "abb", "cab", "abcab"], ["dbd", "bdda", "add"]


@pytest.mark.parametrize("history", ["", "a", "ab", "bd", "cd", (START,), (START, "a")])
def test_a_mixture_and_its_parts_sum_to_one_after_any_history(history):
    parts = [NGram.estimate(ONE, 3, [(0.8, 1.2)] * 3), NGram.estimate(OTHER, 2)]
    for ngram in (*parts, mixed(parts, [0.7, 0.3])):
        assert sum(ngram.chance((*history, token)) for token in [*"abcd", END]) == pytest.approx(1)


def test_an_ngram_of_any_part_gets_the_weighted_mean():
    one, other = NGram.estimate(ONE, 3), NGram.estimate(OTHER, 3)
    for gram in map(tuple, ["abc", "dd", "bdd", "b"]):
        expected = 0.7 * one.chance(gram) + 0.3 * other.chance(gram)
        assert mixed([one, other], [0.7, 0.3]).chance(gram) == pytest.approx(expected)


def test_the_shares_are_those_that_a_search_over_all_of_them_finds():
    parts = [NGram.estimate(ONE, 3), NGram.estimate(OTHER, 3)]
    chances = token_chances(parts, ["abcab", "cabb", "bddz"] * 200)
    assert len(chances) == 15 * 200  # with the ends of sentences, and without the unknown z
    tried = np.linspace(0.01, 0.99, 99)
    best = tried[np.log(chances @ [tried, 1 - tried]).sum(0).argmax()]
    assert likeliest_shares(chances) == pytest.approx([best, 1 - best], abs=0.01)

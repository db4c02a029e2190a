"""Each routine that fits a constant finds the one that simulated data were made with."""

import numpy as np
import pytest
from scipy.special import expit, softmax

from benchmarks.calibration import error_chances, model_sizes, search_weights, vote_weights, word_score
from benchmarks.calibration.development import compared, fits_without
from benchmarks.calibration.regression import Choices, weights_table
from ssa.search.alignment.with_gaps.alignments import MIDPOINT, SLOPE
from ssa.selection.expected_errors import error_chances as chances_of
from ssa.supervision.voting.confusion_network import AlignedWords
from ssa.supervision.voting.scoring import RIVAL_WEIGHTS, WORD_WEIGHTS, Voting


@pytest.fixture
def random():
    return np.random.default_rng(0)


def speakers(count):
    return np.array([f"speaker-{number % 10}" for number in range(count)])


def test_a_choice_among_two_or_three_gives_its_weights_back_and_shows_the_idle_one(random):
    weights = {"useful": 1.5, "harmful": -0.7, "idle": 0.0}
    options = [random.normal(size=(2 + case % 2, 3)) for case in range(2000)]
    right = [random.choice(len(own), p=softmax(own @ list(weights.values()))) for own in options]
    _, shipped, fitted, saved = zip(*weights_table("", Choices.among(options, right, speakers(2000)), weights).rows)
    assert fitted == pytest.approx(shipped, abs=0.1)
    assert [interval.low > 0 for interval in saved] == [True, True, False]


def test_no_speaker_is_judged_by_a_fit_that_saw_them():
    names = speakers(30)
    seen = fits_without(names, lambda mask: set(names[mask]))
    assert len(seen) == 10 and all(name not in others and len(others) == 8 for name, others in seen.items())


def test_a_refit_with_fewer_errors_shows_a_gain():
    _, words, shipped, refitted, gain = compared("", speakers(20), np.full(20, 3), np.full(20, 2), np.full(20, 10))
    assert (words, shipped, refitted, gain.mean) == pytest.approx((200, 30, 20, 10))


def test_the_votes_cases_hold_the_evidence_that_it_decides_by_and_the_right_answers():
    def aligned(text, confidence):
        spans = np.array([(0, 20), (20, 40), (40, 60)])
        return AlignedWords(text.split(), np.full(3, confidence), spans, np.zeros(60, int), np.zeros(60))

    voting = Voting([0.9, 0.9], [False, True], lambda words: -float(len(words)), 10.0)
    network = vote_weights.network_of(
        "anna", ["a", "cat", "sat"], {0: aligned("a cat sad", 0.6), 1: aligned("a cap set", 0.95)}, voting, 0.02
    )
    assert network.words([0, 0, 0]) == ["a", "cap", "set"]
    assert network.errors_under(np.array(list(RIVAL_WEIGHTS.values()))) == 2
    assert network.right_rivals() == {1: 1}  # the first slot has one rival, and the last no right one
    words = vote_weights.word_choices([network])
    assert words.right.tolist() == [1, 0, 0]
    assert dict(zip(WORD_WEIGHTS, words.evidence[1, 1]))["outside_confidence"] == pytest.approx(np.log(19))


def test_the_word_score_finds_another_slope_and_midpoint(random):
    fits = random.uniform(-0.5, 1.5, 5000)
    is_right = random.random(5000) < expit(5 * (fits - 0.6))
    choices = word_score.choices_of(expit(SLOPE * (fits - MIDPOINT)), is_right, speakers(5000))
    assert word_score.slope_and_midpoint(choices) == pytest.approx((5, 0.6), rel=0.06)


def test_the_error_chances_find_another_curve(random):
    drafts = []
    for sureness in (2, 8):
        confidences = random.beta(sureness, 1, 10_000)
        is_wrong = random.random(10_000) < chances_of(confidences, is_voted=False, power=0.8, unseen=0.4)
        drafts.append(error_chances.Draft(confidences, is_wrong, speakers(10_000)))
    assert error_chances.fit(drafts) == pytest.approx((0.8, 0.4), abs=0.08)


def test_the_search_weights_are_those_with_the_fewest_errors_and_else_stay(random):
    rates = 2 + 20 * np.square(np.array(search_weights.GRID) - (1.3, -0.5)).sum(1)
    assert search_weights.GRID[search_weights.best_point(random.poisson(rates, (500, len(rates))))] == (1.3, -0.5)
    assert search_weights.best_point(np.ones((3, len(rates)))) == search_weights.SHIPPED


def test_the_sizes_follow_the_power_law_of_the_fewest_errors():
    phones, best = [5_000, 20_000, 80_000], []
    for count in phones:
        sizes = 0.2 * count**0.76 * np.array(model_sizes.TIMES)
        best.append(model_sizes.best_size(sizes, 30 + np.log(sizes / (2 * count**0.55)) ** 2))
    assert model_sizes.power_law(phones, best) == pytest.approx((2, 0.55), rel=0.05)
    assert model_sizes.best_size([1, 2, 4], [30, 29, 28]) == pytest.approx(4)

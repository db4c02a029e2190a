import numpy as np

from ssa.search.results import Token
from ssa.transcript.cutting import (
    cut_at_best_joints,
    run_boundaries,
    runs_of,
    shorter_sides,
    span_with_margins,
    true_ranges,
)


def test_true_ranges_reach_both_ends():
    assert true_ranges(np.array([1, 1, 0, 1, 0, 0, 1], bool)) == [(0, 2), (3, 4), (6, 7)]
    assert true_ranges(np.zeros(0, bool)) == []


def test_runs_of_equal_values_are_bounded_on_both_sides():
    assert run_boundaries(np.array([-1, -1, 4, 0, 0])).tolist() == [0, 2, 3, 5]


def test_a_run_grows_for_as_long_as_its_test_allows():
    assert runs_of([2, 3, 1, 9, 4, 1], lambda run, item: sum(run) + item <= 5) == [[2, 3], [1], [9], [4, 1]]
    assert runs_of([], lambda run, item: True) == []


def test_the_best_joint_is_cut_first_and_the_parts_come_in_order():
    pauses = np.array([1, 5, 2, 9, 1, 3, 4])

    def merits(first, end):
        return pauses[first : end - 1] if end - first > 3 else None

    assert list(cut_at_best_joints(0, 8, merits)) == [(0, 2), (2, 4), (4, 7), (7, 8)]
    assert list(cut_at_best_joints(1, 4, lambda first, end: pauses[first : end - 1])) == [(1, 2), (2, 3), (3, 4)]


def test_the_shorter_side_of_a_joint_leaves_its_pause_out():
    assert shorter_sides(np.array([0, 2, 9]), np.array([1, 7, 12])).tolist() == [1, 3]


def test_margins_stop_halfway_to_a_neighbour():
    words = [Token("a", 1.0, 2.0), Token("b", 2.5, 3.0), Token("c", 6.0, 7.0)]
    spans = [span_with_margins(words, i, i + 1, 0.5) for i in range(3)]
    assert spans == [(0.5, 2.25), (2.25, 3.5), (5.5, 7.5)]

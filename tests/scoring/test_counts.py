import random
import re
import subprocess

import pytest
from rapidfuzz.distance import Levenshtein

import ssa
from ssa.scoring import edits
from ssa.scoring.bootstrap import paired_interval
from ssa.scoring.counts import ErrorCounts


def corrupted(chance, words, rate, length=25):
    ref = chance.choices(words, k=chance.randint(1, length))
    return ref, [
        w for word in ref for w in ([word] if chance.random() > rate else chance.choices(words, k=chance.randint(0, 2)))
    ]


def by_sclite(sctk, pairs, folder):
    for side, name in enumerate(("ref", "hyp")):
        (folder / name).write_text("".join(f"{' '.join(pair[side])} (s_{i:04})\n" for i, pair in enumerate(pairs)))
    command = [
        sctk,
        "sclite",
        "-r",
        folder / "ref",
        "trn",
        "-h",
        folder / "hyp",
        "trn",
        "-i",
        "spu_id",
        "-o",
        "pralign",
        "stdout",
    ]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [ErrorCounts(*map(int, row.split())) for row in re.findall(r"Scores: \(#C #S #D #I\) (.*)", printed)]


@pytest.mark.parametrize(("costs", "words", "rate"), [("sclite", 4, 0.7), ("minimal", 300, 0.25)])
def test_error_counts_agree_with_sclite(sctk, tmp_path, costs, words, rate):
    chance = random.Random(0)
    pairs = [corrupted(chance, [f"w{i}" for i in range(words)], rate) for _ in range(300)]
    assert [ssa.score({"u": ref}, {"u": hyp}, costs=costs).total for ref, hyp in pairs] == by_sclite(
        sctk, pairs, tmp_path
    )


def test_minimal_costs_give_the_edit_distance_even_when_the_table_is_cut(monkeypatch):
    monkeypatch.setattr(edits, "_LARGEST_TABLE", 1000)
    ref, hyp = corrupted(random.Random(0), list("abcdef"), 0.4, 9000)
    assert len(ref) > 5000
    assert ssa.score({"u": ref}, {"u": hyp}).total.errors == Levenshtein.distance(ref, hyp)


def test_counts_by_speaker_and_token_on_a_case_worked_by_hand():
    result = ssa.score({"1": [*"abcd"], "2": [*"ab"]}, {"1": [*"axcdd"]}, {"1": "anna", "2": "ben"})
    assert result.by_speaker == {"anna": ErrorCounts(3, 1, 0, 1), "ben": ErrorCounts(0, 0, 2, 0)}
    assert result.by_token["b"] == ErrorCounts(0, 1, 1, 0)
    assert result.confusions["b", "x"] == 1
    assert (result.total.percent_correct, result.total.accuracy) == pytest.approx((50, 100 / 3))


def test_a_sentence_is_not_scored_as_its_letters():
    with pytest.raises(ssa.InputError, match=r"u is given as a str. Give a list"):
        ssa.score({"u": "the cat"}, {"u": "the hat"})


def test_the_bootstrap_interval_is_about_two_standard_errors():
    interval = paired_interval([0.0, 2.0] * 50, [1] * 100)
    assert interval == pytest.approx((1.0, 0.8, 1.2), abs=0.025)


@pytest.mark.parametrize(
    ("ref", "hyp", "ignore_case", "errors"),
    [
        ("the große cat", "THE GROßE HAT", None, 1),
        ("THE CAT", "the cat", None, 0),
        ("s e t", "s E t", None, 1),  # SAMPA
        ("s e t", "s E t", True, 0),
        ("e", "E", False, 1),
    ],
)
def test_case_counts_unless_each_side_has_a_case_of_its_own(ref, hyp, ignore_case, errors):
    assert ssa.score({"u": ref.split()}, {"u": hyp.split()}, ignore_case=ignore_case).total.errors == errors

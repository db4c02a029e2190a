import numpy as np
import pytest
import torch

import ssa
from ssa.acoustic.phones import PhoneSet
from ssa.acoustic.tying import Tying
from ssa.keywords.frame_costs import UNIT, FrameCosts
from ssa.keywords.patterns import patterns_of
from ssa.keywords.probabilities import threshold_for
from ssa.keywords.terms import Spoken, read_terms, typed_terms
from ssa.keywords.vocabulary import Vocabulary
from ssa.text.lexicon.pronunciations import Lexicon

LEXICON = Lexicon({}, "graphemes", "und").covering(["mwána", "mwana", "bána", "ya"])


def read(*terms):
    return read_terms(typed_terms(list(terms)), LEXICON)


@pytest.mark.parametrize(
    ("typed", "same", "near"),
    [
        ("Mwa\u0301na", ["mwána"], ["mwána", "mwana"]),
        ("mwana", ["mwána", "mwana", "mwaná"], ["mwána", "mwana", "mwaná"]),
        ("*ána", ["mwána", "bána"], ["mwána", "mwana", "mwaná", "bána"]),
        ("bán*", ["bána", "bánala"], ["bána", "bánala"]),
        ("*nal*", ["bánala"], ["bánala"]),
    ],
)
def test_a_term_stands_for_its_words_and_without_tones_for_any_tones(typed, same, near):
    words = np.array(["mwána", "mwana", "mwaná", "bána", "bánala"])
    likeness = Vocabulary(words.tolist(), LEXICON.orthography).like(*read(typed))
    assert [words[rows[0]].tolist() for rows in likeness] == [same, near]


def test_a_term_without_tones_listens_for_the_states_of_any():
    tying = Tying.monophones(phones := PhoneSet(("SIL", "SPN", *LEXICON.phones), 1, 1))
    heard = [
        ["".join(phones.names[state] for state in row) for row in patterns_of(term, tying, LEXICON)[0].rows]
        for term in read("mwána ya", "mwana")
    ]
    assert heard == [["m", "w", "á", "n", "a", "SIL", "y", "a"], ["m", "w", "aá", "n", "aá"]]


def test_a_file_of_terms_names_recordings_from_its_own_folder(lay):
    folder = lay({"list/terms.txt": "\ufeffya\r\n\r\n a b.wav@1:02.5-1:03 \r\nya\r\n", "list/a b.wav": b""})
    word, spoken = read_terms(typed_terms(folder / "list/terms.txt"), LEXICON)
    assert word.words == ("ya",) and spoken == Spoken("a b.wav@1:02.5-1:03", folder / "list/a b.wav", 62.5, 63)


def test_a_term_that_makes_no_sense_is_set_aside_with_its_cure(problems):
    assert [term.name for term in read("a*b", "*", "...", "lost.wav", "ya")] == ["ya"]
    assert "only at the start and the end" in problems["a*b"] and "no recording lost.wav" in problems["lost.wav"]
    assert "not written in words" in problems["*"] and "not written in words" in problems["..."]


@pytest.mark.parametrize(("terms", "cause"), [("words.txt", "is no file"), ("a,b", r"as \[a,b\]"), ([], "no term")])
def test_a_slip_in_terms_is_not_searched_for(terms, cause):
    with pytest.raises(ssa.InputError, match=cause):
        typed_terms(terms)


def test_stored_costs_are_exact_for_the_best_states_and_never_flatter_the_rest():
    scores, phones = 2 * torch.randn(30, 60), np.arange(60) // 6
    exact = ((scores.amax(1, keepdim=True) - scores) / UNIT).clamp(max=63).round().numpy().T
    costs = FrameCosts.of(scores, np.zeros(30, int), phones, 0.01)
    table, is_kept = costs.table(phones), exact < costs.costs[:, -1]
    assert (table == exact)[is_kept].all() and is_kept.sum() > 200
    assert (table >= costs.costs[:, -1])[~is_kept].all()
    assert (costs.chosen == exact[0]).all()


def test_a_rare_term_has_a_lower_threshold_than_a_common_one():
    assert threshold_for(1, 36_000) < threshold_for(25, 36_000) < threshold_for(500, 36_000) == 0.5

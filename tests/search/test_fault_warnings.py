"""Which faults of a transcript deserve a warning."""

import pytest

import ssa
from ssa.search.alignment.with_gaps.faults import Fault, told


def test_a_filler_gets_no_warning_and_words_that_do_not_fit_get_one():
    filler, sentence, words, their_sound = Fault(1, 1.8, []), Fault(3, 6, []), Fault(8, 12, ["a"]), Fault(8.2, 11, [])
    assert told([filler, sentence, words, their_sound]) == [sentence, words]


@pytest.mark.slow
def test_a_quick_model_does_not_blame_the_transcripts_of_conversations(corpora):
    corpus = ssa.read_corpus(corpora / "sarawak", tiers="Sarawak")
    result = ssa.load().check(corpus.only(u for u in corpus.utterances if u.end - u.start < 30), language="ms")
    assert result.metrics["unusable"] <= 1 and len(result.problems) < 6
    assert any("too weak to judge" in problem.reason for problem in result.problems)

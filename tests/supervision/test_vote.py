"""Voting among recognisers."""

import math
from dataclasses import replace

import numpy as np
import pytest

import ssa
from ssa.graphs.grammar import Grammar
from ssa.graphs.large_models import LargeModel
from ssa.graphs.word_scores import WordScores
from ssa.search.spoken_words import reference_tokens
from ssa.supervision.labelling.decoded import DecodedSpeech
from ssa.supervision.vote import _outcome, voted
from ssa.supervision.voting.confusion_network import AlignedWords, slots, tokens_by_piece
from ssa.supervision.voting.scoring import Voting, trust_in
from ssa.text.lm.ngram import NGram
from ssa.text.lm.ngram_arrays import NGramArrays


def untimed(words, confidence=1.0):
    return ssa.Hypothesis([ssa.Token(word, -math.inf, math.inf, confidence) for word in words])


def words_of(text, spans, confidence=0.8, fit=0.0):
    words = text.split()
    return AlignedWords(
        words, np.full(len(words), confidence), np.reshape(spans, (-1, 2)), np.zeros(60, int), np.full(60, fit)
    )


def voting(*is_outside):
    return Voting([0.9] * len(is_outside), is_outside, lambda words: 0.0, 10.0)


def test_slots_end_only_where_no_voter_is_inside_a_word():
    aligned = {
        0: words_of("to scrub it", [(0, 10), (10, 30), (40, 50)]),
        1: words_of("describe it now", [(1, 31), (40, 51), (51, 60)]),
    }
    found = list(slots(aligned, 0.02))
    said = [[" ".join(aligned[voter].words[run]) for voter, run in slot.runs.items()] for slot in found]
    assert said == [["to scrub", "describe"], ["it", "it"], ["", "now"]]
    assert [slot.first for slot in found] == [0, *(slot.end for slot in found[:-1])] and found[-1].end == 60


@pytest.mark.parametrize(
    ("others", "winner"),
    [
        ([("cap", 0.4, 0), ("cap", 0.4, 0)], "cap"),  # two overrule us
        ([("cap", 0.9, -1)], "cap"),  # one wins where it fits the audio
        ([("cap", 0.9, -10)], "cat"),
        ([("cap", 0.05, 0)], "cat"),
    ],
)
def test_the_winner_follows_votes_confidence_and_fit(others, winner):
    aligned = dict(enumerate(words_of(text, [(5, 55)], *rest) for text, *rest in [("cat", 0.9, 0), *others]))
    (slot,) = slots(aligned, 0.02)
    rivals = voting(False, *[True] * len(others)).rivals(aligned, slot)
    assert rivals[0].words == (winner,) and sum(rival.share for rival in rivals) == pytest.approx(1)


def test_a_voter_who_misses_what_others_are_sure_of_is_trusted_less():
    spans = [(0, 20), (20, 40), (40, 60)]
    pieces = [{0: words_of("a x y", spans), 1: words_of("a b c", spans), 2: words_of("a b c", spans)}] * 50
    assert trust_in(pieces, [False] * 3) == pytest.approx([1 / 3, 1, 1], abs=0.02)


def test_words_score_alike_under_a_graph_and_a_trie_and_by_the_ngram():
    ngram = NGram.estimate([line.split() for line in ["a b c", "a b d", "c a b", "d d"]], 3)
    graph, trie = Grammar.from_ngram(ngram), Grammar.from_large(LargeModel.of(NGramArrays.of(ngram.entries())))
    for sentence in (["a", "b", "c"], ["d", "c", "b", "a"], []):
        assert WordScores(graph)(sentence) == pytest.approx(WordScores(trie)(sentence), abs=1e-4)
    grams = [("<s>", "d"), ("<s>", "d", "d"), ("d", "d", "</s>")]
    assert WordScores(graph)(["d", "d"]) == pytest.approx(sum(map(ngram.probabilities.get, grams)))
    assert WordScores(graph)(["a", "zebra"]) < WordScores(graph)(["a", "d"])


def test_untimed_words_of_a_long_recording_go_to_the_pieces_where_we_recognized_their_like(new_voices):
    first, second = (replace(u, whole="talk", start=start) for u, start in zip(new_voices.utterances, (0.0, 10.0)))
    own = ssa.Hypothesis([ssa.Token(word, time, time + 1) for word, time in zip("abcd", (1, 5, 11, 15))])
    dealt = tokens_by_piece({"talk": untimed("axycd")}, {"talk": own}, new_voices.only([first, second]))
    assert ["".join(token.text for token in dealt[u.id]) for u in (first, second)] == ["axy", "cd"]


def test_partners_correct_our_words_and_every_frame_gets_a_label(mono, new_voices):
    speech, decoder = new_voices.only(new_voices.utterances[:6]), ssa.Recognizer(mono).decoder
    said, decoded = reference_tokens(speech.utterances, mono.lexicon, "word"), DecodedSpeech.of(decoder, speech, {})
    wrong = replace(decoded, hypotheses={name: untimed([*w[:2], "zebra", *w[3:]], 0.9) for name, w in said.items()})
    partners = [{name: untimed(words, 0.9) for name, words in said.items()}] * 2
    outcome = voted(decoder, wrong, {}, [], partners)
    for utterance in speech.utterances:
        tokens, (frames, states, weights) = outcome.hypotheses[utterance.id].tokens, outcome.labels[utterance.id]
        assert [token.text for token in tokens] == said[utterance.id]
        assert all(a.start < a.end <= b.start for a, b in zip(tokens, tokens[1:]))
        assert len(frames) == speech.frames(utterance) and not mono.is_speech[states[-1]]
        assert weights[-1] == pytest.approx(1)
    assert np.mean([h.tokens[2].confidence - h.tokens[4].confidence for h in outcome.hypotheses.values()]) < 0


def test_a_frame_weighs_as_much_as_the_rivals_that_have_its_phone(mono, new_voices):
    same, other = (int(np.flatnonzero(mono.tying.phone_of_state == phone)[0]) for phone in (5, 6))
    aligned = {
        0: words_of("cat", [(0, 60)])._replace(states=np.full(60, same)),
        1: words_of("cap", [(0, 60)])._replace(states=np.repeat([same + 1, other], 30)),
    }
    (token,), labels = _outcome(mono, new_voices.utterances[0], aligned, voting(False, False))
    assert labels.weights.tolist() == pytest.approx([1.0] * 30 + [0.5] * 30)
    assert token.text == "cat" and set(labels.units.tolist()) == {same}


def test_decode_writes_the_voted_words_with_a_partners_file(run, model_folder, voice, tmp_path):
    lines = [f"{path.stem} {path.read_text().strip()}\n" for path in voice.glob("*.txt")]
    (tmp_path / "other.txt").write_text("".join(lines))
    (tmp_path / "lm.txt").write_text("the cook found a book\n")
    keys = {"model": model_folder("mono"), "data": voice, "lm": tmp_path / "lm.txt", "partner": tmp_path / "other.txt"}
    out = run("decode", **keys)
    assert run.metrics["error_rate"] < 15  # though our language model lacks most of the words
    assert all(0 < float(line.split()[5]) <= 1 for line in (out / "hyp.ctm").read_text().splitlines())
    assert "Give an lm= of words" in run("decode", **keys | {"lm": "phones"}, fails=True)
    assert "does not exist" in run("decode", **keys | {"partner": "corpus/hyp.ctm"}, fails=True)

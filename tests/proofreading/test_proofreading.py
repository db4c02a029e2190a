import csv
import math
from dataclasses import replace

import numpy as np
import pytest
import torch
from toys import toy_model

import ssa
from ssa.acoustic.gaussians import DiagonalMixtures
from ssa.acoustic.phones import PhoneSet
from ssa.proofreading.expectations import Expectations
from ssa.proofreading.held_out import HeldOut
from ssa.proofreading.neighbours import Neighbours
from ssa.proofreading.passages import Passage, Place
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.lm.ngram import END, START, NGram
from ssa.text.lm.spelling import OpenUnigram


def test_the_neighbours_of_a_word_are_the_slips_that_people_make():
    words = ["bána", "báná", "bónó", "bona", "bonó", "nábo", "bó", "baan", "banabana"]
    lexicon = Lexicon({}, "graphemes", "und").covering(words)
    phones = PhoneSet.of(lexicon, 2, 3)
    neighbours = Neighbours(lexicon, phones, dict.fromkeys(words, 1))
    kinds = dict(zip(*(rivals := neighbours.of("bána"))[:2]))
    expected = {"bana": "tone", "báná": "tone", "bóna": "vowel", "báána": "length", "báana": "length", "nána": "letter"}
    assert kinds.items() >= expected.items() and not {"bána", "bbna", "banabana"} & kinds.keys()
    assert dict(zip(*neighbours.of("baan")[:2])).items() >= {"ban": "length", "boon": "vowel", "báán": "tone"}.items()
    for word, symbols in zip(rivals.words, rivals.symbols):
        assert "".join(phones.names[phone] for phone, _ in symbols if phone >= 0) == word


def test_a_word_that_is_taken_out_leaves_no_trace_in_the_spelling():
    counts = {"bana": 3, "bona": 1, "nabo": 2}
    with_it, without = OpenUnigram(counts | {"xyx": 1}), OpenUnigram(counts)
    before = with_it.chance("xyxa") / with_it.chance("bano")
    with_it.add("xyx", -1)
    assert with_it.chance("xyxa") / with_it.chance("bano") == pytest.approx(
        without.chance("xyxa") / without.chance("bano")
    )
    with_it.add("xyx", 1)
    assert with_it.chance("xyxa") / with_it.chance("bano") == pytest.approx(before)


def passage(text="", features=None, states=None):
    words = [START, *text.split(), END]
    places = [Place(word, before, after, *[None] * 7) for before, word, after in zip(words, words[1:], words[2:])]
    return Passage(None, places, 0, features, states)


def test_a_misspelling_is_as_unexpected_to_a_model_that_learned_it_as_to_one_that_did_not():
    def odds(trained_on):
        sentences = [text.split() for text in trained_on]
        counts = {word: sum(own.count(word) for own in sentences) for own in sentences for word in own}
        model = toy_model().replace(language_models={"words": NGram.estimate(sentences, 2).to_arpa()})
        text = Expectations(model.replace(lexicon=replace(model.lexicon, counts=counts)), passages)
        wrong, right = text.at(passages[-1].places[1], ["bona", "bana"])
        return text.are_seen[-1], right - wrong

    texts = ["ya bana la", "bana la wa", "wa ya", "la bona wa"]
    passages = list(map(passage, texts))
    (is_seen, learned), (is_seen_too, fresh) = odds(texts), odds(texts[:3])
    assert (is_seen, is_seen_too) == (True, False)
    assert learned == pytest.approx(fresh) and fresh > math.log(10)


@pytest.mark.parametrize("is_seen", [True, False])
def test_held_out_means_are_those_of_the_other_passages(is_seen):
    states = np.arange(2000) % 5
    right, wrong = (passage("", torch.randn(2000, 2) + shift, states) for shift in (0, 6))
    trained = torch.cat([right.features, *[wrong.features] * is_seen])
    means = trained.view(-1, 5, 2).mean(0)
    model = toy_model().replace(
        emissions=DiagonalMixtures.single(means, torch.ones(5, 2)), provenance={"hours": len(trained) / 360_000}
    )
    found = HeldOut(model, [right, wrong], [True, is_seen]).without(wrong).means
    assert torch.allclose(found, right.features.view(-1, 5, 2).mean(0), atol=0.1)


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_check_lists_a_wrong_word_first_with_what_was_said_and_a_word_with_two_spellings(run, model_folder, voice):
    texts = {path: path.read_text().split() for path in sorted(voice.glob("*.txt"))}
    first, *others = texts
    place = max(range(len(texts[first]) - 1), key=lambda n: len(texts[first][n]))
    said, texts[first][place] = texts[first][place].lower(), "mushroom"
    respelled = next(texts[path] for path in others if "this" in texts[path])
    respelled[respelled.index("this")] = "thiss"
    for path, words in texts.items():
        path.write_text(" ".join(words))
    lexicon = ssa.Model.load(model_folder("tri")).lexicon
    (voice.parent / "more.dict").write_text(f"thiss {lexicon.entries['this'][0]}\n", encoding="utf-8")

    out = run("check", data=voice, model=model_folder("tri"), lexicon=voice.parent / "more.dict")
    suspects = rows(out / "suspects.csv")
    assert list(suspects[0]) == ["recording", "speaker", "word", "start", "end", "score", "suggestion"]
    assert [suspects[0][key] for key in ("recording", "word", "suggestion")] == ["take0", "mushroom", said]
    assert len(suspects) == run.metrics["words"] and float(suspects[0]["score"]) > 0.5 > float(suspects[3]["score"])
    assert [(row["word"], row["variant"], row["variant_count"]) for row in rows(out / "spellings.csv")] == [
        ("this", "thiss", "1")
    ]
    assert "<mark>mushroom</mark>" in (out / "report.html").read_text(encoding="utf-8")

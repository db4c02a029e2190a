"""The languages that have a dictionary, and the libraries that have other languages' rules."""

import sys
from importlib.util import find_spec

import pytest
from conftest import lacking

import ssa
from ssa.scoring.writing import is_scored_by_characters, writing_errors
from ssa.text import readings
from ssa.text.lexicon.for_training import fitted_to, lexicon_from
from ssa.text.lexicon.syllables import Syllabifier
from ssa.text.lm.ngram import NGram

pytestmark = pytest.mark.slow


def need(module):
    if not find_spec(module):
        lacking(module)


def lexicon_of(language, *texts):
    need({"ja": "sudachipy", "zh": "pypinyin"}[language])
    return fitted_to(lexicon_from(None, None, language), texts)


@pytest.mark.parametrize(
    ("text", "words", "morae"),
    [
        ("私は東京へ行った。", "私 は 東京 へ 行っ た", "wa ta ɕi wa to o kʲo o e i ʔ̩ ta"),
        ("先生を思う", "先生 を 思う", "se ɴ̩ se e o o mo u"),
        ("ファーストフード、ウィスキー", "ファースト フード ウィスキー", "ɸa a su to ɸu u do wi su ki i"),
    ],
)
def test_japanese_is_cut_into_words_whose_syllables_are_morae(text, words, morae):
    lexicon = lexicon_of("ja", text)
    assert lexicon.tokenize(text) == words.split()
    spoken = [lexicon.pronunciations(word)[0][0] for word in words.split()]
    assert ["".join(mora) for phones in spoken for mora in Syllabifier.learn(spoken)(phones)] == morae.split()
    assert lexicon.orthography.join(words.split()) == words.replace(" ", "")


def test_a_kanji_has_its_reading_in_the_text_first_and_then_its_others():
    assert lexicon_of("ja", "外国人です").entries["人"][:2] == ["dʑ i ɴ̩", "h i t o"]


def test_japanese_can_be_said_in_english_phones():
    need("sudachipy")
    english = ssa.Model.load("english-mfcc").in_language("ja").lexicon
    assert english.covering(["協力"]).entries["協力"][0] == "K Y AO AO R Y AO K UW"


def test_japanese_is_scored_by_characters_and_by_morae():
    lexicon, said = lexicon_of("ja", "橋を見た"), {"u": ["橋", "を", "見", "た"]}
    errors = writing_errors(said, {"u": ["箸を", "みる"]}, lexicon)
    assert {unit: (own.errors, own.tokens) for unit, own in errors.items()} == {"letter": (3, 4), "reading": (1, 5)}
    assert is_scored_by_characters(said, lexicon.orthography)


@pytest.mark.slow
def test_a_dictionarys_words_serve_for_those_that_the_transcripts_lack():
    frequencies = lexicon_of("ja", "橋を見た").orthography.dictionary.frequencies()
    unigrams = NGram.estimate([["橋", "を"]], 2).with_general_words(frequencies, 0.5).probabilities
    assert unigrams["橋",] > unigrams["学校",] > unigrams["箸",]


def test_chinese_gets_pinyin_whose_tones_are_features():
    lexicon = lexicon_of("zh", "我去银行，你行走吗？")
    assert lexicon.tokenize("我去银行。") == ["我", "去", "银行"]
    assert lexicon.phones_of(["银行", "行走", "吗"]) == ["in2", "h", "ang2", "x", "ing2", "z", "ou3", "m", "a5"]
    assert lexicon.orthography.features_of("ang2") == ("ang", "2", "")
    errors = writing_errors({"u": ["买", "书"]}, {"u": ["卖", "输"]}, lexicon)
    assert {unit: own.errors for unit, own in errors.items()} == {"letter": 2, "reading": 1, "toneless_reading": 0}


@pytest.mark.slow
def test_the_dictionarys_words_that_a_small_model_cannot_say_are_one_problem(problems):
    lexicon = lexicon_of("zh", "妈妈")
    lexicon.covering([*list(lexicon.orthography.dictionary.frequencies())[:300], "龘龘"])
    assert set(problems) == {"dictionary", "龘龘"}


def test_a_missing_dictionary_is_named(monkeypatch):
    readings.dictionary.cache_clear()
    monkeypatch.delitem(sys.modules, "ssa.text.readings.chinese", raising=False)
    monkeypatch.setitem(sys.modules, "pypinyin", None)
    with pytest.raises(ssa.InputError, match=r"pip install 'ssa\[zh\]'"):
        fitted_to(lexicon_from(None, None, "zh"), ["你好"])


@pytest.mark.parametrize(
    ("name", "word", "phones"), [("epitran:swa-Latn", "shamba", "ʃ a m b a"), ("g2p:moh", "okà:ra", "o ɡ ɑ̀ː ɽ ɑ")]
)
def test_a_librarys_rules_are_taken_by_name(name, word, phones):
    need(library := name.partition(":")[0])
    assert lexicon_from(None, name, None).covering([word]).entries == {word: [phones]}
    with pytest.raises(ssa.InputError, match="no rules of that name"):
        lexicon_from(None, f"{library}:nothing", None)

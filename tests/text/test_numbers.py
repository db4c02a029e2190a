import pytest
from hypothesis import given
from hypothesis import strategies as st

from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.lm.ngram import NGram
from ssa.text.orthography.orthography import Orthography
from ssa.text.orthography.words import MOST_READINGS, Tokenizer


@pytest.mark.parametrize(
    ("language", "written", "said"),
    [
        ("en-us", "1990s 80s", "nineteen nineties eighties"),
        ("en-us", "100km at 10am", "one hundred kilometres at ten a m"),
        ("en-us", "$42 a car", "forty two dollars a car"),
        ("en-us", "$3.50, £20 million", "three dollars and fifty cents twenty million pounds"),
        ("en-us", "2.0 3.10", "two point zero three point one zero"),
        ("en-us", "World War II, Henry VIII and I mix a CD", "world war two henry the eighth and i mix a cd"),
        ("en-us", "-20 ℃ <i>so</i>", "minus twenty degrees celsius so"),
        ("en-us", "it&#39;s&nbsp;3", "it's three"),
        ("en-us", "3/4/1999", "march fourth nineteen ninety nine"),
        ("en-gb", "3/4/1999", "the third of april nineteen ninety nine"),
        ("en-us", "5'10\" 1½ 555-0123", "five foot ten one and a half five five five zero one two three"),
        ("fr", "21 000 à 10h30", "vingt et un mille à dix heures trente"),
        ("fr", "3,5 % au XIXe", "trois virgule cinq pour cent au dix neuvième"),
        ("de-DE", "3. Mai, 14:30 Uhr", "dritte mai vierzehn uhr dreißig"),
        ("de", "3,50 €", "drei euro fünfzig"),
        ("tr", "IŞIK İZ %5", "ışık iz yüzde beş"),
        ("hi", "२१", "इक्कीस"),
    ],
)
def test_the_likeliest_reading(language, written, said):
    assert " ".join(Tokenizer(orthography=Orthography(language))(written)) == said


@pytest.mark.parametrize(
    ("language", "written", "readings"),
    [
        ("en", "1984", ["nineteen eighty four", "one thousand nine hundred and eighty four", "one nine eight four"]),
        ("en", "2020", ["twenty twenty", "two thousand twenty"]),
        ("en", "2.0", ["two point oh", "two"]),
        ("en", "$3.50", ["three fifty", "three dollars fifty"]),
        ("en", "3:30", ["three thirty", "half past three"]),
        ("de", "3.10.1990", ["dritten oktober neunzehnhundertneunzig", "dritter zehnter neunzehnhundertneunzig"]),
        ("cs", "2", ["dva", "dvě"]),
    ],
)
def test_the_audio_has_all_likely_readings_to_choose_from(language, written, readings):
    (piece,) = Tokenizer(orthography=Orthography(language)).written(written)
    assert piece.typed == written
    assert set(readings) <= {" ".join(reading) for reading in piece.readings}


def test_the_lexicons_own_spelling_comes_first():
    assert Tokenizer({"five", "kilometers", "4x4", "2"})("5km 4x4 2") == ["five", "kilometers", "4x4", "2"]


PIECES = [*"0123456789.,:/-$€%' ", "000", "9" * 14, "½", "٣", "²", "st", "s", "km", "am", "IV", "Henry ", "<i>", "東"]


@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join), st.sampled_from(["en", "de", "fr", "am", "xyz"]))
def test_any_figures_keep_their_typed_form_and_have_a_few_readings(text, language):
    tokenizer = Tokenizer(orthography=Orthography(language))
    pieces = tokenizer.written(text)
    assert " ".join(piece.typed for piece in pieces).split() == text.split()
    assert all(1 <= len(piece.readings) <= MOST_READINGS for piece in pieces)
    assert [word for piece in pieces for word in piece.readings[0]] == tokenizer(text)


@pytest.mark.parametrize(("language", "number"), [("am", "1984"), ("am", "123456789012"), ("kok", "21")])
def test_a_number_that_has_no_words_here_is_left_to_the_languages_own_voice(language, number):
    lexicon = Lexicon({}, "espeak", language)
    assert lexicon.tokenize(number) == [number]
    assert len(lexicon.covering([number]).phones_of([number])) > 3


def test_a_word_that_the_voice_cannot_read_is_reported_and_not_read_in_english(problems):
    lexicon = Lexicon({}, "espeak", "ja")
    assert list(lexicon.covering(lexicon.tokenize("東京と")).entries) == ["と"]
    assert sorted(problems) == ["京", "東"]


def test_with_graphemes_digits_and_apostrophes_in_words_are_letters():
    lexicon = Lexicon({}, "graphemes")
    words = lexicon.tokenize("ma1 ma2, ma' 7ama ‘ma,’")
    spelled = [" ".join(lexicon.covering(words).phones_of([word])) for word in words]
    assert spelled == ["m a1", "m a2", "m a '", "7 a m a", "m a"]


def test_turkish_capitals_are_the_same_words_in_a_language_model_and_come_back():
    arpa = NGram.estimate([["IŞIK"]], 1).to_arpa()
    assert NGram.from_arpa(arpa, "lm", fold=Orthography("tr").plain).words == ["ışık"]
    assert Lexicon({}, language="tr", upper_case=True).display("ışık iz") == "IŞIK İZ"

"""Lexicons and tables of letters, as people save them."""

import csv
import io

import pytest

import ssa
from ssa.scoring.writing import writing_errors
from ssa.text.lexicon.for_training import fitted_to, lexicon_from
from ssa.text.orthography.alphabet import Alphabet

ROWS = [
    ("will", "W IH L", "FUT"),
    ("we", "W IY", "1PL, inclusive"),
    ("evva", "EH V ER", "always"),
    ("it", "IH T", "3SG"),
]
LETTERS = [("a", "a"), ("aa", "aː"), ("n", "n"), ("g", "ɡ"), ("ng", "ŋ"), ("i", "i"), ("x", "k s"), ("h", "")]


def saved(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def spoken(lexicon, text):
    words = lexicon.tokenize(text)
    return [" ".join(lexicon.covering(words).phones_of([word])) for word in words]


@pytest.fixture
def table(lay):
    return lambda text, name="letters.csv": lexicon_from(None, lay({name: text}) / name, "xyz")


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize(
    "rows",
    [
        [row[:2] for row in ROWS],
        ROWS,
        [(word, gloss, phones) for word, phones, gloss in ROWS],
        [("My word list", "", ""), ("", "", ""), ("Gloss", "Word", "Pronunciation"), *((g, w, p) for w, p, g in ROWS)],
        [("Mot", "Prononciation"), *(row[:2] for row in ROWS)],
        [("Words from the village", ""), *(row[:2] for row in ROWS)],
        [(word, *phones.split(), *[""] * (3 - len(phones.split()))) for word, phones, _ in ROWS],
    ],
    ids=["plain", "glosses", "glosses first", "title and header", "French header", "title", "a phone a cell"],
)
def test_a_lexicon_reads_the_same_from_any_spreadsheet(lay, rows, separator, quoting):
    path = lay({"words.txt": saved(rows, delimiter=separator, quoting=quoting)}) / "words.txt"
    assert ssa.read_lexicon(path).entries == {word: [phones] for word, phones, _ in ROWS}


def test_a_gloss_may_run_over_several_lines(lay):
    path = lay({"words.csv": saved([(*ROWS[0][:2], "one\nor\ntwo"), *ROWS[1:]])}) / "words.csv"
    assert list(ssa.read_lexicon(path).entries) == [word for word, _, _ in ROWS]


@pytest.mark.parametrize(
    ("text", "message"), [("word,gloss\nwe,1PL\n", "no column of phones"), ("W IY\twe\nIH T\tit\n", "phones before")]
)
def test_a_sheet_whose_second_column_holds_no_phones_is_refused(lay, text, message):
    with pytest.raises(ssa.InputError, match=message):
        ssa.read_lexicon(lay({"words.csv": text}) / "words.csv")


def test_a_column_that_could_be_either_is_refused_by_name(lay):
    path = lay({"words.csv": "will,wɪl,future\nwe,wiː,speakers\nevva,ɛvə,always\n"}) / "words.csv"
    with pytest.raises(ssa.InputError, match=r"words.csv, line 1: which column .*'wɪl' or 'future'"):
        ssa.read_lexicon(path)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("header", [[], [("Our alphabet",), ("Letter", "IPA", "Example")]])
def test_the_longest_spelling_wins_and_a_letter_may_be_silent(table, separator, header):
    lexicon = table(saved([*header, *LETTERS], delimiter=separator))
    assert spoken(lexicon, "Ngaa nga=xi hanhga") == ["ŋ aː", "ŋ a k s i", "a n ɡ a"]


def test_a_rule_may_have_a_context(table):
    lexicon = table("spelling,phones,left,right\nc,k\nc,s,,e i\ns,s\ns,z,a e i,a e i\ne,e\ne,-,,#\na,a\ni,i\n")
    assert spoken(lexicon, "casa cése cis") == ["k a z a", "s é z", "s i s"]


def test_tones_stay_on_their_vowels_however_the_table_writes_them(table):
    assert spoken(table(saved(LETTERS)), "ngáa nì") == ["ŋ áː", "n ì"]
    assert spoken(table(saved([*LETTERS, ("◌́", "˥")])), "ní") == ["n i˥"]
    hmong = table("spelling,phones,right\nt,t\nb,b\nb,˥,#\nv,˧˥,#\nu,u\n")
    assert spoken(hmong, "tub tuv bu") == ["t u˥", "t u˧˥", "b u"]
    errors = writing_errors({"u": ["tub", "bu"]}, {"u": ["tuv", "tú"]}, hmong.covering(["tub", "bu"]))
    assert {unit: own.errors for unit, own in errors.items()} == {"letter": 3, "toneless_letter": 1, "toneless_word": 1}


def test_a_tables_signs_and_capitals_are_letters(table):
    lexicon = table("a a\na: aː\n? ʔ\ns s\nS ʃ\nt t\nT t\n", "letters.txt")
    assert lexicon.tokenize("Sa: Tat: ?as.") == ["Sa:", "tat", "?as"]


def test_a_letter_that_the_table_lacks_is_named_with_an_example(table, problems):
    assert spoken(table(saved(LETTERS)), "na ñaga") == ["n a", ""]
    assert "'ñaga'" in problems["the letter ñ (U+00F1)"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,a,as in father\nb,b,as in bed\n", "line 1: what the third column"),
        ("spelling,phones,role\na,a,vowel\n", "line 2: the role 'vowel'"),
        ("spelling,phones,role\na,a,letter\n:,,letter\n", "line 3: ':' has no phones"),
        ("a\nb\n", "no spelling any phones"),
        ("", "0 rows"),
    ],
)
def test_a_table_that_cannot_be_read_rightly_is_refused(table, text, message):
    with pytest.raises(ssa.InputError, match=f"letters.csv.*{message}"):
        table(text)


def test_a_table_of_letters_that_is_given_as_the_lexicon_is_taken_for_what_it_is(lay):
    given = lexicon_from(lay({"letters.tsv": saved(LETTERS[:-1], delimiter="\t")}) / "letters.tsv", None, None)
    assert spoken(fitted_to(given, ["ngaa naxi a gin"]), "ngaa") == ["ŋ aː"]


TEXTS = ["Fa:get ro:z, fi:t wi: bak:", "ku=ta ma˧˥ ɛ́ka 'iz 'an 'ul", "!ui !nam !kha ge! a+b"]


@pytest.mark.parametrize(("source", "language"), [("graphemes", "xyz"), ("espeak", "cs")])
def test_the_alphabet_that_was_found_can_be_given_back(lay, source, language):
    found = fitted_to(lexicon_from(source, None, language), TEXTS)
    alphabet = Alphabet.of(TEXTS, found.tokenize)
    assert (alphabet.letters[":"], alphabet.dropped[":"]) == ((4, "fa:get"), (1, "bak:"))
    header, rows = alphabet.table()
    again = fitted_to(lexicon_from(source, lay({"a.csv": saved([header, *rows])}) / "a.csv", language), TEXTS)
    for text in TEXTS:
        assert (again.tokenize(text), spoken(again, text)) == (found.tokenize(text), spoken(found, text))


def test_the_user_has_the_last_word_on_a_sign(lay):
    path = lay({"a.csv": "spelling,role\n:,punctuation\n'+,letter\n"}) / "a.csv"
    lexicon = fitted_to(lexicon_from("graphemes", path, "xyz"), TEXTS)
    assert lexicon.tokenize("ro:z a+b") == ["ro", "z", "a+b"]

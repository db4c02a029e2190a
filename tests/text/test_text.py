import codecs
import gzip
import unicodedata
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ssa
from ssa.search.spoken_words import read_transcripts
from ssa.selection import script
from ssa.selection.script import read_pool
from ssa.supervision.partners.outputs import read_output
from ssa.text import reading as text_module
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.lm.ngram import NGram
from ssa.text.orthography.orthography import Orthography
from ssa.text.orthography.words import Tokenizer
from ssa.text.reading import read_keyed, read_text
from ssa.transcript.formats.nist import write_ctm

FORMS = {
    "utf-8": lambda text: text.encode(),
    "utf-8 with a mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16, big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "coloured": lambda text: f"\x1b[1;32m{text}\x1b[0m".encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "blank lines and tabs": lambda text: text.replace("\n", " \n\n\t").replace(" ", "\t").encode(),
}
WORDS = st.text("abcdéñøжש語", min_size=1, max_size=6)
SPEECH = ssa.Speech(ssa.FeatureSettings(), (ssa.Utterance("é", "anna", Path("é.wav")),), {}, {})


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    def write(data):
        (path := folder / "file").write_bytes(data if isinstance(data, bytes) else data.encode())
        return path

    folder = tmp_path_factory.mktemp("text")
    return write


@pytest.mark.parametrize("form", FORMS)
@given(
    entries=st.dictionaries(
        WORDS, st.lists(st.sampled_from(["ʃ", "aː", "t͡s", "é", "k"]), min_size=1, max_size=4), min_size=3
    )
)
def test_a_lexicon_reads_the_same_however_it_was_saved(scratch, form, entries):
    path = scratch(FORMS[form]("".join(f"{word} {' '.join(phones)}\n" for word, phones in entries.items())))
    assert ssa.read_lexicon(path).entries == {word: [" ".join(phones)] for word, phones in entries.items()}


@pytest.mark.parametrize("form", FORMS)
@given(sentences=st.lists(st.lists(WORDS, max_size=5), min_size=1, max_size=6), order=st.integers(1, 4))
def test_an_arpa_file_reads_the_same_however_it_was_saved(scratch, form, sentences, order):
    model = NGram.estimate(sentences, order)
    again = NGram.from_arpa(read_text(scratch(FORMS[form](model.to_arpa()))), "lm")
    assert again.probabilities == pytest.approx(model.probabilities, abs=1e-4)
    assert again.backoffs == pytest.approx(model.backoffs, abs=1e-4)


@pytest.mark.parametrize("form", FORMS)
@given(
    said=st.lists(st.tuples(WORDS.filter(lambda word: "語" not in word), st.integers(1, 99)), min_size=1, max_size=5)
)
def test_a_ctm_reads_the_same_however_it_was_saved(scratch, tmp_path_factory, form, said):
    ends = [sum(length for _, length in said[: n + 1]) / 100 for n in range(len(said))]
    tokens = [ssa.Token(word, start, end) for (word, _), start, end in zip(said, [0, *ends], ends)]
    turn = ssa.Turn("anna", 0, 9, tuple(ssa.Word(*token[:3], confidence=token.confidence) for token in tokens))
    write_ctm(written := tmp_path_factory.getbasetemp() / "a.ctm", ssa.Transcript("é", (turn,)))
    heard = read_output(scratch(FORMS[form](written.read_text(encoding="utf-8"))), SPEECH, Lexicon({}))["é"]
    assert heard.words == [word for word, _ in said]
    assert [token.end for token in heard.tokens] == pytest.approx(ends)


def test_spoken_digits_are_not_taken_for_a_ctm(scratch):
    assert read_output(scratch("é 4 7 2 9\n"), SPEECH, Lexicon({}))["é"].words == ["four", "seven", "two", "nine"]


@given(
    st.one_of(
        st.binary(max_size=60),
        st.lists(st.sampled_from(["\\data\\", "ngram 1=1", "\\1-grams:", "-1", "a", "0.5", "nan", "#", " ", "\n"])).map(
            "".join
        ),
    )
)
def test_any_bytes_give_a_value_or_a_message_that_names_the_file(scratch, data):
    path = scratch(data)
    for reader in (
        ssa.read_lexicon,
        read_keyed,
        ssa.read_corpus,
        read_pool,
        lambda own: read_output(own, SPEECH, Lexicon({})),
        lambda own: NGram.from_arpa(read_text(own), str(own)),
    ):
        try:
            reader(path)
        except ssa.InputError as error:
            assert str(path) in str(error)


@given(st.text(max_size=40))
def test_tokenizing_gives_words_without_spaces_and_is_stable(text):
    words = Tokenizer()(text)
    assert all(word and not any(c.isspace() for c in word) for word in words)
    assert Tokenizer()(unicodedata.normalize("NFD", text)) == words


def test_a_pool_or_transcript_past_its_limit_is_refused(scratch, problems, monkeypatch):
    assert read_pool(scratch("One.\n" + "word " * 500)) == ["One."]
    assert "over 2000 characters" in problems[f"{scratch('')}, line 2"]
    monkeypatch.setattr(script, "LARGEST_POOL", 2)
    with pytest.raises(ssa.InputError, match="more than 2 sentences"):
        read_pool(scratch("a\nb\nc\n"))
    assert read_transcripts([ssa.Utterance("u", "anna", None, "a " * 60_001)], Lexicon({}))[0] == {}
    assert "over 60000 words" in problems["u"]


def test_a_gzip_file_that_unpacks_past_the_limit_is_refused(scratch, monkeypatch):
    monkeypatch.setattr(text_module, "LARGEST_TEXT", 1 << 20)
    with pytest.raises(ssa.InputError, match="more than 1 MiB"):
        read_text(scratch(gzip.compress(b"a" * (5 << 20))))
    with pytest.raises(ssa.InputError, match="damaged gzip"):
        read_text(scratch(gzip.compress(b"abc" * 1000)[:-9]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("“Don’t,” said 'the BOYS' — well-known…", "don't said the boys well known"),
        ("Get 'em, the boys' A.M. e-mail!", "get 'em the boys' a.m. e-mail"),
        (
            "2 cats, 21st, 1,200, 1984, 3.5, 007",
            "two cats twenty first one thousand two hundred nineteen eighty four three point five zero zero seven",
        ),
        ("<s> so [laughs] R&D 5% </s>", "so <unk> r & d five percent"),
        ("yes[noise], [door slams] a < b > c 👨‍🎨 ❤️", "yes <unk> <unk> a b c"),
        ("我喜欢你。हिन्दी।", "我 喜欢 你 हिन्दी"),
    ],
)
def test_text_becomes_the_words_that_were_said(text, words):
    assert Tokenizer({"'em", "a.m.", "e-mail", "喜欢"})(text) == words.split()


def test_numerals_follow_the_language():
    assert Tokenizer(orthography=Orthography("de"))("21 Äpfel, 1.000") == ["einundzwanzig", "äpfel", "eintausend"]


@pytest.mark.parametrize(
    ("text", "entries", "probabilities"),
    [
        (";;; CMU\nTHE  DH AH0\nTHE(2)  DH AH1\nTHE(3)  DH IY0 # stressed\n", {"the": ["DH AH", "DH IY"]}, {}),
        ("# Kaldi\n!SIL 1 SIL\nthe 1 DH AH\nthe 0.25 DH IY\n", {"the": ["DH AH", "DH IY"]}, {"the": [1, 0.25]}),
        ("the\t0.5\t0.1\t1.3\t0.9\tð ə\nthe\tˈð iː\n", {"the": ["ð ə", "ð iː"]}, {"the": [0.5, 1]}),
        ("ice cream\taɪ s k ɹ iː m\nice\taɪ s\n", {"ice cream": ["aɪ s k ɹ iː m"], "ice": ["aɪ s"]}, {}),
        ("BEE [BEE] b iy sp\nSENT-END [] sil\n", {"bee": ["b iy"]}, {}),
        ("cat\t/ˈkæt/\nread\t/ˈɹɛd/, /ˈɹiːd/\n", {"cat": ["k æ t"], "read": ["ɹ ɛ d", "ɹ iː d"]}, {}),
        ("ma m a1\neu 2\nun 1 n\n", {"ma": ["m a1"], "eu": ["2"], "un": ["1 n"]}, {}),  # tones and SAMPA are no stress
    ],
)
def test_lexicon_dialects(scratch, text, entries, probabilities):
    lexicon = ssa.read_lexicon(scratch(text))
    assert (lexicon.entries, lexicon.probabilities) == (entries, probabilities)


def test_a_word_without_phones_names_its_line(scratch):
    with pytest.raises(ssa.InputError, match="line 2: 'oops' has no phones"):
        ssa.read_lexicon(scratch("a AH\noops\n"))


def test_a_no_break_space_is_part_of_an_arpa_files_word():
    assert NGram.from_arpa(NGram.estimate([["oui\xa0!", "non"]], 2).to_arpa(), "lm").words == ["non", "oui\xa0!"]


def test_a_truncated_arpa_file_is_refused():
    text = NGram.estimate([["a", "b"], ["b"]], 2).to_arpa()
    with pytest.raises(ssa.InputError, match="promises 4 2-grams but holds 2"):
        NGram.from_arpa("\n".join(text.split("\n")[:-5]), "lm")


def test_missing_words_are_pronounced_in_the_lexicons_own_phones(mono):
    arpabet = Lexicon({"x": ["SH IY P"], "y": ["K AE T S"]}).covering(["sheep", "that's"])
    assert (arpabet.entries["sheep"], arpabet.entries["that's"]) == (["SH IY P"], ["T AE T S"])  # it has no DH, TH or D
    code = {phone: f"p{number}" for number, phone in enumerate(mono.lexicon.phones)}
    invented = Lexicon({word: [" ".join(map(code.get, own[0].split()))] for word, own in mono.lexicon.entries.items()})
    assert invented.covering(["fish"]).phones_of(["fish"]) == [code["f"], code["ɪ"], code["ʃ"]]


def test_espeak_and_graphemes_serve_other_languages():
    assert ssa.read_lexicon("espeak", language="de").covering(["schön"]).entries == {"schön": ["ʃ øː n"]}
    assert ssa.read_lexicon("graphemes").covering(["ŋa'é"]).entries == {"ŋa'é": ["ŋ a ' é"]}
    with pytest.raises(ssa.InputError, match="lexicon=graphemes"):
        Lexicon({}, "espeak", "xyzzy").covering(["a"])

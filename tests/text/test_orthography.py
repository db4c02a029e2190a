"""How text is read once its orthography has been learned."""

import json
import unicodedata

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import ssa
from ssa.search.spoken_words import likeliest_words
from ssa.storage import narrow_paths
from ssa.text import espeak
from ssa.text.lexicon.for_training import fitted_to, lexicon_from
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.orthography.markup import spoken_pieces
from ssa.text.orthography.scripts import segment


def trained_on(*texts, source="graphemes", language="xyz"):
    lexicon = fitted_to(lexicon_from(source, None, language), texts)
    return lexicon.covering(word for text in texts for word in lexicon.tokenize(text))


def read(lexicon, text):
    return " ".join(map(lexicon.display, likeliest_words(spoken_pieces(text, lexicon.tokenize))))


def said(lexicon, word):
    (word,) = lexicon.tokenize(word)
    return " ".join(lexicon.covering([word]).phones_of([word]))


LETTERS = st.lists(st.sampled_from("abiklmuŋɛɔʃəσжשبकㄱ가ʔǃʰ"), min_size=3, max_size=6, unique=True)
MARKS = st.lists(st.sampled_from("\u0301\u0300\u0303\u0323\u0329\u093e˥˩ː꞉¹³"), max_size=3, unique=True)
SIGNS = st.lists(st.sampled_from(":?!|/\\@#$%&*+^_~{°·׳-='ES"), max_size=3, unique=True)


@given(letters=LETTERS, marks=MARKS, signs=SIGNS, apostrophe=st.sampled_from("'’ʼ"), random=st.randoms())
def test_for_any_alphabet_the_words_that_go_in_come_out(letters, marks, signs, apostrophe, random):
    def syllable():
        return random.choice(letters) + random.choice(["", *marks])

    signs = [apostrophe if sign == "'" else sign for sign in signs]
    words = [letters[n % 3] + syllable() + sign + syllable() for sign in ["", *signs] for n in range(6)]
    words = [unicodedata.normalize("NFC", word) for word in words]
    assume(any(map(str.islower, letters[:3])) or not {"E", "S"} & set(signs))
    words = [f"a{word}" if {"E", "S"} & set(word) else word for word in words]
    random.shuffle(words)
    lines = [words[first : first + 3] for first in range(0, len(words), 3)]
    texts = [random.choice(["{} {} {}", "{}, {} {}.", '{} "{} {}"', "{}; «{}» — {}…"]).format(*line) for line in lines]
    lexicon = Lexicon.from_bytes(trained_on(*texts).as_bytes)
    assert [read(lexicon, text).split() for text in texts] == lines
    assert all(lexicon.phones_of([word]) for text in texts for word in lexicon.tokenize(text))


def test_a_colon_is_length_after_the_letters_that_it_follows_in_words_and_else_ends_a_clause():
    lexicon = trained_on("fa:get ro:z fi:t wi:", "Ke: bak: wi tu:.")
    assert read(lexicon, "Ke: bak: wi tu:.") == "ke: bak wi tu:"
    assert (said(lexicon, "wi:"), said(lexicon, "wi")) == ("w iː", "w i")
    assert read(trained_on("na ke: bak tu", "a:b"), "na ke: bak") == "na ke bak"


def test_a_click_starts_words_but_an_exclamation_ends_them():
    assert read(trained_on("!nam !ui |gam ge", "!khas |am |ui ge!"), "|gam !nam!") == "|gam !nam"


def test_tone_letters_and_digits_belong_to_the_vowels_of_their_syllable():
    assert said(trained_on("ma˧˥n kai˩"), "ma˧˥n") == "m a˧˥ n"
    digits = trained_on("man55 kai21 ta55ka21")
    assert [said(digits, word) for word in ("man55", "kai21")] == ["m a55 n", "k a21 i21"]
    assert said(trained_on("7ama ta7a 7i"), "ta7a") == "t a 7 a"


def test_a_tone_that_training_never_met_on_a_vowel_is_said_as_that_vowel():
    assert said(trained_on("bá bi"), "bàbí") == "b á b i"


def test_glottal_apostrophes_are_letters_whether_curled_or_straight():
    straight = "shavd bak 'iz che' 'an' roz tu 'iz fi'."
    curled = "shavd bak ‘iz che’ ‘an’ roz tu ‘iz fi’."
    assert read(trained_on(curled), curled) == read(trained_on(straight), straight) == straight[:-1]


def test_quotation_marks_stay_punctuation_beside_glottal_stops():
    texts = ["'iz che' bak", "roz fi' 'an tu", "'ul roz tu bak", "bak ‘roz tu’ ke ‘mim sa,’ 'iz"]
    assert read(trained_on(*texts), texts[-1]) == "bak roz tu ke mim sa 'iz"
    plain = " ".join(f"ka{c} bo{c}" for c in "bdfghjklmn") + " ‘mim sa’"
    assert read(trained_on(plain), plain).endswith(" mim sa")


def test_apostrophes_of_several_kinds_are_several_letters():
    text = "ma` pa` ka` ma´ pa´ ka´"
    assert read(trained_on(text), text) == text


def test_a_word_that_the_lexicon_has_as_typed_is_taken_as_typed(lay):
    words = "wi: W IY\nwi W AY\n'an' AE N D\nan AO N\nche' CH EH R\n{nd AE N D\nit IH T\nit. IH N CH\n"
    lexicon = ssa.read_lexicon(lay({"a.dict": words}) / "a.dict")
    assert read(lexicon, "Wi:, wi ‘an’ 'an' “an” che’ {nd it.") == "wi: wi 'an' 'an' an che' {nd it"


def test_capitals_tell_words_apart_where_they_stand_inside_many(lay):
    words = "SVvd SH AH V D\nsVvd S AH V D\nfIt F IH T\nfit F IY T\nhIz HH IH Z\ntu T UW\nTu TH UW\n"
    given = ssa.read_lexicon(lay({"a.dict": words}) / "a.dict")
    general = Lexicon({"the": ["DH AH"], "all": [" ".join(given.phones)]}).merged(given, override=True)
    for lexicon in (given, general):
        assert " ".join(lexicon.phones_of(lexicon.tokenize("SVvd sVvd Tu tu"))) == "SH AH V D S AH V D TH UW T UW"
        assert read(lexicon, "SVvd fIt") == "SVvd fIt"
    assert general.tokenize("The") == ["the"]
    assert said(trained_on("taSa kiSo muS sa Sa"), "Sa") == "S a"


def test_other_capitals_are_folded_and_each_word_is_written_in_its_usual_case():
    lexicon = trained_on("Ngá la Okondzi. Wa la McKay", "La ngá Okondzi", "Okondzi wa")
    assert lexicon.tokenize("Okondzi NGÁ") == ["okondzi", "ngá"]
    assert read(lexicon, "okondzi Wa La mckay") == "Okondzi wa la McKay"
    assert read(trained_on("NGÁ LA", "WA"), "ngá") == "NGÁ"


def test_the_sign_of_a_clitic_is_silent():
    lexicon = Lexicon({"a": ["AH"], "fighter": ["F AY T ER"], "needed": ["N IY D IH D"], "equals": ["IY"]})
    assert lexicon.tokenize("a=fight-er =a 2=2 a = a") == ["a=fight-er", "a", "two", "=", "two", "a", "=", "a"]
    assert said(lexicon, "a=fight-er") == "AH F AY T ER"
    assert said(trained_on("ku=ta-ma"), "ku=ta-ma") == "k u t a m a"


def test_espeak_is_given_whole_words_with_their_marks_as_people_type_them():
    hebrew = Lexicon({}, "espeak", "he")
    assert said(hebrew, unicodedata.normalize("NFC", "ש\u05c1\u05b8לו\u05b9ם")) == "ʃ a l o m"
    assert said(hebrew, "ג׳ירפה").startswith("dʒ")
    assert said(trained_on("y a-t-il", source="espeak", language="fr"), "a-t-il") == "a t i l"


def test_text_that_is_not_english_borrows_no_english_rules(lay, problems):
    text = "ngá líibóndá odzwá eyenga yééyaa 12"
    assert said(trained_on(text, source=None, language=None), "odzwá") == "o d z w á"
    assert "12" in problems
    assert said(trained_on("the sheep are here now", source=None, language=None), "sheep") == "ʃ iː p"
    words = lay({"a.dict": "ngá ŋg a H\nodzwá o dz w a H\neyenga e j e ŋg a\nyá j a H\nwe w e\n"}) / "a.dict"
    for lexicon in (lexicon_from(words, None, None), ssa.read_lexicon(words)):
        assert said(fitted_to(lexicon, [text]), "wengá") == "w e ŋg a H"


@pytest.mark.parametrize("language", ["fo", "kaa", "mdw", "th"])
def test_a_language_that_espeak_cannot_read_is_said_by_its_letters(language):
    assert lexicon_from(None, None, language).source == "graphemes"


def test_asking_espeak_for_such_a_language_is_refused_or_warned_of(problems):
    with pytest.raises(ssa.InputError, match=r"Faroese .* no rules"):
        lexicon_from("espeak", None, "fo").covering(["eg"])
    with pytest.raises(ssa.InputError, match="Did you mean cs"):
        lexicon_from(None, None, "cz").covering(["ano"])
    lexicon_from("espeak", None, "th")
    assert "misreads" in problems["lexicon"]


def test_espeak_gets_a_path_that_windows_can_open(tmp_path, monkeypatch):
    (data := tmp_path / "Čeněk" / "data").mkdir(parents=True)
    (data / "phontab").write_text("sounds")
    monkeypatch.setattr(narrow_paths, "_ON_WINDOWS", True)
    monkeypatch.setattr(narrow_paths, "_ANSI", "cp1250")
    assert espeak.narrow_path(data) == str(data).encode("cp1250")
    monkeypatch.setattr(narrow_paths, "_ANSI", "cp1252")
    assert (type(data)(espeak.narrow_path(data).decode("cp1252")) / "phontab").read_text() == "sounds"


def test_a_word_of_a_million_letters_is_reported_by_its_start(problems):
    Lexicon({}, "espeak").covering(["a" * 1_000_000])
    assert list(problems) == ["a" * 60 + "… (1,000,000 characters)"]


@pytest.mark.parametrize(
    ("text", "known", "pieces"),
    [
        ("เรียนภาษาไทยที่บ้าน", "", "เรียน ภา ษา ไทย ที่ บ้าน"),
        ("ความจริงกลับมาก", "มา", "ความจริงกลับ มาก"),  # a known word is not taken out of a syllable
        ("คนจนมา", "คน จน มา", "คน จน มา"),
        ("မြန်မာစာကမ္ဘာ", "", "မြန် မာ စာ ကမ္ဘာ"),
        ("ភាសាខ្មែរ", "", "ភា សាខ្មែរ"),
        ("ພາສາລາວ", "", "ພາ ສາ ລາວ"),
        ("きょうはがっこう", "", "きょ う は がっ こ う"),
    ],
)
def test_a_script_without_spaces_is_never_cut_inside_a_syllable(text, known, pieces):
    assert segment(text, known.split()) == pieces.split()


def test_results_have_spaces_only_where_the_transcripts_do():
    unspaced, spaced = trained_on("เรียนภาษาไทยที่บ้าน"), trained_on("เรียน ภาษา ไทย ที่ บ้าน")
    assert unspaced.orthography.join(unspaced.tokenize("ภาษาไทย")) == "ภาษาไทย"
    assert spaced.orthography.join(spaced.tokenize("ภาษา ไทย")) == "ภาษา ไทย"
    assert said(unspaced, "ที่") == "ท ี่" and said(unspaced, "ไทย") == "ท ไ ย"


def test_a_lexicon_that_was_stored_without_an_orthography_reads_text_as_it_did():
    fields = json.loads(Lexicon({"wi:": ["w i"], "ma1": ["m a 1"]}, "graphemes").as_bytes)
    del fields["orthography"]
    lexicon = Lexicon.from_bytes(json.dumps(fields).encode())
    assert read(lexicon, "wi: ma˧mi a=mi ‘ma mi’ ไทย") == "wi ma mi a = mi ma mi ไ ท ย"
    assert said(lexicon, "mi1") == "m i 1"
    assert fitted_to(lexicon, ["wa:m wi:m mi:m"]) is lexicon

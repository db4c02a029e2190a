import pytest

import ssa
from ssa.text.languages import voice_for
from ssa.text.reading import read_text, written_in

CZECH, RUSSIAN = "Příliš žluťoučký kůň úpěl ďábelské ódy", "Съешь ещё этих мягких французских булок"


@pytest.mark.parametrize(
    ("spellings", "voice"),
    [
        ("en-us en_US en_US.UTF-8 en-CA", "en-US"),
        ("en-gb EN-GB en-AU", "en"),
        ("de de-DE deu ger German", "de"),
        ("fr fr-fr", "fr"),
        ("pt pt-pt", "pt"),
        ("pt_BR", "pt-BR"),
        ("es-mx es-419", "es-419"),
        ("zh cmn zh-Hans-CN", "cmn"),
        ("no nb nor", "nb"),
        ("kok", "kok"),
    ],
)
def test_any_spelling_of_a_language_finds_its_voice(spellings, voice):
    assert {voice_for(spelling).rpartition("/")[2] for spelling in spellings.split()} == {voice}


@pytest.mark.parametrize(("typed", "meant"), [("cz", "cs for Czech"), ("germn", "de for German"), ("en-uss", "en-us")])
def test_a_near_miss_gets_a_suggestion(typed, meant):
    with pytest.raises(ssa.InputError, match=f"Did you mean {meant}"):
        voice_for(typed)


@pytest.mark.parametrize(
    ("text", "page", "language"),
    [
        ("“It’s so” – he said…", "cp1252", None),
        ("Où est la fenêtre", "cp1252", "fr"),
        ("Schöne Grüße aus Köln", "mac-roman", "de"),
        (CZECH, "cp1250", "cs"),
        (CZECH, "iso8859-2", "cs"),
        (RUSSIAN, "cp1251", "ru"),
        (RUSSIAN, "koi8-r", "ru-RU"),
        ("Işık ağaç", "cp1254", "tr"),
        ("東京へ行きます", "shift_jis", "ja"),
    ],
)
def test_a_code_page_is_read_where_the_likely_ones_agree_or_the_language_settles_it(lay, text, page, language):
    with written_in(language):
        assert read_text(lay({"a.txt": text.encode(page)}) / "a.txt") == text


def test_otherwise_the_message_shows_the_readings_to_choose_from(lay):
    root = lay({"a.txt": "one\nčaj\n".encode("cp1250"), "b.txt": "čaj"})
    with pytest.raises(ssa.InputError, match=r"line 2: .*encoding=cp1252 gives 'èaj', encoding=cp1250 gives 'čaj'"):
        read_text(root / "a.txt")
    assert read_text(root / "a.txt", "cp1250") == "one\nčaj\n"
    assert read_text(root / "b.txt", "cp1250") == "čaj"  # a Unicode file among them is left alone


def test_damaged_unicode_is_not_taken_for_a_code_page(lay):
    with written_in("cs"), pytest.raises(ssa.InputError, match="damaged, mixes encodings"):
        read_text(lay({"a.txt": CZECH.encode() + b"\xe8"}) / "a.txt")


def test_language_settles_the_code_page_of_a_corpus(lay, run):
    root = lay({"in/t.csv": "audio,speaker\na,Čeněk\n".encode("cp1250")}) / "in/t.csv"
    assert list(ssa.read_corpus(root, language="cs").speakers) == ["Čeněk"]
    assert "Choose from Čeněk" in run("train", data=root, language="cs", speakers="nobody", fails=True)

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ssa
from ssa.text.languages import voice_for
from ssa.text.reading import decode, read_text, written_in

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
        ("“Will we ever forget it.”", "cp1252", None),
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


@given(st.binary(max_size=30), st.sampled_from([None, "de", "cs", "ru", "ja", "xyz"]))
def test_any_bytes_give_text_or_a_message_in_any_language(data, language):
    try:
        with written_in(language):
            assert "\0" not in decode(data, Path("a.txt"))
    except ssa.InputError as error:
        assert str(error).startswith("a.txt")


def test_otherwise_the_message_shows_the_readings_to_choose_from(lay):
    root = lay({"a.txt": "one\nčaj\n".encode("cp1250"), "b.txt": "čaj"})
    with pytest.raises(ssa.InputError, match=r"line 2: .*encoding=cp1252 gives 'èaj', encoding=cp1250 gives 'čaj'"):
        read_text(root / "a.txt")
    assert read_text(root / "a.txt", "cp1250") == "one\nčaj\n"
    assert read_text(root / "b.txt", "cp1250") == "čaj"  # a Unicode file among them is left alone


@pytest.mark.parametrize(
    ("texts", "page", "language"),
    [
        (["“Oh”, I said.", "It’s so.", "•"], "cp1252", None),
        (["už", CZECH], "iso8859-2", "cs"),  # alone, the first would be taken for cp1250's `uľ`
        (["да", RUSSIAN], "koi8-r", "ru"),
    ],
)
def test_a_folders_files_are_judged_together(lay, texts, page, language):
    root = lay({f"{n}.txt": text.encode(page) for n, text in enumerate(texts)} | {"unicode.txt": "žluť"})
    with written_in(language):
        assert [read_text(root / f"{n}.txt") for n in range(len(texts))] == texts


def test_a_file_that_differs_from_its_neighbours_keeps_its_own_code_page(lay):
    root = lay({"a.txt": (CZECH * 9).encode("cp1250"), "b.txt": CZECH.encode("iso8859-2")})
    with written_in("cs"):
        assert read_text(root / "b.txt") == CZECH


def test_damaged_unicode_is_not_taken_for_a_code_page(lay):
    with written_in("cs"), pytest.raises(ssa.InputError, match="damaged, mixes encodings"):
        read_text(lay({"a.txt": CZECH.encode() + b"\xe8"}) / "a.txt")


def test_language_settles_the_code_page_of_a_corpus(lay, run):
    root = lay({"in/t.csv": "audio,speaker\na,Čeněk\n".encode("cp1250")}) / "in/t.csv"
    assert list(ssa.read_corpus(root, language="cs").speakers) == ["Čeněk"]
    assert "Choose from Čeněk" in run("train", data=root, language="cs", speakers="nobody", fails=True)

"""A language's own writing, from `ssa train` to the results."""

import csv
import re
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
from conftest import lacking, quick

import ssa
from ssa.acoustic.tying import PHONE

pytestmark = pytest.mark.slow


def respelled(text):
    """With a tone that can be heard, since it stands for another vowel, and with a colon for length."""
    return re.sub("ee|ea", "i:", text.lower()).replace("o", "a˥").replace("u", "a˩")


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.fixture(scope="module")
def toned(training_speech, tmp_path_factory):
    speech = training_speech.only(replace(u, text=respelled(u.text)) for u in training_speech.utterances[:72])
    ssa.train(speech, recipe=quick("mono")).save(folder := tmp_path_factory.mktemp("toned"))
    return folder


@pytest.fixture
def takes(voice):
    for path in voice.glob("*.txt"):
        path.write_text(respelled(path.read_text()), encoding="utf-8")
    return voice


def test_the_tones_of_a_vowel_share_a_tree_that_splits_them(toned):
    tying = ssa.Model.load(toned).tying
    phones = [tying.phones.numbers[name] for name in ("a", "a˥", "a˩")]
    assert len({tuple(tying.roots[phone]) for phone in phones}) == 1
    assert set(tying.asks) == {-1, PHONE}
    assert len(set(tying(np.array([(phone, 1, 0, 0, 0) for phone in phones])))) == 3


def test_results_keep_the_signs_and_are_scored_with_and_without_tone(run, toned, takes):
    typed = [word.strip(".,?") for path in sorted(takes.glob("*.txt")) for word in path.read_text("utf-8").split()]
    aligned = run("align", model=toned, data=takes)
    assert [line.split()[4] for line in (aligned / "words.ctm").read_text("utf-8").splitlines()] == typed
    run("decode", model=toned, data=takes, lm="subwords")
    assert 0 < run.metrics["toneless_letter_error_rate"] != run.metrics["letter_error_rate"]
    assert "Without tone, word error" in run.printed.err


def test_new_words_of_a_language_model_are_said_by_the_models_own_rules(toned, lay, problems):
    recognizer = ssa.Recognizer(ssa.Model.load(toned), lay({"a.txt": "sa˥˩ti: ka˥\nka˥ ka˥\n"}) / "a.txt")
    assert recognizer.decoder.lexicon.entries["sa˥˩ti:"] == ["s a t iː"]
    assert not problems


def test_check_prints_the_alphabet_and_takes_it_back_edited(run, toned, takes):
    found = run("check", data=takes, model=toned) / "alphabet.csv"
    assert re.search(r"Letters, .* ˥ \d+", " ".join(run.printed.err.split()))
    assert {row["spelling"]: row["role"] for row in rows(found)}["˥"] == "letter"
    found.write_text(found.read_text("utf-8").replace("˩,˩,", "˩,silent,"), "utf-8")
    model = ssa.Model.load(run("train", "recipe.stages.2.iterations=1", data=takes, orthography=found))
    assert {"a˥", "a˩"} & set(model.lexicon.phones) == {"a˥"}


def test_a_stray_dictionary_above_the_corpus_is_passed_over(run, toned, takes):
    word = (takes / "take0.txt").read_text("utf-8").split()[0]
    (takes.parent / "stray.dict").write_text(f"{word} q9 q8\nzebra z e b r a\n", "utf-8")
    run("align", model=toned, data=takes)
    assert "stray.dict" not in run.printed.err
    run("check", data=takes)
    assert run.metrics["missing_words"] == 0


def test_a_ready_model_aligns_by_a_table_of_letters(run, voice, lay):
    table = lay(
        {"letters.csv": "".join(f"{c},{c}\n" for c in "abdefhijklmnoprstuvwz") + "c,k\ng,ɡ\nq,k\nx,k s\ny,i\nth,θ\n"}
    )
    out = run("align", model="english-mfcc", data=voice / "take0.flac", orthography=table / "letters.csv")
    assert "TH" in (out / "phones.ctm").read_text().split()


def test_japanese_is_aligned_by_words_and_written_without_spaces(run, tmp_path):
    if not find_spec("sudachipy"):
        lacking("ssa[ja]")
    import soundfile

    from ssa.text import espeak

    soundfile.write(
        tmp_path / "a.wav", espeak.synthesize("わたしわ がっこうえ いきます", "ja", 150, 50), espeak.SAMPLE_RATE
    )
    (tmp_path / "a.txt").write_text("私は学校へ行きます。", "utf-8")
    keys = {"model": "english-mfcc", "data": tmp_path / "a.wav", "language": "ja"}
    assert [row["word"] for row in rows(run("align", **keys) / "words.csv")] == [
        "私",
        "は",
        "学校",
        "へ",
        "行き",
        "ます。",
    ]
    (tmp_path / "ref").write_text("a 私は学校へ\n", "utf-8")
    (tmp_path / "hyp").write_text("a 私 は 学生へ\n", "utf-8")
    run("score", ref="ref", hyp="hyp")
    assert (run.metrics["tokens"], run.metrics["errors"]) == (5, 1)

"""The models that come with ssa, on real speech."""

import csv
import json
import shutil

import numpy as np
import pytest

import ssa
from ssa.acoustic.ready import FOLDER, READY
from ssa.api.models import corpus_lm
from ssa.text.lexicon import phone_sets

pytestmark = pytest.mark.slow

# Users' profiles name their model by this, so a released one never changes: a better one gets a new name.
FINGERPRINTS = {"english": "1fd3b3f8370cf8f05e72f6a4", "english-mfcc": "0ce04426750951cee45c6393"}


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def copied(source, count, folder):
    folder.mkdir()
    for utterance in ssa.read_corpus(source).utterances[:count]:
        (folder / utterance.audio.name).symlink_to(utterance.audio)
        (folder / f"{utterance.audio.stem}.txt").write_text(utterance.text, encoding="utf-8")
    return folder


@pytest.mark.parametrize("name", READY)
def test_it_is_small_unchanged_and_holds_no_words(name):
    assert sum(path.stat().st_size for path in (FOLDER / name).iterdir()) < 5e6
    stored = ssa.Model.load(FOLDER / name)
    assert not stored.lexicon.entries and not stored.lexicon.counts and list(stored.language_models) == ["phones"]
    assert ssa.Model.load(name).fingerprint == FINGERPRINTS[name]


def test_a_folder_of_that_name_comes_first_if_it_holds_a_model(mono, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "english").mkdir()
    ssa.Model.load("english").save("copy")
    assert ssa.Model.load("copy").fingerprint == FINGERPRINTS["english"]
    mono.save("english")
    assert ssa.Model.load("english").fingerprint == mono.fingerprint


@pytest.mark.parametrize(("keys", "ceiling"), [({}, 0.022), ({"model": "english-mfcc"}, 0.028)])
def test_word_boundaries_are_near_the_phoneticians(run, corpora, tmp_path, keys, ceiling, request):
    if not keys:
        request.getfixturevalue("whisper_base")
    (data := tmp_path / "data").mkdir()
    truth = []
    for number, utterance in enumerate(ssa.read_corpus(corpora / "timit").utterances[::8]):
        lines = [line.split() for line in utterance.audio.with_suffix(".wrd").read_text().splitlines()]
        shutil.copy(utterance.audio, data / f"{number}{utterance.audio.suffix}")
        (data / f"{number}.txt").write_text(" ".join(word for _, _, word in lines))
        truth += [(int(first) / 16_000, int(end) / 16_000) for first, end, _ in lines]
    out = run("align", data=data, **keys)
    found = [(float(row["start"]), float(row["end"])) for row in rows(out / "words.csv")]
    assert abs(np.array(found) - truth).mean() < ceiling
    assert "does not look like English" not in run.printed.err


def test_it_adapts_and_recognises_with_no_other_key(run, corpora, whisper_base, tmp_path):
    out = run("adapt", data=copied(corpora / "arctic/kathleen", 14, tmp_path / "kathleen"), test=10)
    assert max(run.metrics["error_rate"], run.metrics["before"]["error_rate"]) < 20
    (profile,) = ssa.read_profiles(out, ssa.Model.load("english")).values()
    assert [method for method, _ in profile.steps] == ["borrow", "tree-mllr", "tree-map"]


def test_czech_aligns_with_its_language_and_draws_a_warning_without(run, corpora, tmp_path):
    keys = {"model": "english-mfcc", "data": copied(corpora / "czech/test", 12, tmp_path / "czech")}
    run("align", **keys)
    assert "does not look like English" in run.printed.err
    (keys["data"] / "aztec-bot-m-vidim.txt").write_text("Křišťálová schůze čtvrtých hasičů.", encoding="utf-8")
    out = run("align", **keys, language="cs")
    assert "aztec-bot-m-vidim.opus fits its transcript poorly" in run.printed.err
    assert "does not look like English" not in run.printed.err
    assert np.mean([row["start"] != "" for row in rows(out / "words.csv")]) > 0.95
    assert "set aside" not in (out / "problems.csv").read_text(encoding="utf-8")
    assert "knows no text in language=cs. Give lm=" in run("decode", **keys, language="cs", fails=True)


def test_it_starts_a_model_of_czech(run, corpora, tmp_path):
    (tmp_path / "none.yaml").write_text("priors: false\nstages: [{iterations: 0}]")
    data = copied(corpora / "czech/test", 12, tmp_path / "czech")
    out = run("train", data=data, language="cs", model="english-mfcc", recipe=tmp_path / "none.yaml")
    assert "r̝" in json.loads((out / "model.json").read_bytes())["phones"]["names"]
    warm, borrowing = ssa.Model.load(out), ssa.Model.load("english-mfcc").in_language("cs")
    speech = ssa.Speech.load(ssa.read_corpus(data), warm.features)
    ours, theirs = (
        [w.start for found in ssa.align(m, speech).values() for w in found.words] for m in (warm, borrowing)
    )
    assert np.mean(abs(np.array(ours) - theirs) <= 0.05) > 0.75


def test_another_language_keeps_no_english_word_and_every_ipa_letter_has_a_nearest_phone():
    lexicon = ssa.read_lexicon("english").for_language("cs")
    assert lexicon.covering(["my", "pes"]).entries == {"my": ["M IY"], "pes": ["P EH S"]}
    letters = (
        "pbtdʈɖcɟkɡqɢmɱnɳɲŋɴʙrʀⱱɾɽɸβfvθðszʃʒʂʐçʝxɣχʁħʕhɦɬɮʋɹɻjɰlɭʎʟʘǀǃǂǁɓɗʄɠʛʍwɥʜʢʡɕʑɺɧiyɨʉɯuɪʏʊeøɘɵɤoəɛœɜɞʌɔæɐaɶɑɒ"
    )
    sounds = phone_sets.arpabet_map(lexicon.phones, foreign=True)
    assert [letter for letter in letters if not phone_sets.convert((letter,), sounds)] == []


@pytest.mark.parametrize(
    ("words", "bigrams", "is_used"), [(100, 500, True), (20_000, 10**5, False), (10**5, 10**7, True)]
)
def test_a_corpus_keeps_its_language_model_unless_it_is_a_smaller_general_one(mono, tmp_path, words, bigrams, is_used):
    (lm := tmp_path / "lm.arpa").write_text(f"\\data\\\nngram 1={words}\nngram 2={bigrams}\n")
    corpus = ssa.Corpus(tmp_path, (), language_model=lm)
    assert corpus_lm(mono, corpus) == lm
    assert corpus_lm(mono.replace(default_lm="english"), corpus) == (lm if is_used else None)

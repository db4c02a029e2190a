"""What a release stored must open, and decode alike, in every later release. Never regenerate these files."""

import json
from pathlib import Path

import pytest
import torch

import ssa
from ssa.adaptation.bank import Bank
from ssa.estimation.statistics import Statistics
from ssa.storage.tensors import FORMAT_VERSION

FOLDERS = sorted((Path(__file__).parent / "data").glob("format-*"))
MODELS = [path.parent for folder in FOLDERS for path in sorted(folder.glob("*/model.json"))]


@pytest.mark.parametrize("folder", MODELS, ids=lambda folder: f"{folder.parent.name}-{folder.name}")
def test_a_stored_model_and_profile_still_decode_the_same(folder):
    model, expected = ssa.Model.load(folder), json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    encoder = model.features.encoder and folder.parent / model.features.encoder
    speech = ssa.Speech.load(ssa.read_corpus(folder.parent / "synthetic_f4"), model.features, encoder=encoder)
    for lm in expected["plain"]:
        recognizer = ssa.Recognizer(model, lm, ssa.SearchSettings(**expected["search"]))
        for name, profiles in (("plain", {}), ("adapted", ssa.read_profiles(folder, model))):
            (heard,) = recognizer.decode(speech, profiles, two_pass=False).values()
            assert heard.words == expected[name][lm]["words"]
            assert [token.start for token in heard.tokens] == pytest.approx(expected[name][lm]["starts"], abs=0.011)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_stored_priors_and_a_stored_bank_open_whole(folder):
    model = ssa.Model.load(folder / "sat")
    assert set(model.priors) >= {"basis", "tree"}
    bank = Bank.load(folder / "sat/bank", model)
    again = Statistics.total(Statistics.of(model.unadapted, *parts[2:]) for parts in bank.speech([0, 1]))
    torch.testing.assert_close(again.tensors, bank.canonical([0, 1]).tensors, atol=0.1, rtol=1e-2)
    assert (bank.voices.states, len(bank.transforms)) == (2, 2)


def test_every_format_version_has_its_folder_with_every_kind_of_density():
    assert [folder.name for folder in FOLDERS] == [f"format-{n + 1}" for n in range(FORMAT_VERSION)]
    assert {ssa.Model.load(folder).emissions.kind for folder in MODELS} == {"diagonal", "full", "discrete"}


@pytest.mark.parametrize(
    ("name", "words", "phones"),
    [
        ("sat", (14, 2, 170), (8, 0, 80)),
        ("syllable", (10, 0, 130), (5.5, -2, 50)),
        ("discrete", (6, 2, 90), (5, 0, 50)),
    ],
)
def test_format_1_models_keep_the_search_weights_of_their_release(name, words, phones):
    weights = ssa.Model.load(FOLDERS[0] / name).search_weights
    assert (weights["word"], weights["phone"]) == (words, phones)


def test_a_stored_orthography_still_reads_text_the_same():
    lexicon = ssa.Model.load(FOLDERS[2] / "sat").lexicon
    words = lexicon.tokenize("Se: Cáce said: mix=ed")
    assert words == ["Se:", "cáce", "said", "mix=ed"]
    assert " ".join(lexicon.covering(words).phones_of(words)) == "θ eː k á s s a i d m i k s e d"

"""What a release stored must open, and decode alike, in every later release. Never regenerate these files."""

import json
from pathlib import Path

import pytest

import ssa
from ssa.acoustic.storage import FORMAT_VERSION

FOLDERS = sorted((Path(__file__).parent / "data").glob("format-*"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_stored_model_and_profile_still_decode_the_same(folder):
    model, expected = ssa.Model.load(folder), json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    speech = ssa.Speech.load(ssa.read_corpus(folder / "synthetic_f4"), model.features)
    assert model.first_pass is not None
    assert set(model.priors) >= {"basis", "tree"}
    for name, profiles in (("plain", {}), ("adapted", ssa.read_profiles(folder, model))):
        for lm in ("words", "phones"):
            (heard,) = (
                ssa.Recognizer(model, lm, ssa.SearchSettings(**expected["search"]))
                .decode(speech, profiles, two_pass=False)
                .values()
            )
            assert heard.words == expected[name][lm]["words"]
            assert [token.start for token in heard.tokens] == pytest.approx(expected[name][lm]["starts"], abs=0.011)


def test_every_format_version_has_its_folder():
    assert [folder.name for folder in FOLDERS] == [f"format-{n + 1}" for n in range(FORMAT_VERSION)]

import kaldiio
import pytest
import torch

import ssa
from ssa.adaptation.bank import Bank
from ssa.adaptation.context import Context
from ssa.adaptation.supervised import supervised
from ssa.search.spoken_words import reference_tokens
from ssa.settings.adaptation import GenerationSettings

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def bank(models, training_speech, tmp_path_factory):
    Bank.build(models("mono"), training_speech, 16).save(folder := tmp_path_factory.mktemp("bank"))
    return Bank.load(folder, models("mono"))


def adapted(model, bank, speech, method="generate", **keys):
    settings = ssa.AdaptationSettings(method=method, generate=GenerationSettings(**keys))
    return supervised(Context(model, settings, given_bank=bank), speech)


@pytest.mark.parametrize("by", ["map", "mllr"])
def test_mapped_statistics_agree_with_literally_generated_features(mono, bank, new_voices, by):
    speech = new_voices.only(new_voices.utterances[:5])
    mapped, literal = (
        adapted(mono, bank, speech, by=by, nearest=3, literal=own)["synthetic_f4"].changes for own in (False, True)
    )
    assert (mapped["means"] - mono.emissions.means).abs().mean() > 0.1
    torch.testing.assert_close(mapped, literal, atol=5e-3, rtol=1e-3)


def test_a_reference_speaker_is_most_similar_to_themselves_and_is_named(mono, bank, training_speech):
    for name in bank.speakers[::4]:
        own = training_speech.speakers[name]
        ((_, report),) = adapted(mono, bank, own.only(own.utterances[:6]), nearest=2)[name].steps
        assert report.note.startswith(f"references {name}, ")


@pytest.mark.parametrize("method", ["generate", "environment+generate", "inverse", "sat-like", "auto"])
def test_borrowing_helps_from_five_utterances(mono, bank, new_voices, method):
    recognizer, test = ssa.Recognizer(mono, "phones"), new_voices.only(new_voices.utterances[15:30])
    before, after = (
        ssa.score(
            reference_tokens(test.utterances, mono.lexicon, "phone"),
            {name: own.words for name, own in recognizer.decode(test, profiles).items()},
        )
        for profiles in (None, adapted(mono, bank, new_voices.only(new_voices.utterances[:5]), method))
    )
    assert after.total.accuracy > before.total.accuracy + 1


def test_the_bank_is_built_once_and_generated_features_are_exported(
    run, model_folder, demo, voice, tmp_path, monkeypatch
):
    keys = {
        "model": model_folder("sat"),
        "data": voice,
        "method": "generate",
        "bank": tmp_path / "bank",
        "generate.nearest": 1,
    }
    first = run("adapt", references=demo, reference_speakers="synthetic_f1+synthetic_m1", export="true", **keys)
    features = dict(kaldiio.load_ark(str(first / "generated" / "anna.ark")))
    assert (len(features), next(iter(features.values())).shape[1]) == (24, 40)
    assert [line.split()[0] for line in (first / "generated" / "anna.text").read_text().splitlines()] == list(features)
    assert "references synthetic_" in (first / "report.html").read_text()
    assert (run("adapt", **keys) / "profiles/anna.safetensors").read_bytes() == (
        first / "profiles/anna.safetensors"
    ).read_bytes()
    monkeypatch.delattr(Bank, "build")
    run("adapt", references=demo, reference_speakers="synthetic_f1+synthetic_m1", **keys)
    more = "synthetic_f1+synthetic_m1+synthetic_m2"
    assert "built from other references" in run("adapt", references=demo, reference_speakers=more, fails=True, **keys)
    assert "built for another model" in run("adapt", **keys | {"model": model_folder("mono")}, fails=True)
    assert "Give references=" in run("adapt", model=model_folder("mono"), data=voice, method="generate", fails=True)

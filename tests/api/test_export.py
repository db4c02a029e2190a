"""A system in one file, which works with no network, no cache and no encoder beside it."""

import json
import random
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest
import torch
import transformers
from tiny_encoders import CONFIGS, tiny

import ssa
from ssa.features.encoders.integers import has_fast_integers
from ssa.features.encoders.loading import find_weights
from ssa.features.encoders.running import Runner
from ssa.storage.bundles import ENCODER, write_bundle

CPU = torch.device("cpu")


def frames(weights, wave):
    ((_, found),) = Runner(weights.load([1, 2], CPU), CPU)([("wave", wave)])
    return found.astype(np.float32)


def bundled(network, folder):
    network.save_pretrained(folder / "source")
    original = find_weights(ssa.FeatureSettings(), folder / "source")
    original.stored([1, 2]).save(folder / "parts" / ENCODER, "encoder")
    write_bundle(folder / "one.ssa", folder / "parts")
    return original, find_weights(ssa.FeatureSettings(), folder / "one.ssa")


@pytest.mark.parametrize("architecture", CONFIGS)
def test_each_kind_of_encoder_gives_the_same_frames_from_the_file(architecture, tmp_path):
    (original, packed), wave = bundled(tiny(architecture), tmp_path), 0.1 * torch.randn(9000)
    np.testing.assert_allclose(frames(packed, wave), frames(original, wave), atol=5e-3)
    assert packed.checksum == original.checksum


def test_wide_layers_take_a_byte_a_weight_and_are_not_rounded_twice(tmp_path):
    sizes = {"hidden_size": 256, "intermediate_size": 256, "num_hidden_layers": 2, "num_attention_heads": 2}
    network = transformers.Wav2Vec2BertModel(transformers.Wav2Vec2BertConfig(**sizes)).eval()
    (original, packed), wave = bundled(network, tmp_path), 0.1 * torch.randn(9000)
    assert (tmp_path / "one.ssa").stat().st_size < 1.3 * network.num_parameters()
    apart = np.abs(frames(packed, wave) - frames(original, wave)).mean()
    assert apart < (1e-3 if has_fast_integers(CPU) else 0.05)


def test_a_key_that_would_fetch_code_is_not_read(tmp_path):
    (original, _), wave = bundled(tiny("whisper"), tmp_path), 0.1 * torch.randn(9000)
    facts = json.loads((described := tmp_path / "parts/encoder.json").read_text())
    facts["config"] |= dict.fromkeys(["attn_implementation", "_attn_implementation"], "no such attention")
    described.write_text(json.dumps(facts))
    write_bundle(tmp_path / "two.ssa", tmp_path / "parts")
    packed = find_weights(ssa.FeatureSettings(), tmp_path / "two.ssa")
    np.testing.assert_allclose(frames(packed, wave), frames(original, wave), atol=5e-3)


@pytest.mark.slow
def test_the_file_alone_transcribes_as_the_system_did(run, encoder_folder, voice, recipes, tmp_path):
    corpus, encoder = ssa.read_corpus(voice), shutil.copytree(encoder_folder, tmp_path / "encoder")
    recipe = replace(short := recipes("encoder"), stages=short.stages[:1] + short.stages[3:4], priors=False)
    train, test = corpus.only(corpus.utterances[:6]), corpus.only(corpus.utterances[6:])
    system = ssa.System.train(train, encoder=encoder, recipe=recipe, test=test)
    (tmp_path / "text.txt").write_text("\n".join(utterance.text for utterance in corpus.utterances))
    system.adapt(train, method="map").save("system")
    before = ssa.load("system", lm="text.txt").transcribe(voice / "take0.flac").text
    run("export", model="system", lm="text.txt", licence="CC BY 4.0, for teaching", out="field/mine.ssa")
    error = f"letter error: {system.result.letter_error_rate:.1f}%"
    assert error in (card := zipfile.ZipFile("field/mine.ssa").read("README.txt").decode())
    assert "CC BY 4.0, for teaching" in card and str(tmp_path) not in card
    assert "exists already" in run("export", model="system", out="field/mine.ssa", fails=True)
    assert "ends in .ssa" in run("export", model="system", out="mine", fails=True)
    assert [path.name for path in (tmp_path / "field").iterdir()] == ["mine.ssa"]

    shutil.rmtree(encoder), shutil.rmtree("system"), (tmp_path / "text.txt").unlink()
    moved = ssa.load((tmp_path / "field/mine.ssa").rename(tmp_path / "moved.ssa"), cache=tmp_path / "empty")
    assert moved.transcribe(voice / "take0.flac").text == before != "" and list(moved.profiles) == ["anna"]
    again = ssa.Speech.load(test, encoder=tmp_path / "moved.ssa")
    assert again.settings.encoder_layers == system.model.features.encoder_layers


def test_a_damaged_file_is_refused_by_name(mono, tmp_path):
    ssa.load(mono).export(whole := tmp_path / "whole.ssa")
    data, chance = whole.read_bytes(), random.Random(0)
    assert ssa.load(whole).model.fingerprint == mono.fingerprint
    flipped = [
        data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :] for at in chance.sample(range(2000, len(data) - 999), 5)
    ]
    for number, damaged in enumerate([b"", b"text", data[: len(data) // 2], *flipped]):
        (path := tmp_path / f"{number}.ssa").write_bytes(damaged)
        with pytest.raises(ssa.InputError, match=f"{number}.ssa is cut short or damaged"):
            ssa.load(path)
    with pytest.raises(ssa.InputError, match=r"absent\.ssa does not exist"):
        ssa.load(tmp_path / "absent.ssa")

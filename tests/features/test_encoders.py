import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import safetensors.torch
import torch
import transformers
from tiny_encoders import CONFIGS, tiny

import ssa
from ssa.features.encoders import integers, loading, running
from ssa.features.encoders.attention import Attention
from ssa.features.encoders.encoder import SHIFT, Encoder, frame_count
from ssa.features.encoders.integers import IntegerLinear, has_fast_integers, rounded_weights
from ssa.features.encoders.loading import find_weights
from ssa.features.encoders.running import Runner

CPU = torch.device("cpu")


def loaded(folder, layers):
    return find_weights(ssa.FeatureSettings(), folder).load(layers, CPU)


def encode(encoder, *waves):
    parts = list(Runner(encoder, CPU)(enumerate(waves)))
    return [np.concatenate([frames for key, frames in parts if key == n], 1) for n in range(len(waves))]


def unit(frames):
    return torch.nn.functional.layer_norm(frames, frames.shape[-1:]).detach().numpy()


@pytest.mark.parametrize("architecture", [name for name in CONFIGS if name not in ("whisper", "w2v-bert")])
def test_the_wav2vec2_family_gives_the_hidden_states_of_transformers(architecture, tmp_path):
    model, wave = tiny(architecture), 0.1 * torch.randn(9000)
    model.save_pretrained(tmp_path)
    inputs = transformers.Wav2Vec2FeatureExtractor()(wave.numpy(), sampling_rate=16000, return_tensors="pt")
    expected = model(inputs.input_values, output_hidden_states=True).hidden_states
    (found,) = encode(loaded(tmp_path, [1, 2]), wave)
    np.testing.assert_allclose(found, unit(torch.cat(expected[1:3])), atol=5e-3)


@pytest.mark.parametrize("samples", [9040, 9200])  # an even and an odd number of spectra
def test_w2v_bert_gives_the_hidden_states_of_transformers(samples, tmp_path):
    model, wave = tiny("w2v-bert"), 0.1 * torch.randn(samples)
    model.save_pretrained(tmp_path)
    centred = np.pad(wave.numpy(), 80, "reflect")
    inputs = transformers.SeamlessM4TFeatureExtractor()(centred, sampling_rate=16000, return_tensors="pt")
    expected = model(inputs.input_features[:, : frame_count(samples)], output_hidden_states=True).hidden_states
    (found,) = encode(loaded(tmp_path, [1, 2]), wave)
    np.testing.assert_allclose(found, unit(torch.cat(expected[1:3])), atol=5e-3)


def test_whisper_gives_the_spectra_and_hidden_states_of_transformers(encoder_folder):
    encoder, wave = loaded(encoder_folder, [1]), 0.1 * torch.randn(30 * 16000)
    theirs = transformers.WhisperFeatureExtractor()(wave.numpy(), sampling_rate=16000, return_tensors="pt")
    centred = torch.nn.functional.pad(wave[None], (200, 200), "reflect")[0]
    torch.testing.assert_close(encoder.log_mel(centred)[:, :3000], theirs.input_features[0], atol=1e-3, rtol=0)
    encoder.log_mel = lambda _: theirs.input_features[0]
    expected = tiny("whisper").encoder(theirs.input_features, output_hidden_states=True).hidden_states[1]
    np.testing.assert_allclose(encoder([wave])[0].detach(), unit(expected[:, :1499]), atol=5e-3)


@pytest.mark.parametrize("architecture", CONFIGS)
def test_frames_do_not_depend_on_the_batch(architecture, tmp_path):
    tiny(architecture).save_pretrained(tmp_path)
    encoder, waves = loaded(tmp_path, [2]), [0.1 * torch.randn(size) for size in (400, 30_000, 5000)]
    for wave, together in zip(waves, encode(encoder, *waves)):
        assert together.shape == (1, frame_count(len(wave)), 32)
        np.testing.assert_allclose(together, encode(encoder, wave)[0], atol=5e-3)


def test_bfloat16_changes_frames_only_by_rounding(encoder_folder, monkeypatch):
    wave = 0.1 * torch.randn(16000)
    (exact,) = encode(loaded(encoder_folder, [2]), wave)
    monkeypatch.setattr(loading, "has_fast_integers", lambda device: False)
    monkeypatch.setattr(running, "has_fast_bfloat16", lambda device: True)
    assert 0 < np.abs(encode(loaded(encoder_folder, [2]), wave)[0] - exact).mean() < 0.02


@pytest.fixture(params=["short sums", "oneDNN"])
def in_integers(request, monkeypatch):
    if not has_fast_integers(CPU):
        pytest.skip("this processor has no quick products of integers")
    monkeypatch.setattr(integers, "PAYS", request.param == "short sums")
    return lambda linear, *then: IntegerLinear(*rounded_weights(linear.weight.detach()), linear.bias.detach(), *then)


def test_a_linear_layer_in_integers_is_within_its_rounding_of_the_floats(in_integers):
    linear, frames = torch.nn.Linear(256, 32), torch.randn(17, 256) * torch.logspace(-3, 3, 17)[:, None]
    frames[1] = 0.0
    expected, found = linear(frames).detach(), in_integers(linear)(frames)
    assert ((found - expected).norm(dim=1) < 0.03 * expected.norm(dim=1)).all()
    assert torch.equal(in_integers(linear)(frames[13:14]), found[13:14])


def test_the_largest_sums_that_can_occur_do_not_overflow(in_integers):
    linear = torch.nn.Linear(256, 32)
    linear.weight.data[:4] = torch.stack([torch.ones(256), *(1.0 * (torch.arange(256) % n == 0) for n in (2, 4, 64))])
    frames = torch.cat([linear.weight.data, -linear.weight.data])  # each in line with one output's weights
    expected, found = (own(frames).detach().view(2, 32, 32).diagonal(0, 1, 2) for own in (linear, in_integers(linear)))
    torch.testing.assert_close(found, expected, rtol=0.05, atol=0.01)


@pytest.mark.parametrize("activation", [torch.nn.SiLU, torch.nn.GELU])
def test_a_layer_in_integers_applies_torchs_activations(in_integers, activation):
    linear, frames = torch.nn.Linear(256, 32), torch.randn(40, 256) * torch.logspace(-1, 3, 40)[:, None]
    expected = activation()(in_integers(linear)(frames))
    torch.testing.assert_close(in_integers(linear, activation)(frames), expected, atol=1e-3, rtol=1e-5)


@pytest.mark.parametrize("distances", [0, 73])  # as Whisper and as w2v-BERT
def test_the_kernel_of_attention_gives_torchs_result_for_each_recording(distances):
    parts, lengths = [torch.nn.Linear(64, 64) for _ in "qkv"], [1, 150, 7, 33]
    attention = Attention(torch.nn.Identity(), parts, torch.nn.Identity(), torch.randn(distances, 32), left=64)
    frames = 3 * torch.randn(sum(lengths), 64)
    with torch.no_grad():
        expected = attention(frames, lengths)
        attention.by_kernel = True
        torch.testing.assert_close(attention(frames, lengths), expected, atol=1e-4, rtol=1e-4)


def test_a_wide_encoder_runs_in_integers_and_gives_nearly_the_same_frames(tmp_path, monkeypatch):
    if not has_fast_integers(CPU):
        pytest.skip("this processor has no quick products of integers")
    sizes = {"hidden_size": 256, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 256}
    transformers.Wav2Vec2BertModel(transformers.Wav2Vec2BertConfig(**sizes)).save_pretrained(tmp_path)
    (rounded,) = encode(loaded(tmp_path, [2]), wave := 0.1 * torch.randn(16000))
    monkeypatch.setattr(loading, "has_fast_integers", lambda device: False)
    assert 1e-3 < np.abs(encode(loaded(tmp_path, [2]), wave)[0] - rounded).mean() < 0.03


@pytest.mark.parametrize("width", [32, 256])  # in floats, and in integers
def test_the_top_layers_go_on_from_a_lower_ones_frames_and_have_the_gradient_of_floats(width, tmp_path, monkeypatch):
    sizes = {"hidden_size": width, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": width}
    model = transformers.Wav2Vec2BertModel(transformers.Wav2Vec2BertConfig(**sizes))
    model.encoder.layers[0].final_layer_norm.weight.data.uniform_(0.2, 3)
    model.encoder.layers[0].final_layer_norm.bias.data.normal_(0.1, 0.3)
    model.save_pretrained(tmp_path)
    lower, upper = torch.from_numpy(encode(loaded(tmp_path, [1, 2]), 0.1 * torch.randn(16000))[0]).float()

    def frames_and_gradient():
        top = find_weights(ssa.FeatureSettings(), tmp_path).top([1, 2], CPU)
        top.start_learning(torch.Generator().manual_seed(0))
        frames = top(lower, [len(lower)])[:, width:]
        return frames.detach(), torch.autograd.grad((frames * upper.roll(1, 1)).sum(), top.changes[1])[0]

    frames, gradient = frames_and_gradient()
    assert (frames - upper).square().mean() < 2e-3
    monkeypatch.setattr(loading, "has_fast_integers", lambda device: False)
    assert (frames_and_gradient()[1] - gradient).norm() < 0.05 * gradient.norm()


def test_a_long_recording_goes_in_windows_that_overlap_and_join_without_a_seam():
    class Clock(Encoder):
        def forward(self, waves):
            longest.append(max(map(len, waves)))
            return [torch.stack([w[::SHIFT], w[::SHIFT] - w[0]], 1)[None, : frame_count(len(w))] for w in waves]

    longest, wave = [], torch.arange(100 * 16000.0)
    times, since_window = encode(Clock(torch.nn.Identity(), [1]), wave)[0][0].T
    assert times.tolist() == [SHIFT * n for n in range(frame_count(len(wave)))]
    assert max(longest) < 29 * 16000
    assert since_window[100:].min() >= 2 * 16000


def test_any_module_serves_whatever_its_frame_rate(voice):
    class Bands(torch.nn.Module):
        def forward(self, waves):
            return torch.stft(waves, 64, 160, window=torch.hann_window(64), return_complex=True).abs().mT

    speech = ssa.Speech.load(ssa.read_corpus(voice), encoder=Bands())
    assert [speech.encodings[u.id][1].shape for u in speech.utterances] == [
        (speech.frames(u), 33) for u in speech.utterances
    ]
    with pytest.raises(ssa.InputError, match="encoder=module"):
        ssa.Speech.load(ssa.read_corpus(voice), speech.settings)
    with pytest.raises(ssa.InputError, match="does not return frames"):
        ssa.Speech.load(ssa.read_corpus(voice), encoder=torch.nn.Identity())


def test_jobs_side_by_side_encode_each_recording_once(encoder_folder, voice, tmp_path, monkeypatch):
    encoded, encode_batch = [], Runner._encode
    monkeypatch.setattr(Runner, "_encode", lambda self, batch: encoded.extend(batch) or encode_batch(self, batch))
    corpus, settings = ssa.read_corpus(voice), ssa.FeatureSettings(encoder=str(encoder_folder))
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(lambda _: ssa.Speech.load(corpus, settings, tmp_path / "cache"), range(2))
    top = ssa.Speech.load(corpus, replace(one.settings, encoder_layers=[2]), tmp_path / "cache")
    assert len(encoded) == len(corpus.utterances)
    for name, encoding in top.encodings.items():
        assert (encoding[2] == one.encodings[name][2]).all()
        assert (other.encodings[name][1] == one.encodings[name][1]).all()


def test_other_weights_than_a_models_own_are_refused(encoder_folder, voice, tmp_path):
    corpus = ssa.read_corpus(voice)
    settings = ssa.Speech.load(corpus, encoder=encoder_folder).settings
    assert ssa.Speech.load(corpus, settings, encoder=shutil.copytree(encoder_folder, tmp_path / "moved")).encodings
    tiny("whisper", seed=1).save_pretrained(tmp_path / "other")
    with pytest.raises(ssa.InputError, match=r"other does not have the weights that the model was trained on"):
        ssa.Speech.load(corpus, settings, encoder=tmp_path / "other")


def without_weights(folder):
    (folder / "model.safetensors").rename(folder / "model-00001-of-00002.safetensors")


def of_its_own_code(folder):
    (folder / "config.json").write_text(json.dumps({"model_type": "mine", "auto_map": {"AutoModel": "mine.Mine"}}))


def cut_short(folder):
    (folder / "model.safetensors").write_bytes((folder / "model.safetensors").read_bytes()[:2000])


def without_a_layer(folder):
    weights = safetensors.torch.load((folder / "model.safetensors").read_bytes())
    kept = {name: value for name, value in weights.items() if not name.startswith("encoder.layers.1")}
    safetensors.torch.save_file(kept, folder / "model.safetensors")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (without_weights, "lacks a part"),
        (of_its_own_code, "of type mine"),
        (cut_short, "cannot be loaded"),
        (without_a_layer, "lacks weights"),
        (lambda folder: (folder / "config.json").write_text("{"), "is damaged"),
    ],
)
def test_a_folder_that_is_unsafe_or_damaged_is_refused_by_name(encoder_folder, tmp_path, spoil, message):
    spoil(folder := shutil.copytree(encoder_folder, tmp_path / "spoilt"))
    with pytest.raises(ssa.InputError, match=f"spoilt.*{message}"):
        loaded(folder, [2])


def test_whisper_runs_without_importing_transformers(encoder_folder, voice):
    code = (
        "import sys, ssa.cli.commands, ssa.api.training, ssa.api.recognition\n"
        "ssa.Speech.load(ssa.read_corpus(sys.argv[1]), encoder=sys.argv[2]); sys.exit('transformers' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, voice, encoder_folder]).returncode == 0

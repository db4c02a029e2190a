import os
from dataclasses import replace

import kaldi_native_fbank as knf
import numpy as np
import pytest
import soundfile
import torch
import torchaudio
from toys import random_transforms

import ssa
from ssa.features import extraction
from ssa.features.front_end import FrontEnd
from ssa.features.mfcc import Mfcc
from ssa.features.pauses import find_cuts


@pytest.mark.parametrize(
    ("rate", "shift", "energy"), [(16000, 0.01, "log"), (16000, 0.01, "c0"), (12000, 0.008, "log"), (8000, 0.01, "c0")]
)
def test_mfccs_equal_kaldi_native_fbank(rate, shift, energy):
    wave = (
        0.05 * torch.randn(4 * rate) * torch.linspace(0.1, 1, 4 * rate)
        + 0.2 * torch.sin(torch.arange(4 * rate) / 7)
        + 0.03
    )
    options = knf.MfccOptions()
    options.frame_opts.samp_freq, options.frame_opts.frame_shift_ms, options.frame_opts.dither = (rate, 1000 * shift, 0)
    options.mel_opts.num_bins, options.use_energy = 23, energy == "log"
    peer = knf.OnlineMfcc(options)
    peer.accept_waveform(rate, (32768 * wave).tolist())
    peer.input_finished()
    mfcc = Mfcc(ssa.FeatureSettings(sample_rate=rate, frame_shift=shift, energy=energy, dither=0))
    np.testing.assert_allclose(mfcc(wave), [peer.get_frame(i) for i in range(peer.num_frames_ready)], atol=5e-3)
    torch.testing.assert_close(mfcc(torch.stack([wave.flip(0), wave]))[1], mfcc(wave), atol=1e-3, rtol=0)


@pytest.mark.parametrize(("deltas", "static_energy", "dim"), [(1, False, 25), (2, False, 38), (2, True, 39)])
def test_deltas_equal_torchaudio_in_the_papers_dimensions(deltas, static_energy, dim):
    cepstra = torch.randn(30, 13)
    first = torchaudio.functional.compute_deltas(cepstra.T)
    expected = torch.cat([cepstra.T, first, torchaudio.functional.compute_deltas(first)][: deltas + 1]).T[4:-4, -dim:]
    features = FrontEnd.with_deltas(ssa.FeatureSettings(deltas=deltas, static_energy=static_energy))(cepstra)
    assert features.shape == (30, dim)
    torch.testing.assert_close(features[4:-4], expected)


def test_the_compiled_projection_equals_the_plain_one():
    front_end = FrontEnd.with_deltas(ssa.FeatureSettings())
    cepstra = [torch.randn(frames, 13).numpy() for frames in (1, 6, 35)]
    arguments = cepstra, [part[0] for part in cepstra], [None, *random_transforms(2, 39)]
    fast = front_end.many(*arguments)
    torch.testing.assert_close(fast, front_end.double().many(*arguments).float(), atol=1e-5, rtol=1e-5)


def test_a_part_takes_no_speaker_statistics_from_the_rest(new_voices):
    speech = replace(new_voices, settings=replace(new_voices.settings, normalization="speaker"))
    few, front_end = list(speech.utterances[:2]), FrontEnd.with_deltas(speech.settings)
    assert speech.only(few).batch(few, front_end).features[:, :13].mean(0).abs().max() < 1e-3
    assert speech.batch(few, front_end).features[:, :13].mean(0).abs().max() > 0.1


def test_speech_with_other_features_than_the_models_is_refused(mono, voice):
    with pytest.raises(ssa.InputError, match=r"Use Speech.load\(corpus, model.features\)"):
        ssa.align(mono, ssa.Speech.load(ssa.read_corpus(voice), ssa.FeatureSettings(frame_shift=0.02)))


def test_times_do_not_drift_where_a_frame_is_no_whole_number_of_samples(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.random.default_rng(0).normal(0, 0.1, 60 * 11025), 11025)
    assert ssa.Speech.load(ssa.read_corpus(tmp_path)).seconds == pytest.approx(60, abs=0.03)


def test_the_cache_is_keyed_by_the_audio_and_the_settings(voice, tmp_path, monkeypatch):
    read, real = [], extraction.read_audio
    monkeypatch.setattr(
        extraction, "read_audio", lambda utterance, rate: read.append(utterance.id) or real(utterance, rate)
    )

    def load(**settings):
        read.clear()
        return ssa.Speech.load(ssa.read_corpus(voice), ssa.FeatureSettings(**settings), tmp_path / "cache")

    first = load()
    assert len(read) == 8
    assert np.array_equal(load(deltas=1).cepstra["take0"], first.cepstra["take0"])
    assert not read
    assert not first.cepstra["take0"].flags.writeable  # a view of the memory map
    status = (voice / "take0.flac").stat()
    (voice / "take0.flac").write_bytes((voice / "take1.flac").read_bytes())
    os.utime(voice / "take0.flac", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert np.array_equal(load().cepstra["take0"], first.cepstra["take1"])
    assert read == ["take0"]
    load(frame_shift=0.008)
    assert len(read) == 8


@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: data[:90] + b"xyzw" + data[94:], lambda data: b""]
)
@pytest.mark.parametrize("suffix", ["f32", "json"])
def test_a_damaged_cache_is_rebuilt(voice, tmp_path, damage, suffix):
    expected = ssa.Speech.load(ssa.read_corpus(voice))
    ssa.Speech.load(ssa.read_corpus(voice), cache=tmp_path / "cache")
    (path,) = (tmp_path / "cache").rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    again = ssa.Speech.load(ssa.read_corpus(voice), cache=tmp_path / "cache")
    assert all(np.array_equal(again.cepstra[name], own) for name, own in expected.cepstra.items())


def test_cuts_fall_in_pauses_of_200_ms_and_no_piece_is_too_long():
    energy = np.random.default_rng(0).normal(80, 2, 4000)
    for first, frames in ((0, 150), (500, 30), (900, 12), (1300, 60), (3900, 100)):
        energy[first : first + frames] = 30
    cuts = find_cuts(energy, 0.01, 0.2, 15.0)
    assert cuts[:3] == [0, 515, 1330]
    assert cuts[-1] == 4000
    assert max(np.diff(cuts)) <= 1500

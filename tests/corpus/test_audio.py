from dataclasses import replace

import numpy as np
import pytest
import soundfile
import torch
from scipy.signal import resample_poly

import ssa
from ssa.corpus import audio
from ssa.corpus.audio import read_audio
from ssa.corpus.utterances import Utterance


def tones(rate, seconds=2.0):
    t = np.arange(int(rate * seconds)) / rate
    return 0.3 * np.sin(2 * np.pi * 440 * t) + 0.2 * np.sin(2 * np.pi * 1230 * t)


@pytest.mark.parametrize(
    ("name", "kind", "subtype", "rate", "channels"),
    [
        ("a.wav", "WAV", "PCM_U8", 8000, 1),
        ("a.WAV", "WAV", "PCM_24", 48000, 2),
        ("a.wav", "WAV", "PCM_32", 44100, 1),
        ("a.wav", "WAV", "DOUBLE", 22051, 2),
        ("a.wav", "WAV", "ULAW", 8000, 1),
        ("a.Flac", "FLAC", "PCM_16", 96000, 2),
        ("a.ogg", "OGG", "VORBIS", 32000, 2),
        ("a.opus", "OGG", "OPUS", 48000, 1),
        ("a.MP3", "MP3", "MPEG_LAYER_III", 44100, 2),
        ("a.sph", "NIST", "PCM_16", 16000, 1),
    ],
)
def test_every_form_gives_the_same_samples(tmp_path, monkeypatch, name, kind, subtype, rate, channels):
    monkeypatch.setattr(audio, "_BLOCK", 1)  # so that there is a join between blocks
    soundfile.write(tmp_path / name, np.stack([tones(rate)] * channels, 1), rate, subtype, format=kind)
    (utterance,) = ssa.read_corpus(tmp_path).utterances
    np.testing.assert_allclose(
        read_audio(utterance, 16000)[1600:30000], tones(16000)[1600:30000], atol=0.002 if "PCM_2" in subtype else 0.06
    )


def test_channels_of_opposite_polarity_do_not_cancel(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.stack([tones(16000), -tones(16000)], 1), 16000)
    utterance = Utterance("a", "s", tmp_path / "a.wav")
    np.testing.assert_allclose(read_audio(utterance, 16000), tones(16000), atol=1e-3)
    np.testing.assert_allclose(
        read_audio(replace(utterance, channel=1, start=0.5, end=1.0), 16000), -tones(16000)[8000:16000], atol=1e-3
    )


def test_bad_audio_is_set_aside_with_its_reason_and_poisons_nothing(voice, problems):
    speech = soundfile.read(voice / "take0.flac")[0]
    soundfile.write(voice / "silent.wav", 0 * speech, 16000)
    soundfile.write(voice / "nan.wav", np.append(speech, np.nan), 16000, "FLOAT")
    soundfile.write(voice / "blip.wav", speech[5000:5100], 16000)
    soundfile.write(voice / "headless.wav", speech[:0], 16000)
    soundfile.write(voice / "loud.wav", (speech * 20).clip(-1, 1), 16000)
    soundfile.write(voice / "gaps.wav", np.pad(speech, 16000), 16000)
    (voice / "empty.wav").touch()
    (voice / "text.wav").write_text("not audio at all")
    for kind, suffix in (("WAV", "wav"), ("FLAC", "flac"), ("NIST", "sph"), ("MP3", "mp3"), ("OGG", "ogg")):
        soundfile.write(path := voice / f"cut-{suffix}.{suffix}", np.tile(speech, 3), 16000, format=kind)
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])

    loaded = ssa.Speech.load(ssa.read_corpus(voice))

    reasons = {
        "silent": "only digital silence",
        "nan": "not numbers",
        "blip": "less than one frame",
        "headless": "no samples",
        "loud": "clipped",
    }
    reasons |= {"empty": "is empty", "text": "cannot be read as audio"} | {
        f"cut-{s}": "cut short" for s in ("wav", "flac", "sph", "mp3", "ogg")
    }
    assert {name: reason for name, reason in reasons.items() if reason not in problems.get(name, "")} == {}
    assert {u.id for u in loaded.utterances} == {"loud", "gaps", *(f"take{n}" for n in range(8))}
    assert all(torch.tensor(own).isfinite().all() for own in loaded.cepstra.values())
    assert (
        loaded.cepstra["gaps"][:50].std(0).min() > 0.1
    )  # digital silence is no single point for a Gaussian to collapse on


def test_audio_past_the_limit_is_refused(voice, problems, monkeypatch):
    monkeypatch.setattr(audio, "LONGEST_AUDIO", 1)
    with pytest.raises(ssa.InputError, match="None of the audio"):
        ssa.Speech.load(ssa.read_corpus(voice))
    assert "Cut it into shorter files" in problems["take0"]


@pytest.mark.parametrize("rate", [8000, 48000])
def test_narrow_band_speech_draws_a_warning_even_after_upsampling(run, model_folder, voice, rate):
    run("decode", model=model_folder("mono"), data=voice)
    assert "narrow-band" not in run.printed.err
    for path in voice.glob("*.flac"):
        soundfile.write(path, resample_poly(resample_poly(soundfile.read(path)[0], 1, 2), rate, 8000), rate)
    run("decode", model=model_folder("mono"), data=voice)
    assert "8 recording(s) are narrow-band" in run.printed.err

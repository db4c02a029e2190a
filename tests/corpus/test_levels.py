from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

import ssa
from ssa.corpus.audio import is_clipped, read_audio
from ssa.corpus.levels import read_levelled, read_playable


@pytest.fixture
def speech(voice):
    samples = soundfile.read(voice / "take0.flac")[0]
    return samples / abs(samples).max()


@pytest.fixture
def saved(tmp_path):
    def saved(samples, decibels, subtype="FLOAT", rate=16000):
        soundfile.write(path := tmp_path / f"{decibels}{subtype}.wav", samples * 10 ** (decibels / 20), rate, subtype)
        return ssa.Utterance(path.stem, path.stem, path)

    return saved


def test_floats_give_the_same_words_and_times_at_any_level(speech, saved, voice, mono, problems):
    text = (voice / "take0.txt").read_text()
    utterances = [replace(saved(speech, decibels), text=text) for decibels in (-85, -67, -20, 3, 25)]
    loaded = ssa.Speech.load(ssa.Corpus(voice, tuple(utterances)), mono.features)
    first, *others = ([word[:3] for word in found.words] for found in ssa.align(mono, loaded).values())
    assert len(first) == len(text.split()) and others == [first] * 4
    assert problems == {}
    np.testing.assert_allclose(loaded.cepstra["-85FLOAT"], loaded.cepstra["25FLOAT"], atol=0.02)


def test_integers_are_left_alone_unless_they_are_very_quiet(speech, saved):
    for decibels in (-1, -30):
        ordinary = saved(speech, decibels, "PCM_16")
        assert read_levelled(ordinary, 16000).equal(read_audio(ordinary, 16000))
    np.testing.assert_allclose(
        read_levelled(saved(speech, -50, "PCM_24"), 16000), read_levelled(saved(speech, 0), 16000), atol=1e-4
    )


@pytest.mark.parametrize(("subtype", "decibels"), [("FLOAT", -60), ("PCM_24", -6)])
def test_a_pause_that_is_read_on_its_own_stays_quiet(speech, saved, subtype, decibels):
    whole = saved(np.append(np.random.default_rng(0).normal(0, 1e-3, 16000), speech), decibels, subtype)
    pause = read_levelled(replace(whole, end=1.0), 16000)
    np.testing.assert_allclose(pause, read_levelled(whole, 16000)[:16000], rtol=1e-5)
    assert pause.std() < 1e-3


def test_a_bang_does_not_set_the_level(speech, saved):
    plain = read_levelled(saved(speech, -1), 16000)
    speech[100] = 300
    loud = saved(speech, -2)
    playable = read_playable(loud, 16000)
    assert playable.max() == 1 and float(playable[200:].std() / plain[200:].std()) == pytest.approx(1, abs=0.2)


def test_clipping_is_told_from_loudness(speech, saved):
    assert not any(is_clipped(read_audio(saved(speech, decibels), 16000)) for decibels in range(0, 26, 2))
    clipped = (resample_poly(speech, 3, 1) * 6).clip(-1, 1)
    assert is_clipped(read_audio(saved(clipped, 0, "PCM_16", 48000), 16000))
    assert is_clipped(read_audio(saved((speech * 6).clip(-1, 1), 20), 16000))

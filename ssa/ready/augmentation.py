"""Copies of clean speech as it would sound in noise, in a room, or on the telephone. No word moves in time."""

import random
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from ssa import events
from ssa.corpus.audio import read_audio
from ssa.corpus.utterances import Utterance
from ssa.storage.files import atomic, file_name

RATE = 16_000
_SIGNAL_TO_NOISE = 5.0, 20.0  # dB
_REVERBERATION = 0.2, 0.8  # seconds in which a room's echo falls by 60 dB
_DIRECT_TO_ECHO = -2.0, 10.0  # dB
_TELEPHONE_BAND, _MU = (300, 3400), 255
_COPY = "-copy"
_TALKERS = 6  # in babble


def _decibels_below(sound: np.ndarray, speech: np.ndarray, decibels: float) -> np.ndarray:
    return sound * np.sqrt(np.mean(speech**2) / np.mean(sound**2)) * 10 ** (-decibels / 20)


def coloured_noise(length: int, chance: np.random.Generator) -> np.ndarray:
    """Anything from white hiss to a brown rumble."""
    hertz = np.fft.rfftfreq(length, 1 / RATE).clip(min=50)
    return np.fft.irfft(np.fft.rfft(chance.normal(size=length)) * hertz ** -chance.uniform(0, 1), length)


def in_noise(speech: np.ndarray, noise: np.ndarray, chance: np.random.Generator) -> np.ndarray:
    return speech + _decibels_below(noise, speech, chance.uniform(*_SIGNAL_TO_NOISE))


def in_a_room(speech: np.ndarray, chance: np.random.Generator) -> np.ndarray:
    time = np.arange(round((seconds := chance.uniform(*_REVERBERATION)) * RATE)) / RATE
    response = chance.normal(size=len(time)) * 10 ** (-3 * time / seconds) * (time > 0.003)
    echo = signal.fftconvolve(speech, response)[: len(speech)]
    return speech + _decibels_below(echo, speech, chance.uniform(*_DIRECT_TO_ECHO))


def on_the_telephone(speech: np.ndarray) -> np.ndarray:
    """Its band, at 8 kHz, in the eight bits of G.711."""
    band = signal.butter(4, _TELEPHONE_BAND, "bandpass", fs=RATE, output="sos")
    narrow = signal.resample_poly(signal.sosfiltfilt(band, speech), 1, 2)
    levels = np.round(127 * np.log1p(_MU * abs(narrow) / abs(narrow).max()) / np.log1p(_MU))
    restored = np.sign(narrow) * np.expm1(levels / 127 * np.log1p(_MU)) / _MU
    return signal.resample_poly(restored, 2, 1)[: len(speech)]


def _samples(utterance: Utterance) -> np.ndarray:
    return read_audio(utterance, RATE).double().numpy()


def _babble(others: Sequence[Utterance], length: int, chance: np.random.Generator) -> np.ndarray:
    talkers = [_samples(others[place]) for place in chance.integers(len(others), size=_TALKERS)]
    return np.sum([np.resize(np.roll(said, chance.integers(len(said))), length) / said.std() for said in talkers], 0)


def is_copy(utterance: Utterance) -> bool:
    return utterance.id.endswith(_COPY)


def augmented(utterances: Sequence[Utterance], share: float, folder: Path) -> list[Utterance]:
    """A changed copy of each of this share of the utterances. Those that `folder` already holds are kept."""
    changes: list[Callable[[np.ndarray, np.random.Generator], np.ndarray]] = [
        lambda speech, chance: in_noise(speech, coloured_noise(len(speech), chance), chance),
        lambda speech, chance: in_noise(speech, _babble(utterances, len(speech), chance), chance),
        in_a_room,
        lambda speech, chance: on_the_telephone(speech),
    ]
    chosen, copies = random.Random(0).sample(utterances, round(share * len(utterances))), []
    for number, utterance in enumerate(events.track(chosen, "Augmenting")):
        name = utterance.id + _COPY
        if not (audio := folder / f"{file_name(name)}.flac").exists():
            changed = changes[number % len(changes)](_samples(utterance), np.random.default_rng(number))
            with atomic(audio) as scratch:
                soundfile.write(scratch, 0.5 * changed / abs(changed).max(), RATE)
        copies.append(Utterance(name, utterance.speaker, audio, utterance.text))
    return copies

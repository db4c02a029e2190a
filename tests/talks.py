"""Long recordings made of sentences, whose words' times are known from aligning those one by one."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

import ssa

RATE = 16_000


class Sentence(NamedTuple):
    text: str
    samples: np.ndarray
    times: np.ndarray  # (words, 2)


def sentences_of(model, speech):
    found = ssa.align(model, speech)
    return [
        Sentence(u.text.strip(), soundfile.read(u.audio)[0], np.array([word[1:3] for word in found[u.id].words]))
        for u in speech.utterances
    ]


def sound(samples):
    """Something between the sentences."""
    return Sentence("", samples, np.zeros((0, 2)))


def chords(seconds):
    time = np.arange(RATE // 2) / RATE
    bars = [(131, 165, 392), (220, 262, 330), (175, 220, 523), (196, 247, 294)]
    plucked = [
        sum(np.sin(2 * np.pi * k * hertz * time) * np.exp(-2 * k * time) / k for hertz in bar for k in range(1, 12))
        for bar in bars
    ]
    fading = np.linspace(seconds, 0, seconds * RATE).clip(0, 1) ** 8
    return sound(0.08 * fading * np.resize(np.concatenate(plucked), seconds * RATE))


class Talk:
    def __init__(self, parts):
        self.parts = list(parts)
        self.starts = np.cumsum([0, *(len(part.samples) for part in self.parts)]) / RATE

    def text(self, numbers=None):
        return "\n".join(self.parts[number].text for number in numbers or range(len(self.parts)))

    def times(self, numbers=None):
        """Of the words of those parts."""
        return np.concatenate([self.parts[n].times + self.starts[n] for n in numbers or range(len(self.parts))])

    def write(self, folder: Path, text=None, name="talk", suffix=".txt"):
        folder.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / f"{name}.wav", np.concatenate([part.samples for part in self.parts]), RATE)
        (folder / f"{name}{suffix}").write_text(self.text() if text is None else text, encoding="utf-8")
        return folder


def share_near(found, expected):
    """The share of the words whose start and end are both within 0.1 s."""
    assert len(found) == len(expected)
    return np.mean(np.abs(np.array(found, float) - expected).max(1) <= 0.1)

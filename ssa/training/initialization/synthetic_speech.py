"""Snatches of the training transcripts in eSpeak NG's voices: sentences to start from, where a corpus has none."""

import random
from collections.abc import Sequence

import torch

from ssa.corpus.demo import TRAINING_VOICES, record
from ssa.corpus.utterances import Utterance
from ssa.features.mfcc import Mfcc
from ssa.features.speech import Speech, means_of
from ssa.search.alignment.with_gaps.fitting_speech import FittingSpeech
from ssa.settings.features import FeatureSettings
from ssa.text import espeak
from ssa.text.languages import voice_for
from ssa.text.orthography.words import UNKNOWN

_SNATCHES, _LETTERS = 120, 40  # about six minutes


def _snatch(words: Sequence[str], chance: random.Random) -> list[str]:
    first, snatch = chance.randrange(len(words)), list[str]()
    while sum(map(len, snatch)) < _LETTERS:
        snatch.append(words[(first + len(snatch)) % len(words)])
    return snatch


def synthetic_speech(text: Sequence[str], language: str, settings: FeatureSettings, seed: int) -> FittingSpeech:
    assert settings.sample_rate
    words, chance, mfcc = [word for word in text if word != UNKNOWN], random.Random(seed), Mfcc(settings)
    utterances, cepstra, said = [], {}, {}
    espeak.restart()
    for number in range(_SNATCHES):
        name, voice = str(number), TRAINING_VOICES[number % len(TRAINING_VOICES)]
        said[name] = _snatch(words, chance)
        samples = record(" ".join(said[name]), voice, chance, voice_for(language), settings.sample_rate)
        cepstra[name] = mfcc(torch.from_numpy(samples).float()).numpy()
        utterances.append(Utterance(name, voice, None))
    return FittingSpeech(Speech(settings, tuple(utterances), cepstra, means_of(cepstra), synthetic=True), said)

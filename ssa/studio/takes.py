"""What is found in one recording of a sentence."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ssa.corpus.audio import AudioError, SilenceError, is_clipped, read_audio, sample_rate
from ssa.corpus.levels import gain_for
from ssa.corpus.utterances import Utterance
from ssa.features.mfcc import Mfcc
from ssa.features.speech_likeness import speech_test
from ssa.search.alignment.with_gaps.alignments import TextAlignment
from ssa.search.alignment.with_gaps.typed_words import typed_words
from ssa.search.results import Token
from ssa.settings.features import FeatureSettings

_DOUBT = 0.2  # a word that scores less was probably not said as it is written
_NOTICEABLE = 0.03  # seconds
_FAINT = 0.02  # of full scale. The few values of a muted microphone's hiss also pile up at their peak
SILENT = "No speech was heard. Check the microphone, speak up, and record it again."
OTHER_TEXT = "That does not sound like this sentence. Record it again, or keep it if it was read rightly."
UNUSABLE = "It cannot be kept, since the sentence does not fit into what was recorded. Record it again."
CLIPPED = "The recording is too loud, and is clipped. Move back from the microphone, and record it again."
UNREAD = "The marked words were not heard. Record it again if they were left out or misread."
UNCHECKED = "The words could not be checked in this voice. Record it again if it was misread."


class Accuracy(NamedTuple):
    """Of the phones of a sentence, in per cent, before it was adapted on."""

    unadapted: float
    adapted: float  # on the earlier sentences


class Take(NamedTuple):
    text: str
    words: Sequence[tuple[str, bool]] = ()  # as typed, each with whether it was heard
    faults: Sequence[str] = ()  # each with its cure, for the speaker
    accuracy: Accuracy | None = None  # None if the take was refused, and so is not adapted on

    @property
    def is_used(self) -> bool:
        return self.accuracy is not None


def sound_faults(audio: Path, features: FeatureSettings) -> list[str]:
    """Clipping, or else a lack of speech."""
    utterance, mfcc, rate = Utterance("", "", audio), Mfcc(features), features.sample_rate or 0
    try:
        samples = read_audio(utterance, rate)
    except SilenceError:
        return [SILENT]
    if samples.abs().max() > _FAINT and is_clipped(samples):
        return [CLIPPED]
    samples *= gain_for(utterance, samples, rate)
    return [] if len(samples) >= mfcc.length and speech_test(features)(mfcc(samples).numpy()) else [SILENT]


def trimmed(take: Utterance) -> Utterance:
    """Without the zeros that a microphone gives before it is ready. They would shift the mean of the cepstra."""
    with suppress(AudioError):  # it is reported when its features are made
        samples = read_audio(take, rate := sample_rate(take.file))
        first, last = samples.nonzero()[[0, -1], 0].tolist()
        if len(samples) - (last - first) > _NOTICEABLE * rate:
            return replace(take, start=first / rate, end=(last + 1) / rate)
    return take


def heard_words(alignment: TextAlignment) -> list[tuple[str, bool]]:
    tokens = [Token(word.word, word.first, word.end, word.score) for word in alignment.words]
    return [(word.text, word.found and word.confidence >= _DOUBT) for word in typed_words(alignment, tokens)]

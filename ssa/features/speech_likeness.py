"""Telling speech from silence, noise and most music, with no model: a recogniser finds words in anything."""

from collections.abc import Callable

import numpy as np
import scipy

from ssa.features.mfcc import Mfcc
from ssa.settings.features import FeatureSettings

_PHONE, _SYLLABLES, _WINDOW = 0.06, 0.4, 1.0  # seconds
_SHAPE = slice(1, 5)  # the cepstra of the spectrum's broad shape
_LEAST_MOVEMENT = 7.5  # of those, in the liveliest window. Steady noise has about 3, and speech 9 to 35
_LEAST_DEPTH = 2.7  # from loud to quiet, in log energy below 1 kHz. Speech has over 4, and most music under 2.5
_WORD = 2.0  # seconds; anything shorter may be one word, with no quiet moment


def speech_test(settings: FeatureSettings) -> Callable[[np.ndarray], bool]:
    """A test of a phrase's cepstra: its spectrum must move as phones do, and its energy dip as between syllables."""
    to_bands = Mfcc(settings).bands(np.eye(settings.cepstra))[:, : max(1, settings.mel_bins // 3)]

    def smooth(values: np.ndarray, seconds: float) -> np.ndarray:
        return scipy.ndimage.uniform_filter1d(values, max(1, round(seconds / settings.frame_shift)), 0)

    def is_speech(cepstra: np.ndarray) -> bool:
        changes = smooth(cepstra[:, _SHAPE], _PHONE) - smooth(cepstra[:, _SHAPE], _SYLLABLES)
        movement = smooth(np.square(changes).sum(1), _WINDOW).max() ** 0.5
        energy = np.log(np.exp(cepstra @ to_bands).sum(1)) if settings.energy == "c0" else cepstra[:, 0]
        quiet, loud = np.percentile(smooth(energy, _PHONE / 2), [10, 93])
        is_short = len(cepstra) * settings.frame_shift < _WORD
        return bool(movement >= _LEAST_MOVEMENT and (is_short or loud - quiet >= _LEAST_DEPTH))

    return is_speech

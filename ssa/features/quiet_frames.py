"""Telling pauses from speech by energy alone, which needs no model."""

import math

import numpy as np
import scipy

from ssa.corpus.utterances import Utterance
from ssa.features.speech import Speech
from ssa.transcript.cutting import Range, true_ranges

_SMOOTHING, _PAUSE = 0.05, 0.2  # seconds; a shorter lull may be a stop or a weak fricative
_SURE_PAUSE, _LAST_SOUND = 0.6, 0.08  # seconds of fading; the first of them may still be a word's end
_AHEAD = 0.25  # seconds within which speech would grow louder again
_RIPPLE, _BELOW_SPEECH = 2.5, 5.0  # decibels that an echo may rise by, and must have fallen by


def _decibels(speech: Speech, utterance: Utterance) -> np.ndarray:
    settings = speech.settings
    log_power = speech.cepstra[utterance.id][:, 0] / (1 if settings.energy == "log" else math.sqrt(settings.mel_bins))
    return scipy.ndimage.uniform_filter1d(
        10 / math.log(10) * log_power, max(1, round(_SMOOTHING / settings.frame_shift))
    )


def _parting_level(levels: np.ndarray) -> float:
    """The level that leaves the least variance on its two sides (Otsu, 1979)."""
    ordered = np.sort(levels).astype(np.float64)
    below = np.arange(1, len(ordered))
    spread = (ordered - ordered.mean()).cumsum()[:-1] ** 2 / (below * below[::-1])
    return float(ordered[spread.argmax() + 1]) if len(below) else -np.inf


def _low_and_fading(speech: Speech, utterance: Utterance) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the frames on the quiet side, and of those below the speech from which nothing rises."""
    levels = _decibels(speech, utterance)
    low, reach = levels < _parting_level(levels), max(1, round(_AHEAD / speech.settings.frame_shift / 2))
    ahead = scipy.ndimage.maximum_filter1d(levels, 2 * reach + 1, origin=-reach, mode="nearest")
    return low, (ahead < levels + _RIPPLE) & (levels < np.median(levels[~low]) - _BELOW_SPEECH)


def _lasting(mask: np.ndarray, frames: float) -> np.ndarray:
    """Without its shorter runs. What lies beyond the ends counts as more of the same."""
    size = 2 * round(frames / 2) + 1
    return scipy.ndimage.maximum_filter1d(
        scipy.ndimage.minimum_filter1d(mask, size, mode="nearest"), size, mode="nearest"
    )


def quiet_frames(speech: Speech, utterance: Utterance) -> np.ndarray:
    """A mask of the likely pauses: frames that stay low, and those of an echo, which may be loud but only fades."""
    low, fading = (_lasting(mask, _PAUSE / speech.settings.frame_shift) for mask in _low_and_fading(speech, utterance))
    return low | fading


def sure_pauses(speech: Speech, utterance: Utterance) -> list[Range]:
    """Where the sound is steady or fading for longer than any speech is, however soft."""
    shift, fading = speech.settings.frame_shift, _low_and_fading(speech, utterance)[1]
    margin = round(_LAST_SOUND / shift)
    return [(first + margin, end) for first, end in true_ranges(fading) if (end - first) * shift >= _SURE_PAUSE]

"""Recordings in which each speaker has a channel, as in a call or with a microphone on each lapel."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy

from ssa.corpus.audio import excerpts, sample_rate
from ssa.corpus.utterances import Seconds
from ssa.diarization.sound import USUAL, Sound

_EXCERPTS, _EXCERPT, _SLICE = 60, 2.0, 0.1  # how many are listened to; seconds
_LOUD, _UNUSED = 0.03, 1e-4  # in power: of a channel's peak; a channel's peak against the loudest one's
_CLEAR = 10.0  # the ratio of powers by which a speaker's own channel leads
_MOSTLY, _SOMETIMES = 0.7, 0.05  # the shares of the speech in which some channel must lead, and each one


def separate_channels(audio: Path, length: Seconds) -> list[int]:
    """Those that each have a speaker of their own. None of an ordinary stereo recording do."""
    starts = np.linspace(0, length, min(_EXCERPTS, int(length / _EXCERPT)), endpoint=False).tolist()
    if not (pieces := excerpts(audio, [(start, start + _EXCERPT) for start in starts])):
        return []
    size = round(_SLICE * sample_rate(audio))
    power = np.concatenate([own[: len(own) // size * size].reshape(-1, size, own.shape[1]).var(1) for own in pieces])
    peaks = np.percentile(power, 98, 0)
    if len(used := np.flatnonzero(peaks > _UNUSED * peaks.max())) < 2:
        return []
    power = power[:, used] / peaks[used]
    power = power[power.max(1) > _LOUD]
    second, first = np.sort(power)[:, -2:].T
    shares = np.bincount(power.argmax(1)[first > _CLEAR * second], minlength=len(used)) / len(power)
    speaking = used[shares >= _SOMETIMES]
    return speaking.tolist() if shares.sum() >= _MOSTLY and len(speaking) > 1 else []


def without_crosstalk(sounds: Sequence[Sound]) -> list[Sound]:
    """Where one channel is clearly louder than another, the other is not loud."""
    powers = [scipy.ndimage.uniform_filter1d(own.cepstra[:, 0], 10) / USUAL.mel_bins**0.5 for own in sounds]  # logs
    levels = np.stack([power - np.percentile(power, 98) for power in powers])
    is_own = levels > levels.max(0) - np.log(_CLEAR) / 2
    return [replace(own, loud=own.loud & mask) for own, mask in zip(sounds, is_own)]

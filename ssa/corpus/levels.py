"""Bringing a recording to the level at which models expect speech.

Dither and Whisper's input depend on the level. A file of floats has no full scale, so its level says nothing, and it is
always brought to the usual one. Any other file is left alone unless it is far quieter or louder than is usual.
"""

import functools
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import torch
from torch import Tensor

from ssa.corpus.audio import AudioError, holds_floats, open_recording, read_audio, to_mono
from ssa.corpus.utterances import Utterance

USUAL_LEVEL = 0.25  # -12 dBFS, the median of public corpora
_LOWEST, _HIGHEST = 0.01, 2.0  # -40 and +6 dBFS; the same corpora lie between -35 and 0
_FAINTEST = 1e-12  # for a level to be measured
_SLICES_A_SECOND = 10
_BANGS = 3 * _SLICES_A_SECOND  # slices that may be louder than the speech, even in a short recording
_measuring = threading.Lock()  # threads that read segments of one file wait for the first to measure it


def _peaks(samples: Tensor, rate: int) -> Tensor:
    """Of each slice, measured from its middle, so that an offset does not count."""
    size = max(1, min(rate // _SLICES_A_SECOND, len(samples)))
    low, high = samples.unfold(0, size, size).aminmax(dim=1)
    return (high - low) / 2


def level_of(blocks: Iterable[Tensor], rate: int) -> float:
    """The peak that the loud syllables reach. A slammed door or a bumped microphone does not set it."""
    peaks = torch.cat([torch.zeros(0), *(_peaks(block, rate) for block in blocks)])
    peaks = peaks[peaks.isfinite() & (peaks > _FAINTEST)].sort(descending=True).values
    passed_over = max(min(len(peaks) // 10, _BANGS), len(peaks) // 100)
    return float(peaks[passed_over]) if len(peaks) else USUAL_LEVEL


@functools.lru_cache(256)
def _level_of_file(path: Path, channel: int | None, _changed: int) -> float:
    with open_recording(path) as file:

        def intact_blocks() -> Iterable[Tensor]:
            with suppress(AudioError):  # damage is reported with the segment that it lies in
                for block in file.blocks(0, file.frames, 30 * file.rate):
                    yield to_mono(torch.from_numpy(block), channel)

        return level_of(intact_blocks(), file.rate)


def _is_ordinary(level: float) -> bool:
    return _LOWEST <= level <= _HIGHEST


def gain_for(utterance: Utterance, samples: Tensor, rate: int) -> float:
    """It is that of the whole file, or a pause that is read on its own would become loud noise."""
    level, has_full_scale = level_of([samples], rate), not holds_floats(utterance.file)
    if has_full_scale and _is_ordinary(level):
        return 1.0
    if utterance.start or utterance.end is not None:
        with _measuring:
            level = _level_of_file(utterance.file.absolute(), utterance.channel, utterance.file.stat().st_ctime_ns)
    return 1.0 if has_full_scale and _is_ordinary(level) else USUAL_LEVEL / level


def read_levelled(utterance: Utterance, rate: int) -> Tensor:
    """As `read_audio`, but at a level that suits a model."""
    samples = read_audio(utterance, rate)
    return samples.mul_(gain_for(utterance, samples, rate))


def read_playable(utterance: Utterance, rate: int) -> Tensor:
    """As `read_levelled`, but within full scale, which after that only a bang can exceed."""
    return read_levelled(utterance, rate).clamp_(-1, 1)

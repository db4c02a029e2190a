"""Which channel each speaker of a call or an interview is on."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ssa.corpus.audio import excerpts
from ssa.corpus.recording import AudioError
from ssa.transcript.tiers import Interval

_EXCERPTS, _LONGEST_EXCERPT = 30, 10.0  # for each speaker; seconds
_SAME_SOUND = 0.8  # the correlation of channels that carry the same mix
_UNUSED = 1e-4  # a channel's power against the loudest one's
_TIE = 1.1  # the ratio of powers that decides nothing


def _covariances(audio: Path, turns: Sequence[Sequence[Interval]]) -> np.ndarray | None:
    """Between the channels while each speaker speaks: (speakers, channels, channels)."""
    found = []
    for intervals in turns:
        chosen = intervals[:: 1 + len(intervals) // _EXCERPTS]
        spans = [(max(start, 0), min(end, start + _LONGEST_EXCERPT)) for start, end, _ in chosen]
        try:
            pieces = [piece - piece.mean(0) for piece in excerpts(audio, spans) if len(piece)]
        except AudioError:  # it is reported when it is read
            return None
        if not pieces:
            return None
        found.append(sum(piece.T.astype(float) @ piece for piece in pieces) / sum(map(len, pieces)))
    return np.stack(found) if np.isfinite(found).all() else None


def speaker_channels(audio: Path, turns: Sequence[Sequence[Interval]]) -> list[int | None]:
    """A speaker's is the channel that is loudest in their turns, measured against its level in everyone's.

    Where that decides nothing, the speakers are shared out in order. None, for a mix, if the channels are alike.
    """
    mixed: list[int | None] = [None] * len(turns)
    if len(turns) < 2 or (covariances := _covariances(audio, turns)) is None:
        return mixed
    total = covariances.sum(0)
    used = np.flatnonzero(total.diagonal() > _UNUSED * total.diagonal().max())
    if len(used) < 2:
        return mixed
    power = total.diagonal()[used]
    correlations = np.abs(total[np.ix_(used, used)]) / np.sqrt(np.outer(power, power))
    if correlations.min() > _SAME_SOUND:
        return mixed
    channels = []
    for place, shares in enumerate(covariances[:, used, used] / power):
        second, best = np.sort(shares)[-2:]
        in_order = int(used[place * len(used) // len(turns)]) if len(turns) % len(used) == 0 else None
        channels.append(int(used[shares.argmax()]) if best > _TIE * second else in_order)
    return channels

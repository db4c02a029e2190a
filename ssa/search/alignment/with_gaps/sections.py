"""Cutting recordings so that each part is normalised like a sentence.

A mean that is taken over an hour of many voices, or over a minute of muted microphone, suits none of the speech.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ssa.corpus.utterances import Seconds, Utterance
from ssa.features.pauses import find_cuts
from ssa.features.speech import Speech

FrameRange = tuple[int, int]
_NEAR_FLOOR = 0.12  # of the range of a recording's energy
_DEAD, _DEAD_MARGIN = 1.0, 0.1  # seconds near the floor in which nothing can be said, less some at each end
_CUT_OUT, _KEPT_PAUSE = 2.0, 0.2  # seconds of that which are left out of any mean, less some at each end
_PAUSE, _LONGEST = 0.3, 20.0  # seconds
_OWN_MEAN = 3.0  # seconds that a piece needs to be normalised by itself


def true_ranges(mask: np.ndarray) -> list[FrameRange]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2]))


def near_floor(speech: Speech, utterance: Utterance) -> np.ndarray:
    """A mask of the frames that are about as quiet as the recording gets."""
    width = max(1, round(0.05 / speech.settings.frame_shift))
    # A moving average. SciPy's would cost a short `align` more time to import than this step takes.
    padded = np.pad(speech.cepstra[utterance.id][:, 0], (width // 2, (width - 1) // 2), "symmetric")
    energy = np.convolve(padded, np.full(width, 1 / width), "valid").astype(np.float32)
    floor = np.partition(energy, len(energy) // 200)[len(energy) // 200]
    return energy < floor + _NEAR_FLOOR * (energy.max() - floor)


def dead_air(speech: Speech, utterance: Utterance) -> list[FrameRange]:
    """Where the energy stays at the recording's floor for longer than in any word."""
    shift, quiet = speech.settings.frame_shift, near_floor(speech, utterance)
    margin = round(_DEAD_MARGIN / shift)
    return [
        (first and first + margin, end - margin * (end < len(quiet)))
        for first, end in true_ranges(quiet)
        if (end - first) * shift >= _DEAD
    ]


def sections(speech: Speech, utterance: Utterance, dead: Sequence[FrameRange]) -> list[FrameRange]:
    """All but long dead air, cut at pauses where it is long."""
    shift, energy = speech.settings.frame_shift, speech.cepstra[utterance.id][:, 0]
    live, kept = np.ones(len(energy), bool), round(_KEPT_PAUSE / shift)
    for first, end in dead:
        if (end - first) * shift >= _CUT_OUT:
            live[first and first + kept : end - kept * (end < len(energy))] = False
    found: list[FrameRange] = []
    for first, end in true_ranges(live):
        is_long = (end - first) * shift > _LONGEST
        cuts = find_cuts(energy[first:end], shift, _PAUSE, _LONGEST) if is_long else [0, end - first]
        found += [(first + start, first + stop) for start, stop in zip(cuts, cuts[1:])]
    return found


def piece_of(speech: Speech, whole: Utterance, first: int, end: int, text: str | None = None) -> Utterance:
    """The utterance itself, if those are all its frames."""
    if (first, end) == (0, speech.frames(whole)):
        return whole
    start: Seconds = whole.start + first * speech.settings.frame_shift
    stop: Seconds = whole.start + end * speech.settings.frame_shift
    name = f"{whole.id}-{round(1000 * start):08d}"
    return replace(whole, id=name, text=text, start=start, end=stop, recording=whole.recording_id)


def cut_into(speech: Speech, pieces: Mapping[Utterance, tuple[Utterance, int, int]]) -> Speech:
    """Just these pieces. One that is too short for a mean of its own gets that of all the pieces of its whole."""
    new = {piece: source for piece, source in pieces.items() if piece.id != source[0].id}
    cut = speech.with_pieces(new).only(pieces)
    families: dict[str, list[Utterance]] = {}
    for piece, (whole, _, _) in new.items():
        families.setdefault(whole.id, []).append(piece)
    means = dict(cut.own_means)
    for family in families.values():
        shared = np.average([means[piece.id] for piece in family], 0, list(map(cut.frames, family)))
        means |= {piece.id: shared.astype(np.float32) for piece in family if cut.duration(piece) < _OWN_MEAN}
    return replace(cut, own_means=means)

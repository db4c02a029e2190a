"""Pieces of an utterance, as utterances of their own. Their ids reach users' files, so both forms must stay."""

from dataclasses import replace

import numpy as np

from ssa.corpus.utterances import Seconds, Utterance
from ssa.features.speech import Speech
from ssa.transcript.cutting import Range

Pieces = dict[Utterance, tuple[Utterance, int, int]]  # each with its whole, its first frame there, and its end
OWN_MEAN = 3.0  # seconds that a piece needs to be normalised by itself
PAUSE_MARGIN = 0.3  # seconds of the pause on each side that a sentence takes with it


def frames_between(speech: Speech, whole: Utterance, start: Seconds, end: Seconds) -> Range:
    """Those that `whole` has of this time in its recording."""
    first, stop = (round((time - whole.start) / speech.settings.frame_shift) for time in (start, end))
    return max(first, 0), min(stop, speech.frames(whole))


def piece_between(whole: Utterance, start: Seconds, end: Seconds, text: str | None = None) -> Utterance:
    """By times in the recording. The id tells its start in hundredths of a second."""
    name = f"{whole.id}-{round(100 * start):07d}"
    return replace(whole, id=name, text=text, start=start, end=end, recording=whole.recording_id)


def piece_of(speech: Speech, whole: Utterance, first: int, end: int, text: str | None = None) -> Utterance:
    """By frames, with milliseconds in its id. It is the utterance itself, if those are all its frames."""
    if (first, end) == (0, speech.frames(whole)):
        return whole
    start, stop = (whole.start + frame * speech.settings.frame_shift for frame in (first, end))
    return replace(piece_between(whole, start, stop, text), id=f"{whole.id}-{round(1000 * start):08d}")


def cut_into(speech: Speech, pieces: Pieces) -> Speech:
    """Just these pieces. One that is too short for a mean of its own gets that of all the pieces of its whole."""
    new = {piece: source for piece, source in pieces.items() if piece.id != source[0].id}
    cut = speech.with_pieces(new).only(pieces)
    families: dict[str, list[Utterance]] = {}
    for piece, (whole, _, _) in new.items():
        families.setdefault(whole.id, []).append(piece)
    means = dict(cut.own_means)
    for family in families.values():
        shared = np.average([means[piece.id] for piece in family], 0, list(map(cut.frames, family)))
        means |= {piece.id: shared.astype(np.float32) for piece in family if cut.duration(piece) < OWN_MEAN}
    return replace(cut, own_means=means)

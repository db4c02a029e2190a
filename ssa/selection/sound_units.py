"""Coverage with no model of the language: clusters of an encoder's frames stand in for its letters."""

from collections.abc import Sequence

import numpy as np
from torch import Tensor

from ssa import events
from ssa.corpus.utterances import Utterance
from ssa.features.pauses import split_at_pauses
from ssa.features.pieces import frames_between
from ssa.features.quiet_frames import quiet_frames
from ssa.features.speech import Speech
from ssa.search.results import Hypothesis, Token, rejoined
from ssa.selection.coverage import Coverage
from ssa.selection.ngram_counts import ngram_counts
from ssa.selection.passing_over import Repeats
from ssa.selection.phrases import Phrase
from ssa.selection.regions import loud_points, regions_of, some_points
from ssa.transcript.cutting import run_boundaries

_PAUSE, LONGEST_PIECE = 0.3, 10.0  # seconds: at which a recording is cut, and the most that a piece may last
_SOFT = 0.15  # seconds before and after the loud part of a piece, in which a word may begin or fade
_SPAN, _STEP = 3, 2  # frames that are averaged, and from one such point to the next
_SOUNDS, _POINTS_A_SOUND, _ORDER = 128, 20, 2
_ALIKE = 0.42  # nine in ten repeats of a Mboshi sentence have more of their sounds in common


def loud_parts(speech: Speech) -> dict[str, Hypothesis]:
    """In the place of recognised words: a token with no text for each piece between pauses."""
    pieces, shift = split_at_pauses(speech, _PAUSE, LONGEST_PIECE), speech.settings.frame_shift

    def loud_part(piece: Utterance) -> Hypothesis:
        times = shift * np.flatnonzero(~quiet_frames(pieces, piece))
        if not len(times):
            return Hypothesis([])
        start, end = max(times[0] - _SOFT, 0.0), min(times[-1] + _SOFT, pieces.duration(piece))
        return Hypothesis([Token("", piece.start + float(start), piece.start + float(end))])

    return rejoined((piece, loud_part(piece)) for piece in pieces.utterances)


def _points(speech: Speech, utterance: Utterance) -> Tensor:
    """(points, width), without the pauses. The layers near the top know most of phones."""
    frames = speech.encodings[utterance.id][speech.settings.encoder_layers[-2:][0]]
    return loud_points(frames, quiet_frames(speech, utterance), _SPAN, _STEP)


def _as_speech(speech: Speech, phrases: Sequence[Phrase]) -> Speech:
    pieces = {
        Utterance(f"{u.id} {number}", u.speaker, u.audio): (u, *frames_between(speech, u, start, end))
        for number, (u, start, end, *_) in enumerate(phrases)
    }
    return speech.with_pieces(pieces).only(pieces)


def _as_texts(sounds: Sequence[np.ndarray]) -> list[str]:
    return ["".join(map(chr, row)) for row in sounds]


def sound_coverage(speech: Speech, phrases: Sequence[Phrase], written: Speech, seed: int) -> Coverage:
    """Of phrases of `speech`, when what is `written` has been transcribed. A new voice or room has new sounds too."""
    cut = _as_speech(speech, phrases)
    points = some_points(cut, _points, seed)
    sound_of = regions_of(points, int(np.clip(len(points) // _POINTS_A_SOUND, 1, _SOUNDS)))

    def sounds(own: Speech) -> list[np.ndarray]:
        found = (sound_of(_points(own, u)).numpy() for u in events.track(own.utterances, "Listening"))
        return [row[run_boundaries(row)[:-1]] for row in found]

    heard, known = sounds(cut), sounds(written)
    lengths, transcribed = np.array(list(map(len, heard)), float), ngram_counts(known, _ORDER).sum(0)
    repeats = Repeats(_as_texts(heard), _as_texts(known), _ALIKE)
    return Coverage(phrases, ngram_counts(heard, _ORDER), transcribed, lengths, np.ones_like(lengths), repeats)

"""Where anybody speaks. What is in doubt is kept, since the recogniser can still take it for a pause."""

from collections.abc import Sequence
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ssa.corpus.utterances import Seconds
from ssa.diarization.sound import SHIFT, USUAL, Sound
from ssa.features.pauses import find_cuts
from ssa.features.speech_likeness import speech_test
from ssa.transcript.cutting import Range, runs_of, true_ranges
from ssa.transcript.timeline import Span

_PAUSE, _MARGIN = 1.0, 0.3  # seconds: a pause that ends a stretch of speech, and what the stretch keeps of it
_SHORTEST = 0.2  # seconds of loud frames; less is a click, or the edge of a neighbour's word
_BREATH, _PHRASE, _TESTED_AT_ONCE, _LONGEST = 0.3, 2.1, 10.0, 30.0  # seconds
_HELD = 0.7  # speech has about 0.25, and seldom over 0.6
_speech_test = cache(partial(speech_test, USUAL))


def _loud_stretches(sound: Sound, first: int, end: int) -> list[Range]:
    runs = runs_of(true_ranges(sound.loud[first:end]), lambda run, later: (later[0] - run[-1][1]) * SHIFT < _PAUSE)
    lasting = (run for run in runs if sum(b - a for a, b in run) * SHIFT >= _SHORTEST)
    margin = round(_MARGIN / SHIFT)
    return [(max(first, first + run[0][0] - margin), min(end, first + run[-1][1] + margin)) for run in lasting]


def _holds_notes(sound: Sound, frames: np.ndarray) -> bool:
    """The pitch of speech glides. Anything shorter than a phrase may be a hesitation."""
    held = sound.held[frames][sound.loud[frames]]
    return bool(len(frames) * SHIFT >= _PHRASE and len(held) and np.median(held) > _HELD)


def _is_mostly_speech(sound: Sound, first: int, end: int) -> bool:
    """Music too has a break here and there, which in a long piece would pass for the dips between syllables."""
    parts = np.array_split(np.arange(first, end), max(1, int((end - first) * SHIFT / _PHRASE)))
    spoken = (_speech_test()(sound.cepstra[part]) and not _holds_notes(sound, part) for part in parts)
    return 2 * sum(spoken) >= len(parts)


def speech_between(sound: Sound, start: Seconds, end: Seconds) -> list[Span]:
    """The stretches that are loud, and in which the spectrum moves as it does in speech."""
    kept = list[Range]()
    for first, stop in _loud_stretches(sound, round(start / SHIFT), min(round(end / SHIFT), len(sound.loud))):
        is_long = (stop - first) * SHIFT > _TESTED_AT_ONCE
        cuts = (
            find_cuts(sound.cepstra[first:stop, 0], SHIFT, _BREATH, _TESTED_AT_ONCE) if is_long else [0, stop - first]
        )
        kept += [(a, b) for a, b in pairwise(first + cut for cut in cuts) if _is_mostly_speech(sound, a, b)]
    runs = runs_of(kept, lambda run, later: later[0] <= run[-1][1])
    return [(max(start, round(run[0][0] * SHIFT, 3)), min(end, round(run[-1][1] * SHIFT, 3))) for run in runs]


def seconds_left_out(sound: Sound, speech: Sequence[Span]) -> Seconds:
    """Of the loud stretches, what is not in `speech`."""
    loud = sum(end - first for first, end in _loud_stretches(sound, 0, len(sound.loud))) * SHIFT
    return loud - sum(end - start for start, end in speech)


def in_pieces(sound: Sound, span: Span) -> list[Span]:
    """Cut at pauses if it is long, so that no more than a few sentences need be in memory at once."""
    if span[1] - span[0] <= _LONGEST:
        return [span]
    first, end = (round(time / SHIFT) for time in span)
    cuts = find_cuts(sound.cepstra[first:end, 0], SHIFT, _PAUSE, _LONGEST)[1:-1]
    return list(pairwise([span[0], *(round((first + cut) * SHIFT, 3) for cut in cuts), span[1]]))

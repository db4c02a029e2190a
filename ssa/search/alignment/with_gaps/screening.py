"""Telling a transcript of another recording from one that fits in part.

A search that may leave the text at will finds some words of any text in any speech. But they are few, and scattered.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ssa.corpus.utterances import Utterance, by_speaker
from ssa.features.speech import Speech
from ssa.search.alignment.with_gaps.alignments import TextAlignment
from ssa.search.alignment.with_gaps.scale import Scale
from ssa.text.orthography.words import UNKNOWN

_SHORT, _TIMES_TOO_LONG = 30.0, 4  # seconds of a recording, and how much more its text may need
_FITS = 0.5  # a word's fit, as a share of the speaker's usual
_RUN, _RUN_FIT = 15, 0.7  # so many words in a row that fit so well are no chance
# The least share of the text, or of the speech, that must fit: less where the model suits the speaker less.
_SPEAKER_FITS, _LEAST_SHARES = (0.5, 0.75), (0.2, 0.55)
_LEAST_MEANS = (0.1, 0.5)  # likewise the least mean fit of a text that was found whole
UNLIKE = "does not sound like its transcript."
_CURE = "Check that the transcript belongs to this recording."


def _has_long_run(alignment: TextAlignment) -> bool:
    words = alignment.words
    if len(words) < _RUN:
        return False
    choices, totals = np.array([word.choice for word in words]), np.cumsum([0, *(word.fit for word in words)])
    gaps_before = np.searchsorted([first for first, _ in alignment.gaps], [word.first for word in words])
    unbroken = (choices[_RUN - 1 :] - choices[: 1 - _RUN] < _RUN) & (gaps_before[_RUN - 1 :] == gaps_before[: 1 - _RUN])
    return bool((unbroken & (totals[_RUN:] - totals[:-_RUN] > _RUN * _RUN_FIT)).any())


def _fitting_share(alignment: TextAlignment) -> float:
    """Of the text or of the speech, whichever is more."""
    fitting = [word for word in alignment.words if word.fit > _FITS or word.word == UNKNOWN]
    sound = sum(word.end - word.first for word in alignment.words) + sum(end - first for first, end in alignment.gaps)
    of_text = len(fitting) / max(len(alignment.words) + len(alignment.unsaid), 1)
    return max(of_text, sum(word.end - word.first for word in fitting) / max(sound, 1))


def _is_no_chance(alignment: TextAlignment, speaker_fit: float) -> bool:
    if alignment.gaps or alignment.unsaid:
        least = np.interp(speaker_fit, _SPEAKER_FITS, _LEAST_SHARES)
        return bool(_fitting_share(alignment) >= least) or _has_long_run(alignment)
    fits = [word.fit for word in alignment.words if word.word != UNKNOWN]
    return len(fits) < 3 or bool(np.mean(fits) >= np.interp(speaker_fit, _SPEAKER_FITS, _LEAST_MEANS))


def short_utterances(speech: Speech) -> list[Utterance]:
    return [utterance for utterance in speech.utterances if speech.duration(utterance) < _SHORT]


def unsuited(speech: Speech, alignments: Mapping[str, TextAlignment]) -> list[Utterance]:
    """The sentences of speakers most of whose sentences were refused.

    The model may then suit the voice too little to tell a right text from a wrong one. A speaker with a sentence or
    two is judged with all the others.
    """
    sentences = short_utterances(speech)

    def mostly_refused(utterances: Sequence[Utterance]) -> bool:
        return 2 * sum(bool(alignments[u.id].refusal) for u in utterances) > len(utterances)

    overall = mostly_refused(sentences)
    groups = by_speaker(sentences).values()
    return [u for own in groups if mostly_refused(own) and (len(own) > 2 or overall) for u in own]


def screened(
    alignment: TextAlignment, utterance: Utterance, shortest: int, scale: Scale, right: float
) -> TextAlignment:
    """The alignment, or its refusal.

    Args:
        shortest: The frames that the whole text needs.
        right: How well the speaker's words usually fit.
    """
    seconds, needed = len(alignment.states) * scale.frame_shift, shortest * scale.frame_shift
    too_long = (
        f"{utterance.audio} holds {seconds:.2f} s of audio, but its transcript needs at least {needed:.2f} s. {_CURE}"
    )
    if seconds < _SHORT and needed > _TIMES_TOO_LONG * seconds:
        return alignment.refused(too_long)
    if alignment.words and _is_no_chance(alignment, scale.share(right)):
        return alignment
    return alignment.refused(too_long if needed > seconds else f"{utterance.audio} {UNLIKE} {_CURE}")

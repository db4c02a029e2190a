"""Cutting long recordings at pauses (Nakagawa and others, 2005, section 3.1), and around dead air."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy

from ssa.corpus.utterances import Seconds, Utterance
from ssa.features.pieces import OWN_MEAN, piece_between
from ssa.features.speech import Speech
from ssa.transcript.cutting import Range, true_ranges

_SURROUNDINGS = 20.0  # seconds
_NEAR_FLOOR = 0.12  # of the range of a recording's energy
_DEAD, _DEAD_MARGIN = 1.0, 0.1  # seconds near the floor in which nothing can be said, less some at each end
_CUT_OUT, _CUT_OUT_MARGIN = 2.0, 0.2  # seconds of that which are left out of any mean, less some at each end
_SECTION_PAUSE, _LONGEST_SECTION = 0.3, 20.0  # seconds


def find_cuts(energy: np.ndarray, shift: Seconds, pause: Seconds, longest: Seconds) -> list[int]:
    """Frames at which to cut, with both ends.

    Each pause is cut in its middle, unless that leaves a piece too short to give the language model
    and the mean normalisation something to work with. What is still too long is cut where it is quietest.
    """
    smooth, window = scipy.ndimage.uniform_filter1d(energy, 5), round(_SURROUNDINGS / shift)
    quietest = scipy.ndimage.minimum_filter1d(smooth, window)
    loudest = scipy.ndimage.maximum_filter1d(smooth, window)
    # Digital silence lies far below the room's noise, and must not set the level.
    quietest = np.maximum(quietest, np.percentile(smooth, 5))
    quiet = true_ranges(smooth < quietest + 0.3 * (loudest - quietest))
    middles = [(first + end) // 2 for first, end in quiet if (end - first) * shift >= pause]
    shortest = round(min(OWN_MEAN, longest / 3) / shift)
    most = int(longest / shift)
    calm, cuts = scipy.ndimage.uniform_filter1d(energy, max(1, round(pause / shift))), [0]
    for cut in [*middles, len(energy)]:
        if cut == len(energy) or shortest <= min(cut - cuts[-1], len(energy) - cut):
            while cut - cuts[-1] > most:
                first = cuts[-1] + shortest
                cuts.append(first + int(calm[first : min(cuts[-1] + most, cut - shortest)].argmin()))
            cuts.append(cut)
    return cuts


def split_at_pauses(speech: Speech, pause: Seconds, longest: Seconds) -> Speech:
    """Replace each utterance longer than `longest` with untranscribed pieces that remember it as their `whole`."""
    utterances, pieces, shift = [], {}, speech.settings.frame_shift
    for whole in speech.utterances:
        if speech.duration(whole) <= longest:
            utterances.append(whole)
            continue
        for first, end in pairwise(find_cuts(speech.cepstra[whole.id][:, 0], shift, pause, longest)):
            piece = piece_between(whole, whole.start + first * shift, whole.start + end * shift)
            utterances.append(replace(piece, whole=whole.id))
            pieces[utterances[-1]] = whole, first, end
    return speech.with_pieces(pieces).only(utterances)


def near_floor(speech: Speech, utterance: Utterance) -> np.ndarray:
    """A mask of the frames that are about as quiet as the recording gets."""
    width = max(1, round(0.05 / speech.settings.frame_shift))
    # A moving average. SciPy's would cost a short `align` more time to import than this step takes.
    padded = np.pad(speech.cepstra[utterance.id][:, 0], (width // 2, (width - 1) // 2), "symmetric")
    energy = np.convolve(padded, np.full(width, 1 / width), "valid").astype(np.float32)
    floor = np.partition(energy, len(energy) // 200)[len(energy) // 200]
    return energy < floor + _NEAR_FLOOR * (energy.max() - floor)


def dead_air(speech: Speech, utterance: Utterance) -> list[Range]:
    """Where the energy stays at the recording's floor for longer than in any word."""
    shift, quiet = speech.settings.frame_shift, near_floor(speech, utterance)
    margin = round(_DEAD_MARGIN / shift)
    return [
        (first and first + margin, end - margin * (end < len(quiet)))
        for first, end in true_ranges(quiet)
        if (end - first) * shift >= _DEAD
    ]


def sections(speech: Speech, utterance: Utterance, dead: Sequence[Range]) -> list[Range]:
    """All but long dead air, cut at pauses so that each part can be normalised like a sentence.

    A mean that is taken over an hour of many voices, or over a minute of muted microphone, suits none of the speech.
    """
    shift, energy = speech.settings.frame_shift, speech.cepstra[utterance.id][:, 0]
    live, margin = np.ones(len(energy), bool), round(_CUT_OUT_MARGIN / shift)
    for first, end in dead:
        if (end - first) * shift >= _CUT_OUT:
            live[first and first + margin : end - margin * (end < len(energy))] = False
    found: list[Range] = []
    for first, end in true_ranges(live):
        is_long = (end - first) * shift > _LONGEST_SECTION
        cuts = find_cuts(energy[first:end], shift, _SECTION_PAUSE, _LONGEST_SECTION) if is_long else [0, end - first]
        found += pairwise(first + cut for cut in cuts)
    return found

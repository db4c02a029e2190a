"""Cutting long recordings at pauses (Nakagawa and others, 2005, section 3.1)."""

from dataclasses import replace

import numpy as np
import scipy

from ssa.corpus.utterances import Seconds
from ssa.features.speech import Speech

_SURROUNDINGS, _SHORTEST = 20.0, 3.0  # seconds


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
    quiet = np.concatenate([[False], smooth < quietest + 0.3 * (loudest - quietest), [False]])
    starts, ends = np.flatnonzero(np.diff(quiet)).reshape(-1, 2).T
    shortest = round(min(_SHORTEST, longest / 3) / shift)
    most = int(longest / shift)
    calm, cuts = scipy.ndimage.uniform_filter1d(energy, max(1, round(pause / shift))), [0]
    for cut in [*((starts + ends) // 2)[(ends - starts) * shift >= pause].tolist(), len(energy)]:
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
        cuts = find_cuts(speech.cepstra[whole.id][:, 0], shift, pause, longest)
        for first, end in zip(cuts, cuts[1:]):
            times = {"start": whole.start + first * shift, "end": whole.start + end * shift}
            name = f"{whole.id}-{round(100 * times['start']):07d}"
            utterances.append(replace(whole, id=name, text=None, recording=whole.recording_id, whole=whole.id, **times))  # type: ignore[arg-type]
            pieces[utterances[-1]] = whole, first, end
    return speech.with_pieces(pieces).only(utterances)

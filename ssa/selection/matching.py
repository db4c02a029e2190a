"""Choosing the recordings that sound most like a sample. Neither needs transcripts.

The units are regions of the space of the encoder's frames, or of the cepstra. Each frame is first averaged with its
neighbours over about a word, which leaves less of the phone in it, and more of the voice, the room and the manner.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse
import torch
from torch import Tensor

from ssa import events
from ssa.corpus.utterances import Utterance
from ssa.features.quiet_frames import quiet_frames
from ssa.features.speech import Speech
from ssa.selection.criteria import choose, criterion_of
from ssa.selection.error_distribution import UnitCounts
from ssa.selection.pool import Budget, Pool
from ssa.selection.regions import loud_points, regions_of, some_points
from ssa.settings.selection import SelectionSettings

_SPAN, _STEP = 0.5, 0.1  # seconds over which frames are averaged, and from one such point to the next
_REGIONS, _POINTS_A_REGION = 512, 10
_WANTED = 0.2  # of a region's share of the budget. The less, the more closely the proportions are kept


def _points(speech: Speech, utterance: Utterance) -> Tensor:
    """(points, width), without the pauses."""
    layers, shift = speech.settings.encoder_layers, speech.settings.frame_shift
    frames = speech.encodings[utterance.id][layers[0]] if speech.settings.encoder else speech.cepstra[utterance.id]
    return loud_points(frames, quiet_frames(speech, utterance), round(_SPAN / shift), max(round(_STEP / shift), 1))


def _regions(sample: Speech, pool: Speech) -> tuple[Callable[[Tensor], Tensor], int]:
    """A function from points to their regions, and how many there are."""
    own = some_points(sample, _points)
    count = int(np.clip(len(own) // _POINTS_A_REGION, 2, _REGIONS))
    return regions_of(torch.cat([own, some_points(pool, _points)]), count), count


def matching(sample: Speech, pool: Speech, settings: SelectionSettings, seed: int = 0) -> Sequence[Utterance]:
    """Of `pool`, the best first. Any criterion that reads no text will do."""
    seconds, budget = np.array(list(map(pool.duration, pool.utterances))), Budget.of(settings)
    region_of, size = _regions(sample, pool) if criterion_of(settings).reads == "sound" else (None, 1)

    def counts(speech: Speech) -> scipy.sparse.csr_array:
        if region_of is None:
            return scipy.sparse.csr_array(np.array([[speech.duration(u)] for u in speech.utterances]))
        regions = [region_of(_points(speech, u)).numpy() for u in events.track(speech.utterances, "Comparing")]
        owners = np.repeat(np.arange(len(regions)), list(map(len, regions)))
        return scipy.sparse.csr_array(
            (np.full(len(owners), _STEP), (owners, np.concatenate(regions))), (len(regions), size)
        )

    shares = counts(sample).sum(0) + 1e-6
    wanted = _WANTED * min(budget.seconds, budget.size * seconds.mean(), seconds.sum()) * shares / shares.sum()
    unit_counts = UnitCounts.without_errors(np.zeros(size), wanted + 1e-9)
    return [
        pool.utterances[i] for i in choose(Pool(counts(pool), seconds), unit_counts, budget, settings, seed).sentences
    ]

"""Telling a transcript of another recording from one that fits.

A wide beam will force nearly any text onto any speech. But then, frame after frame, many phones
would have suited the sound better than the one that the text demands.
"""

from collections.abc import Callable, Iterable
from statistics import median

import numpy as np
import torch

from ssa import events
from ssa.acoustic.emissions import Emissions
from ssa.acoustic.model import Model
from ssa.acoustic.phones import FILLERS, SILENT
from ssa.acoustic.tying import Tying
from ssa.corpus.utterances import Utterance, by_speaker
from ssa.features.speech import BATCH_FRAMES, Batch, Speech
from ssa.kernels.types import Posteriors
from ssa.search.aligning import Aligner

_FRAMES = 60  # looked at in each utterance
_SHORTEST = 1.0  # seconds; a single word says too little
# On real speech, right transcripts lie near 0.05 (0.1 for children under a model of adults) and wrong ones near 0.23.
_MARGIN, _POOR, _TIMES_USUAL = 0.09, 0.18, 2.5


@torch.no_grad()
def _misfits(batch: Batch, posteriors: Posteriors, emissions: Emissions, tying: Tying) -> np.ndarray:
    """For each utterance: over frames of speech, the mean share of phones that beat the aligned one."""
    device, firsts = batch.features.device, np.cumsum([0, *batch.lengths])
    counts = np.minimum(batch.lengths, _FRAMES)
    rows = np.concatenate(
        [np.linspace(a, b, count, endpoint=False) for a, b, count in zip(firsts, firsts[1:], counts)]
    ).astype(int)
    phone_of = torch.from_numpy(tying.phone_of_state).to(device)
    frames = torch.from_numpy(rows).to(device)
    likeliest = posteriors.where(posteriors.weights > 0.5)
    aligned = torch.full((len(batch.features),), -1, device=device).index_put(
        (likeliest.frames,), phone_of[likeliest.units]
    )[frames]
    table = emissions(batch.features[frames])
    by_phone = table.new_full((len(rows), len(tying.phones.names)), -torch.inf).scatter_reduce(
        1, phone_of.expand_as(table), table, "amax"
    )
    beaten = (by_phone > by_phone.gather(1, aligned.clamp(min=0)[:, None])).float().mean(1)
    counted = (aligned >= FILLERS) | ((aligned == SILENT) & (by_phone.argmax(1) >= FILLERS))
    owners = np.repeat(np.arange(len(counts)), counts)
    total, frames_seen = (np.bincount(owners, part.cpu().numpy(), len(counts)) for part in (beaten * counted, counted))
    return total / np.maximum(frames_seen, 1)


def screen(
    aligner: Aligner,
    model: Model,
    emissions: Emissions,
    batches: Iterable[Batch],
    gather: Callable[[dict[Utterance, float]], list[dict[Utterance, float]]] = lambda local_misfits: [local_misfits],
) -> dict[str, str]:
    """Why some transcripts are taken to be of other recordings, by utterance id.

    An unusual voice fits badly throughout, so each utterance is judged against the speaker's others.
    """
    local_misfits: dict[Utterance, float] = {}
    for batch in batches:
        found = aligner.align(batch, emissions, model.transitions, viterbi=True)
        measured = zip(batch.utterances, batch.lengths, _misfits(batch, found.posteriors, emissions, model.tying))
        long = _SHORTEST / model.features.frame_shift
        local_misfits |= {
            u: float(value) for u, frames, value in measured if u.id not in aligner.failures and frames >= long
        }
    values = {utterance: value for part in gather(local_misfits) for utterance, value in part.items()}
    reasons = {}
    for speaker, utterances in by_speaker(values).items():
        usual = median(values[u] for u in (utterances if len(utterances) > 2 else values))
        if usual > _POOR:
            events.caution(
                speaker,
                "this speech fits its transcripts poorly. Check that they belong together, and that the "
                "model suits it.",
            )
        for utterance in (u for u in utterances if values[u] > max(usual + _MARGIN, _TIMES_USUAL * usual)):
            reasons[utterance.id] = (
                f"{utterance.audio} does not sound like its transcript. Check that the transcript belongs to "
                "this recording."
            )
    return dict(sorted(reasons.items()))


def screened_aligner(model: Model, speech: Speech) -> Aligner:
    """An aligner of those transcripts that belong to their recordings. The others are set aside."""
    aligner, emissions = Aligner.for_speech(model, speech), model.unadapted
    batches = aligner.transcribed(speech).batches(model.front_end, emissions.batch_frames(BATCH_FRAMES))
    for name, reason in screen(aligner, model, emissions, batches).items():
        events.set_aside(name, reason)
        del aligner.words[name]
    return aligner

"""Adapting on the references' speech, made to sound like the speaker's (ICA 2010, conditions 1 to 3)."""

from collections.abc import Iterator

import torch
from torch import Tensor

from ssa.acoustic.gaussians import GaussianMixtures
from ssa.adaptation.canonical import (
    inverse,
    naming,
    similar_references,
    target_transforms,
    unadapted,
    with_notes,
)
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.adaptation.methods.mllr import mllr_from
from ssa.estimation.densities import maximum_a_posteriori
from ssa.estimation.statistics import Statistics
from ssa.kernels import backend_for
from ssa.kernels.precision import project
from ssa.kernels.types import Posteriors


def generated_speech(
    context: Context, transform: Tensor, references: list[int]
) -> Iterator[tuple[str, str, Tensor, Tensor, Posteriors]]:
    """Each reference utterance's id, transcript, canonical features, target-like features and alignment."""
    undo = inverse(transform).float()
    for name, text, canonical, posteriors in context.bank.speech(references):
        yield name, text, canonical, project(canonical, undo[:, :-1], undo[:, -1]), posteriors


def _literal_statistics(
    context: Context, base: GaussianMixtures, transform: Tensor, references: list[int]
) -> Statistics:
    """Generate the features and add them up, with the alignments of the canonical ones."""
    first = torch.zeros_like(base.means, dtype=torch.float64)
    sums = Statistics(first[:, 0].clone(), first)
    for _, _, canonical, generated, posteriors in generated_speech(context, transform, references):
        frames, gaussians, weights = backend_for(canonical).share(canonical, base.mixtures, posteriors)
        sums.occupancy.index_add_(0, gaussians, weights.double())
        sums.first.index_add_(0, gaussians, weights.double()[:, None] * generated[frames])
    return sums


@torch.no_grad()
def by_generation(context: Context, speakers: list[Speaker]) -> Outcomes:
    settings, stats, notes = context.settings.generate, [], []
    for speaker, transform in zip(speakers, target_transforms(context, speakers)):
        references = similar_references(context, speaker, transform)
        context.generated[speaker.name] = transform, references
        notes.append(naming(context, references))
        if settings.literal:
            stats.append(_literal_statistics(context, unadapted(context, speaker).gaussians, transform, references))
        else:
            stats.append(context.bank.canonical(references).mapped(inverse(transform)))
    if settings.by == "mllr":
        return with_notes(mllr_from(context, speakers, Statistics.stack(stats)), notes)
    taus = context.settings.map.tau, None, context.settings.map.weight_tau
    return with_notes(
        [*maximum_a_posteriori([speaker.gaussians for speaker in speakers], Statistics.stack(stats), *taus)], notes
    )


METHOD = Method(by_generation, needs_bank=True, may_follow=("environment",))

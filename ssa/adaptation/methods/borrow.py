"""Densities fitted to the references, for later methods to start from."""

import torch

from ssa.acoustic.emissions import Emissions
from ssa.adaptation.canonical import naming, similar_references, toward_canonical, unadapted, with_notes
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.adaptation.methods.mllr import mllr_from
from ssa.estimation.densities import maximum_a_posteriori
from ssa.estimation.statistics import Statistics


def _fitted_to_everyone(context: Context, speaker: Speaker) -> Emissions:
    bank, settings = context.bank, context.settings.map
    everyone = Statistics.stack([bank.canonical(range(len(bank.speakers)))])
    moved = speaker._replace(emissions=mllr_from(context, [unadapted(context, speaker)], everyone)[0][0]).gaussians
    return maximum_a_posteriori([moved], everyone, settings.tau, settings.variance_tau, settings.weight_tau)[0][0]


@torch.no_grad()
def by_borrowing(context: Context, speakers: list[Speaker]) -> Outcomes:
    """Generation as a prior for the methods after it.

    The densities are fitted in the canonical space and see the speaker's frames through W_X. That equals
    generating features, but covariances can follow too, and W_X can be estimated against the fitted densities.
    """
    bank, settings = context.bank, context.settings.map
    general = context.borrowed = context.borrowed or _fitted_to_everyone(context, speakers[0])
    outcomes = Outcomes()
    for speaker in toward_canonical(context, [speaker._replace(emissions=general) for speaker in speakers]):
        references = similar_references(context, speaker, speaker.gaussians.transforms[0])
        similar = Statistics.stack([bank.canonical(references)])
        outcomes += with_notes(
            [*maximum_a_posteriori([speaker.gaussians], similar, 4 * settings.tau, None, None)],
            [naming(context, references)],
        )
    return outcomes


METHOD = Method(by_borrowing, needs_bank=True)

"""Densities fitted to the references, for later methods to start from."""

import torch

from ssa.adaptation.canonical import naming, similar_references, toward_canonical, unadapted, with_notes
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.adaptation.methods.mllr import mllr_from
from ssa.estimation.densities import maximum_a_posteriori
from ssa.estimation.statistics import Statistics


@torch.no_grad()
def by_borrowing(context: Context, speakers: list[Speaker]) -> Outcomes:
    """Generation as a prior for the methods after it.

    The densities are fitted in the canonical space and see the speaker's frames through W_X. That equals
    generating features, but covariances can follow too, and W_X can be estimated against the fitted densities.
    """
    bank, settings = context.bank, context.settings.map
    everyone = Statistics.stack([bank.canonical(range(len(bank.speakers)))])
    general = mllr_from(context, [unadapted(context, speakers[0])], everyone)[0][0]
    ((general, _),) = maximum_a_posteriori(
        [speakers[0]._replace(emissions=general).gaussians],
        everyone,
        settings.tau,
        settings.variance_tau,
        settings.weight_tau,
    )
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

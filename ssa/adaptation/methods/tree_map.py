"""MAP whose priors pass down from phones to states to Gaussians."""

from dataclasses import replace

import torch

from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.estimation.densities import map_spread
from ssa.estimation.mllr import means_report
from ssa.estimation.structural import shared_offsets


@torch.no_grad()
def by_tree_map(context: Context, speakers: list[Speaker]) -> Outcomes:
    """MAP in which a frame also informs the other Gaussians of its tied state, its HMM state and its phone."""
    tying = context.model.tying
    settings = context.settings.priors
    outcomes = Outcomes()
    roots, phones = (
        torch.from_numpy(groups).to(context.model.device) for groups in (tying.root_of_state, tying.phone_of_state)
    )
    for speaker in speakers:
        old = speaker.gaussians
        stats = speaker.labelled.statistics(speaker.gaussians).scaled(context.trust)
        groups = (torch.arange(len(old.means), device=roots.device), old.owners, roots[old.owners], phones[old.owners])
        means = old.means + shared_offsets(
            old,
            stats,
            list(zip(groups, (settings.gaussian_tau, settings.state_tau, settings.state_tau, settings.phone_tau))),
        )
        new = map_spread(old.replace(means=means), stats, settings.variance_tau, settings.weight_tau)
        outcomes.append((new, replace(means_report(old, stats, means, 0, ""), frames=speaker.labelled.frames)))
    return outcomes


METHOD = Method(by_tree_map)

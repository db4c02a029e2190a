"""Methods that lean on priors, and so are safe from the first second of speech."""

from dataclasses import replace

import torch

from ssa.acoustic.emissions import Emissions
from ssa.adaptation.classic import cmllr_from, feature_statistics
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.estimation.basis import basis_cmllr
from ssa.estimation.cmllr import objective
from ssa.estimation.densities import map_spread
from ssa.estimation.mllr import means_report
from ssa.estimation.regression_tree import identity
from ssa.estimation.statistics import Report
from ssa.estimation.structural import Regression, shared_offsets

_FULL_FROM = 1.6  # times the frames that fill the basis


def by_basis_cmllr(context: Context, speakers: list[Speaker]) -> Outcomes:
    """Given speech enough to outgrow the basis, or a model without one, this is plain CMLLR."""
    own, tree = context.settings.priors, context.tree(speakers[0], 1)
    basis = context.model.priors.get("basis", torch.zeros(0)).to(context.model.device)
    stats = feature_statistics(context, speakers, tree)
    outcomes = dict[int, tuple[Emissions, Report]]()
    for i, frames in enumerate(stats.frames[:, 0].tolist() if len(basis) else ()):
        size = max(1, round(own.directions * frames))
        start = identity(basis.shape[1], basis)
        if size <= _FULL_FROM * len(basis) or frames < 3 * context.settings.cmllr.min_frames:
            transform = basis_cmllr(stats[i, 0], basis[:size], own.stiffness)
            gain = float(objective(stats[i, 0], transform) - objective(stats[i, 0], start)) / max(frames, 1e-9)
            outcomes[i] = (
                speakers[i].gaussians.transformed(transform[None]),
                Report(frames, gain, note=f"{len(basis[:size])} directions"),
            )
    if rest := [i for i in range(len(speakers)) if i not in outcomes]:
        outcomes |= zip(rest, cmllr_from(context, [speakers[i] for i in rest], stats[rest], tree))
    return [outcomes[i] for i in range(len(speakers))]


@torch.no_grad()
def by_tree_mllr(context: Context, speakers: list[Speaker]) -> Outcomes:
    model, outcomes = context.model, Outcomes()
    tree = context.tree(speakers[0], context.settings.priors.classes)
    regression = Regression.of(speakers[0]._replace(emissions=model.emissions).gaussians, tree, model.is_speech)
    variances = model.priors["tree"].to(model.device) if "tree" in model.priors else regression.guess()
    note = "priors learned from the training speakers" if "tree" in model.priors else "guessed priors"
    for speaker in speakers:
        old, stats = speaker.gaussians, speaker.evidence.statistics(speaker.gaussians)
        means = old.means + regression.offsets(regression.evidence(old, stats, context.trust), variances)
        outcomes.append((old.replace(means=means), means_report(old, stats, means, 0, note)))
    return outcomes


@torch.no_grad()
def by_tree_map(context: Context, speakers: list[Speaker]) -> Outcomes:
    """MAP in which a frame also informs the other Gaussians of its tied state, its HMM state and its phone."""
    tying = context.model.tying
    own = context.settings.priors
    outcomes = Outcomes()
    roots, phones = (
        torch.from_numpy(groups).to(context.model.device) for groups in (tying.root_of_state, tying.phone_of_state)
    )
    for speaker in speakers:
        old = speaker.gaussians
        stats = speaker.evidence.statistics(speaker.gaussians).scaled(context.trust)
        groups = (torch.arange(len(old.means), device=roots.device), old.owners, roots[old.owners], phones[old.owners])
        means = old.means + shared_offsets(
            old, stats, list(zip(groups, (own.gaussian_tau, own.state_tau, own.state_tau, own.phone_tau)))
        )
        new = map_spread(old.replace(means=means), stats, own.variance_tau, own.weight_tau)
        outcomes.append((new, replace(means_report(old, stats, means, 0, ""), frames=speaker.evidence.frames)))
    return outcomes

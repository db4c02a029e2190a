"""CMLLR within the directions in which the training speakers differ, so it is safe from the first second."""

import torch

from ssa.acoustic.emissions import Emissions
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.adaptation.methods.cmllr import cmllr_from, feature_statistics
from ssa.estimation.basis import basis_cmllr
from ssa.estimation.cmllr import objective
from ssa.estimation.regression_tree import identity
from ssa.estimation.statistics import Report

_FULL_FROM = 1.6  # times the frames that fill the basis


def by_basis_cmllr(context: Context, speakers: list[Speaker]) -> Outcomes:
    """Given speech enough to outgrow the basis, or a model without one, this is plain CMLLR."""
    settings, tree = context.settings.priors, context.tree(speakers[0], 1)
    basis = context.model.priors.get("basis", torch.zeros(0)).to(context.model.device)
    stats = feature_statistics(context, speakers, tree)
    outcomes = dict[int, tuple[Emissions, Report]]()
    for i, frames in enumerate(stats.frames[:, 0].tolist() if len(basis) else ()):
        size = max(1, round(settings.directions * frames))
        start = identity(basis.shape[1], basis)
        if size <= _FULL_FROM * len(basis) or frames < 3 * context.settings.cmllr.min_frames:
            transform = basis_cmllr(stats[i, 0], basis[:size], settings.stiffness)
            gain = float(objective(stats[i, 0], transform) - objective(stats[i, 0], start)) / max(frames, 1e-9)
            outcomes[i] = (
                speakers[i].gaussians.transformed(transform[None]),
                Report(frames, gain, note=f"{len(basis[:size])} directions"),
            )
    if rest := [i for i in range(len(speakers)) if i not in outcomes]:
        outcomes |= zip(rest, cmllr_from(context, [speakers[i] for i in rest], stats[rest], tree))
    return [outcomes[i] for i in range(len(speakers))]


METHOD = Method(by_basis_cmllr)

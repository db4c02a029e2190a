"""MLLR whose priors pass down the regression tree, so it is safe from the first second."""

import torch

from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.estimation.mllr import means_report
from ssa.estimation.structural import Regression


@torch.no_grad()
def by_tree_mllr(context: Context, speakers: list[Speaker]) -> Outcomes:
    model, outcomes = context.model, Outcomes()
    tree = context.tree(speakers[0], context.settings.priors.classes)
    regression = Regression.of(speakers[0]._replace(emissions=model.emissions).gaussians, tree, model.is_speech)
    variances = model.priors["tree"].to(model.device) if "tree" in model.priors else regression.default_variances()
    note = "priors learned from the training speakers" if "tree" in model.priors else "guessed priors"
    for speaker in speakers:
        old, stats = speaker.gaussians, speaker.labelled.statistics(speaker.gaussians)
        means = old.means + regression.posterior_offsets(old, stats, context.trust, variances)
        outcomes.append((old.replace(means=means), means_report(old, stats, means, 0, note)))
    return outcomes


METHOD = Method(by_tree_mllr)

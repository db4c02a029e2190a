"""Affine transforms of the features, over a regression tree."""

import torch

from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.estimation.cmllr import cmllr
from ssa.estimation.mllr import AffineStatistics
from ssa.estimation.regression_tree import RegressionTree


def feature_statistics(context: Context, speakers: list[Speaker], tree: RegressionTree) -> AffineStatistics:
    weights = torch.where(context.model.is_speech, 1.0, context.settings.cmllr.silence_weight)
    return AffineStatistics.stack([s.labelled.feature_statistics(s.gaussians, tree, weights) for s in speakers])


def cmllr_from(context: Context, speakers: list[Speaker], stats: AffineStatistics, tree: RegressionTree) -> Outcomes:
    settings = context.settings.cmllr
    results = cmllr(
        stats, tree, context.model.front_end.blocks, structure=settings.structure, min_frames=settings.min_frames
    )
    return [
        (s.gaussians.transformed(transforms, nodes), report) for s, transforms, nodes, report in zip(speakers, *results)
    ]


def by_cmllr(context: Context, speakers: list[Speaker]) -> Outcomes:
    tree = context.tree(speakers[0], context.settings.cmllr.classes)
    return cmllr_from(context, speakers, feature_statistics(context, speakers, tree), tree)


METHOD = Method(by_cmllr)

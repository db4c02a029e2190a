"""MLLR, CMLLR and MAP as methods."""

from dataclasses import replace

import torch

from ssa.acoustic.discrete import DiscreteDensities
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.evidence import Evidence
from ssa.estimation.cmllr import cmllr
from ssa.estimation.codebooks import blurred
from ssa.estimation.densities import maximum_a_posteriori, update_discrete
from ssa.estimation.mllr import AffineStatistics, mllr
from ssa.estimation.regression_tree import RegressionTree
from ssa.estimation.statistics import CodewordCounts, Report, Statistics

_DISCRETE_TAU = 5  # times `map.tau`: a whole density needs more frames than one mean
_BLURRED = 0.7  # the share of each count that goes to near codewords


def gaussian_statistics(speakers: list[Speaker], *, second: bool) -> Statistics:
    each = (speaker.evidence.statistics(speaker.gaussians) for speaker in speakers)
    return Statistics.stack([own if second else replace(own, second=None) for own in each])


def feature_statistics(context: Context, speakers: list[Speaker], tree: RegressionTree) -> AffineStatistics:
    weights = torch.where(context.model.is_speech, 1.0, context.settings.cmllr.silence_weight)
    return AffineStatistics.stack([s.evidence.feature_statistics(s.gaussians, tree, weights) for s in speakers])


def mllr_from(context: Context, speakers: list[Speaker], stats: Statistics) -> Outcomes:
    own, blocks = context.settings.mllr, context.model.front_end.blocks
    gaussians = [speaker.gaussians for speaker in speakers]
    tree = context.tree(speakers[0], own.classes)
    return [
        *mllr(
            gaussians, stats, tree, blocks, structure=own.structure, min_frames=own.min_frames, variances=own.variances
        )
    ]


def by_mllr(context: Context, speakers: list[Speaker]) -> Outcomes:
    return mllr_from(context, speakers, gaussian_statistics(speakers, second=context.settings.mllr.variances))


def cmllr_from(context: Context, speakers: list[Speaker], stats: AffineStatistics, tree: RegressionTree) -> Outcomes:
    own = context.settings.cmllr
    results = cmllr(stats, tree, context.model.front_end.blocks, structure=own.structure, min_frames=own.min_frames)
    return [
        (s.gaussians.transformed(transforms, nodes), report) for s, transforms, nodes, report in zip(speakers, *results)
    ]


def by_cmllr(context: Context, speakers: list[Speaker]) -> Outcomes:
    tree = context.tree(speakers[0], context.settings.cmllr.classes)
    return cmllr_from(context, speakers, feature_statistics(context, speakers, tree), tree)


def _discrete_map(prior: DiscreteDensities, evidence: Evidence, tau: float) -> tuple[DiscreteDensities, Report]:
    counts = evidence.codeword_counts(prior).counts
    stats = CodewordCounts(counts.lerp(blurred(prior, counts), _BLURRED))
    return update_discrete(prior, stats, prior.probabilities, _DISCRETE_TAU * tau)


def by_map(context: Context, speakers: list[Speaker]) -> Outcomes:
    own = context.settings.map
    if discrete := [(s.emissions, s.evidence) for s in speakers if isinstance(s.emissions, DiscreteDensities)]:
        return [_discrete_map(prior, evidence, own.tau) for prior, evidence in discrete]
    stats = gaussian_statistics(speakers, second=own.variance_tau is not None)
    gaussians = [speaker.gaussians for speaker in speakers]
    return [*maximum_a_posteriori(gaussians, stats, own.tau, own.variance_tau, own.weight_tau)]

"""Affine transforms of the means, over a regression tree."""

from dataclasses import replace

from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.estimation.mllr import mllr
from ssa.estimation.statistics import Statistics


def gaussian_statistics(speakers: list[Speaker], *, second: bool) -> Statistics:
    each = (speaker.labelled.statistics(speaker.gaussians) for speaker in speakers)
    return Statistics.stack([stats if second else replace(stats, second=None) for stats in each])


def mllr_from(context: Context, speakers: list[Speaker], stats: Statistics) -> Outcomes:
    settings, blocks = context.settings.mllr, context.model.front_end.blocks
    gaussians = [speaker.gaussians for speaker in speakers]
    tree = context.tree(speakers[0], settings.classes)
    return [
        *mllr(
            gaussians,
            stats,
            tree,
            blocks,
            structure=settings.structure,
            min_frames=settings.min_frames,
            variances=settings.variances,
        )
    ]


def by_mllr(context: Context, speakers: list[Speaker]) -> Outcomes:
    return mllr_from(context, speakers, gaussian_statistics(speakers, second=context.settings.mllr.variances))


METHOD = Method(by_mllr)

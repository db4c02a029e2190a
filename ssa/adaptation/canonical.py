"""The way from a new speaker to the bank's canonical space, and to the references who are most alike there."""

from dataclasses import replace

import torch
from torch import Tensor

from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods.cmllr import feature_statistics
from ssa.adaptation.methods.mllr import mllr_from
from ssa.estimation.basis import expected_statistics
from ssa.estimation.cmllr import cmllr, objective
from ssa.estimation.statistics import Statistics
from ssa.kernels.precision import project

_NEAREST_SHARE = 0.15  # of the bank's speakers, whose transforms start a new speaker's
_PASSES = 2


def inverse(transform: Tensor) -> Tensor:
    undo = transform[:, :-1].double().inverse()
    return torch.cat([undo, -undo @ transform[:, -1:].double()], 1)


def unadapted(context: Context, speaker: Speaker) -> Speaker:
    return speaker._replace(emissions=context.model.unadapted)


def toward_canonical(context: Context, speakers: list[Speaker]) -> list[Speaker]:
    """The speakers with one more global transform each.

    With `generate.tau`, it starts from the transforms of the references that fit the speaker's frames best,
    and stays near that as if so many frames agreed with it. Without, it is the paper's plain CMLLR.
    """
    tau = context.settings.generate.tau
    tree = context.tree(speakers[0], 1)
    model = context.model
    for number in range(_PASSES + bool(tau)):
        stats = feature_statistics(context, speakers, tree)
        if tau and number == 0:
            known = context.bank.transforms.double()
            order = objective(stats, known).argsort(1, descending=True)
            steps = known[order[:, : max(1, round(_NEAREST_SHARE * len(known)))]].mean(1, keepdim=True)
            shares = speakers[0].gaussians.by_state(context.bank.original.occupancy) * model.is_speech
            prior = expected_statistics(speakers[0].gaussians, shares).scaled(tau)
        else:
            least = 1.0 if tau else context.settings.cmllr.min_frames
            steps = cmllr(stats + prior if tau else stats, tree, model.front_end.blocks, min_frames=least)[0]
        speakers = [
            speaker._replace(emissions=speaker.gaussians.transformed(step)) for speaker, step in zip(speakers, steps)
        ]
    return speakers


def target_transforms(context: Context, speakers: list[Speaker]) -> list[Tensor]:
    """W_X, toward the same densities as the references' transforms, whatever came earlier in the chain."""
    return [
        moved.gaussians.transforms[0] for moved in toward_canonical(context, [unadapted(context, s) for s in speakers])
    ]


def similar_references(context: Context, speaker: Speaker, transform: Tensor) -> list[int]:
    """The references whose mixtures best fit the speaker's canonical speech."""
    bank = context.bank
    size = 1 if bank.is_pooled else context.settings.generate.nearest
    is_speech = context.model.is_speech
    if size is None:
        return list(range(len(bank.speakers)))
    voices, totals = bank.voices, torch.zeros_like(bank.transforms[:, 0, 0])
    for features, posteriors in speaker.labelled.parts:
        weights = torch.zeros_like(features[:, 0]).index_add(
            0, posteriors.frames, posteriors.weights * is_speech[posteriors.units]
        )
        totals += weights[weights > 0] @ voices(project(features[weights > 0], transform[:, :-1], transform[:, -1]))
    return totals.argsort(descending=True, stable=True)[:size].tolist()


def canonical_model(context: Context, speakers: list[Speaker]) -> Outcomes:
    stats = Statistics.stack([context.bank.canonical(range(len(context.bank.speakers)))])
    return mllr_from(context, [unadapted(context, speakers[0])], stats) * len(speakers)


def with_notes(outcomes: Outcomes, notes: list[str]) -> Outcomes:
    return [
        (emissions, replace(report, note="; ".join(filter(None, (report.note, note)))))
        for (emissions, report), note in zip(outcomes, notes)
    ]


def naming(context: Context, references: list[int]) -> str:
    names = [context.bank.speakers[i] for i in references]
    return (
        f"all {len(names)} references" if len(names) == len(context.bank.speakers) else f"references {', '.join(names)}"
    )

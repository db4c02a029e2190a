"""Methods that borrow the speech of a bank of reference speakers (ICA 2010)."""

from collections.abc import Iterator
from dataclasses import replace

import torch
from torch import Tensor

from ssa.acoustic.gaussians import GaussianMixtures
from ssa.adaptation.classic import feature_statistics, mllr_from
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.estimation.basis import expected_statistics
from ssa.estimation.cmllr import cmllr, objective
from ssa.estimation.densities import maximum_a_posteriori
from ssa.estimation.mllr import extended
from ssa.estimation.statistics import Statistics
from ssa.kernels import backend_for
from ssa.kernels.precision import project
from ssa.kernels.types import Posteriors

_NEAREST_SHARE = 0.15  # of the bank's speakers, whose transforms start a new speaker's
_PASSES = 2


def inverse(transform: Tensor) -> Tensor:
    undo = transform[:, :-1].double().inverse()
    return torch.cat([undo, -undo @ transform[:, -1:].double()], 1)


def _unadapted(context: Context, speaker: Speaker) -> Speaker:
    return speaker._replace(emissions=context.model.unadapted)


def _toward_canonical(context: Context, speakers: list[Speaker]) -> list[Speaker]:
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


def _target_transforms(context: Context, speakers: list[Speaker]) -> list[Tensor]:
    """W_X, toward the same densities as the references' transforms, whatever came earlier in the chain."""
    return [
        own.gaussians.transforms[0] for own in _toward_canonical(context, [_unadapted(context, s) for s in speakers])
    ]


def _similar(context: Context, speaker: Speaker, transform: Tensor) -> list[int]:
    """The references whose mixtures best fit the speaker's canonical speech."""
    bank = context.bank
    size = context.settings.generate.nearest
    is_speech = context.model.is_speech
    if size is None:
        return list(range(len(bank.speakers)))
    voices, totals = bank.voices, torch.zeros_like(bank.transforms[:, 0, 0])
    for features, posteriors in speaker.evidence.parts:
        weights = torch.zeros_like(features[:, 0]).index_add(
            0, posteriors.frames, posteriors.weights * is_speech[posteriors.units]
        )
        totals += weights[weights > 0] @ voices(project(features[weights > 0], transform[:, :-1], transform[:, -1]))
    return totals.argsort(descending=True, stable=True)[:size].tolist()


def generated_speech(
    context: Context, transform: Tensor, references: list[int]
) -> Iterator[tuple[str, str, Tensor, Tensor, Posteriors]]:
    """Each reference utterance's id, transcript, canonical features, target-like features and alignment."""
    undo = inverse(transform).float()
    for name, text, canonical, posteriors in context.bank.speech(references):
        yield name, text, canonical, project(canonical, undo[:, :-1], undo[:, -1]), posteriors


def _literal_statistics(
    context: Context, base: GaussianMixtures, transform: Tensor, references: list[int]
) -> Statistics:
    """Generate the features and add them up, with the alignments of the canonical ones."""
    first = torch.zeros_like(base.means, dtype=torch.float64)
    sums = Statistics(first[:, 0].clone(), first)
    for _, _, canonical, generated, posteriors in generated_speech(context, transform, references):
        frames, gaussians, weights = backend_for(canonical).share(canonical, base.mixtures, posteriors)
        sums.occupancy.index_add_(0, gaussians, weights.double())
        sums.first.index_add_(0, gaussians, weights.double()[:, None] * generated[frames])
    return sums


def _noted(outcomes: Outcomes, notes: list[str]) -> Outcomes:
    return [
        (emissions, replace(report, note="; ".join(filter(None, (report.note, note)))))
        for (emissions, report), note in zip(outcomes, notes)
    ]


def _naming(context: Context, references: list[int]) -> str:
    names = [context.bank.speakers[i] for i in references]
    return (
        f"all {len(names)} references" if len(names) == len(context.bank.speakers) else f"references {', '.join(names)}"
    )


@torch.no_grad()
def by_generation(context: Context, speakers: list[Speaker]) -> Outcomes:
    own, stats, notes = context.settings.generate, [], []
    for speaker, transform in zip(speakers, _target_transforms(context, speakers)):
        references = _similar(context, speaker, transform)
        context.generated[speaker.name] = transform, references
        notes.append(_naming(context, references))
        if own.literal:
            stats.append(_literal_statistics(context, _unadapted(context, speaker).gaussians, transform, references))
        else:
            stats.append(context.bank.canonical(references).mapped(inverse(transform)))
    if own.by == "mllr":
        return _noted(mllr_from(context, speakers, Statistics.stack(stats)), notes)
    taus = context.settings.map.tau, None, context.settings.map.weight_tau
    return _noted(
        [*maximum_a_posteriori([speaker.gaussians for speaker in speakers], Statistics.stack(stats), *taus)], notes
    )


def by_environment(context: Context, speakers: list[Speaker]) -> Outcomes:
    """MLLR on the references' speech as it was recorded: nothing in it is the speaker's."""
    return mllr_from(context, speakers, Statistics.stack([context.bank.original] * len(speakers)))


def _canonical_model(context: Context, speakers: list[Speaker]) -> Outcomes:
    stats = Statistics.stack([context.bank.canonical(range(len(context.bank.speakers)))])
    return mllr_from(context, [_unadapted(context, speakers[0])], stats) * len(speakers)


@torch.no_grad()
def by_inverse(context: Context, speakers: list[Speaker]) -> Outcomes:
    """Condition 4: the means of the model adapted to the canonical speech, through the inverse of W_X."""
    pairs = zip(_canonical_model(context, speakers), _target_transforms(context, speakers))
    return [
        (own.replace(means=extended(own.get_parameter("means")) @ inverse(transform).T), report)
        for (own, report), transform in pairs
    ]


def by_sat_like(context: Context, speakers: list[Speaker]) -> Outcomes:
    """Condition 5: that same model, with the speaker's features through W_X."""
    triples = zip(speakers, _canonical_model(context, speakers), _target_transforms(context, speakers))
    return [
        (s._replace(emissions=own).gaussians.transformed(transform[None]), report)
        for s, (own, report), transform in triples
    ]


@torch.no_grad()
def by_borrowing(context: Context, speakers: list[Speaker]) -> Outcomes:
    """Generation as a prior for the methods after it.

    The densities are fitted in the canonical space and see the speaker's frames through W_X. That equals
    generating features, but covariances can follow too, and W_X can be estimated against the fitted densities.
    """
    bank, own = context.bank, context.settings.map
    everyone = Statistics.stack([bank.canonical(range(len(bank.speakers)))])
    general = mllr_from(context, [_unadapted(context, speakers[0])], everyone)[0][0]
    ((general, _),) = maximum_a_posteriori(
        [speakers[0]._replace(emissions=general).gaussians], everyone, own.tau, own.variance_tau, own.weight_tau
    )
    outcomes = Outcomes()
    for speaker in _toward_canonical(context, [speaker._replace(emissions=general) for speaker in speakers]):
        references = _similar(context, speaker, speaker.gaussians.transforms[0])
        similar = Statistics.stack([bank.canonical(references)])
        outcomes += _noted(
            [*maximum_a_posteriori([speaker.gaussians], similar, 4 * own.tau, None, None)],
            [_naming(context, references)],
        )
    return outcomes

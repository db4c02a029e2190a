"""Training steps that change the features: LDA, segment features, MLLT, and speakers' transforms and maps."""

import numpy as np
import torch

from ssa.acoustic.emissions import RegionMap
from ssa.acoustic.gaussians import GaussianMixtures, compose
from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance, by_speaker
from ssa.errors import InputError
from ssa.estimation.cmllr import cmllr, feature_statistics, one_class
from ssa.estimation.mllr import AffineStatistics
from ssa.estimation.normalization import normalize
from ssa.estimation.projections import Scatter, lda, mllt, principal_axes
from ssa.estimation.statistics import Report, Statistics, Sums
from ssa.features.front_end import FrontEnd, delta_filters
from ssa.features.parallel_speech import pair_by_text
from ssa.features.speech import Batch
from ssa.kernels.types import Alignment, Posteriors
from ssa.settings.adaptation import SpectralSettings
from ssa.text.orthography.words import Tokenizer
from ssa.training.data import SPEAKER_MINUTES, TrainingData

# More speech than this no longer changes the estimates.
_LDA_MINUTES = 180.0
_MLLT_MINUTES = 30.0
_PARALLEL_MINUTES = 10.0
_SPEAKERS_AT_ONCE = 10  # whose samples fill a batch
_SEGMENT = 4  # frames


def gaussians_of(model: Model) -> GaussianMixtures:
    assert isinstance(model.emissions, GaussianMixtures), "the recipe was checked for this"
    return model.emissions


def _speech_only(model: Model, alignment: Alignment) -> Posteriors:
    return alignment.posteriors.where(model.is_speech[alignment.posteriors.units])


def _scatter(data: TrainingData, model: Model, spliced: FrontEnd) -> Scatter:
    def collect(batch: Batch, alignment: Alignment) -> tuple[Sums]:
        return (Scatter.of(data.features(batch, spliced), _speech_only(model, alignment), model.tying.states),)

    return data.sum(model, data.sample(_LDA_MINUTES), collect)[0]


def lda_front_end(data: TrainingData, model: Model, context: int, dim: int) -> FrontEnd:
    spliced = FrontEnd.splicing(model.features, context).to(model.device)
    return spliced.then(lda(_scatter(data, model, spliced), dim))


def segment_front_end(data: TrainingData, model: Model, dim: int) -> FrontEnd:
    """Four stacked frames without their energy, reduced by PCA, beside the deltas and their deltas (Nakagawa 2.2.2)."""
    cepstra, filters = model.features.cepstra, delta_filters(2)
    context = filters.shape[1] // 2
    frames = np.eye(2 * context + 1)[context - 1 : context - 1 + _SEGMENT]
    stacked = FrontEnd(model.features, torch.from_numpy(np.kron(frames, np.eye(cepstra)[1:]))).to(model.device)
    segments = stacked.then(principal_axes(_scatter(data, model, stacked).covariance, dim)).projection
    deltas = torch.from_numpy(np.kron(filters[1:], np.eye(cepstra))).to(segments)
    blocks = torch.tensor([0] * len(segments) + [1] * cepstra + [2] * cepstra, device=model.device)
    return FrontEnd(model.features, torch.cat([segments, deltas]), blocks)


def with_mllt(data: TrainingData, model: Model) -> tuple[Model, Report]:
    emissions = gaussians_of(model)

    def collect(batch: Batch, alignment: Alignment) -> tuple[Sums, Sums]:
        posteriors = _speech_only(model, alignment)
        frames = feature_statistics(emissions, batch.features, posteriors, one_class(emissions))
        return Statistics.of(emissions, batch.features, posteriors), frames

    matrix, report = mllt(emissions, *data.sum(model, data.sample(_MLLT_MINUTES), collect))
    undo = torch.block_diag(matrix.inverse(), matrix.new_ones(1, 1))
    data.transforms = {
        name: (matrix @ transform.double() @ undo).float() for name, transform in data.transforms.items()
    }
    rotated = emissions.replace(means=emissions.means.double() @ matrix.T)
    return model.replace(front_end=model.front_end.then(matrix), emissions=rotated), report


def _speaker_statistics(data: TrainingData, model: Model, samples: dict[str, list[Utterance]]) -> AffineStatistics:
    """Stacked. The speakers are aligned together, since a GPU would idle on the few utterances of one."""
    emissions, numbers = gaussians_of(model), {name: number for number, name in enumerate(samples)}

    def collect(batch: Batch, alignment: Alignment) -> tuple[Sums]:
        speakers = np.repeat([numbers[utterance.speaker] for utterance in batch.utterances], batch.lengths)
        posteriors = _speech_only(model, alignment)
        owners = torch.from_numpy(speakers).to(model.device)[posteriors.frames]
        parts = (posteriors.where((owners == number).nonzero()[:, 0]) for number in numbers.values())
        tree = one_class(emissions)
        return (AffineStatistics.stack([feature_statistics(emissions, batch.features, part, tree) for part in parts]),)

    return data.sum(model, [utterance for sample in samples.values() for utterance in sample], collect)[0]


def update_speaker_transforms(data: TrainingData, model: Model) -> Report:
    """Move each speaker's transform toward `model`."""
    speakers = list(by_speaker(data.speech.utterances).items())
    tree, reports = one_class(gaussians_of(model)), []
    for first in range(0, len(speakers), _SPEAKERS_AT_ONCE):
        group = {name: data.sample(SPEAKER_MINUTES, own) for name, own in speakers[first : first + _SPEAKERS_AT_ONCE]}
        transforms, _, these = cmllr(_speaker_statistics(data, model, group), tree, model.front_end.blocks)
        for name, step in zip(group, transforms[:, 0]):
            earlier = data.transforms.get(name)
            data.transforms[name] = (step if earlier is None else compose(step, earlier.double())).float()
        reports += these
    frames = sum(report.frames for report in reports)
    return Report(frames, sum(report.frames * report.gain for report in reports) / max(frames, 1e-9))


def maps_to_prototype(
    data: TrainingData, prototype: str, tokenize: Tokenizer, device: torch.device
) -> dict[str, RegionMap]:
    """Normalise every other speaker to the prototype, so that all can be trained as one (Kubala 3.2.2)."""
    speakers = data.speech.speakers
    front_end = FrontEnd.with_deltas(data.speech.settings).to(device)
    if prototype not in speakers:
        raise InputError(
            f"recipe.prototype={prototype} is no speaker of the corpus. Choose from {', '.join(list(speakers)[:20])}."
        )
    texts = {tuple(data.words[u.id]) for u in speakers[prototype].utterances}
    maps = {}
    usual = SpectralSettings()
    for name, speaker_speech in speakers.items():
        if name != prototype:
            common = [utterance for utterance in speaker_speech.utterances if tuple(data.words[utterance.id]) in texts]
            parallel = pair_by_text(
                speaker_speech.only(data.sample(_PARALLEL_MINUTES, common or speaker_speech.utterances)),
                speakers[prototype],
                tokenize,
                front_end,
            )[0]
            maps[name] = normalize(parallel, usual.conditioning, front_end, 4 * usual.regions).mapping
    return maps

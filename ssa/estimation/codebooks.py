"""Vector quantisation, stream by stream, and smoothing densities over codewords."""

import torch
from torch import Tensor

from ssa.acoustic.discrete import DiscreteDensities
from ssa.acoustic.tying import Tying
from ssa.estimation.clustering import k_means
from ssa.estimation.densities import update_discrete
from ssa.estimation.statistics import CodewordCounts, Report
from ssa.features.front_end import FrontEnd

_NEIGHBOURS = 5  # a codeword is blurred over about this many others
_STAGGER = 37  # frames between the starts of k-means, so that two codebooks of the same features differ


def cepstral_indices(front_end: FrontEnd) -> Tensor:
    """Which cepstrum each feature is mostly made of; 0 is the energy."""
    return front_end.projection.unflatten(1, (-1, front_end.settings.cepstra)).square().sum(1).argmax(1)


def stream_metrics(front_end: FrontEnd, features: Tensor) -> Tensor:
    """A stream for the cepstra and for each order of their differences, and one for all the energies.

    High cepstra tell little about the phone, so they count for less: codewords are too few to spend on them.
    """
    index = cepstral_indices(front_end)
    streams = torch.where(index == 0, -1, front_end.blocks)
    return (streams == streams.unique()[:, None]) / (features.std(0).clamp(min=1e-6) * index.clamp(min=1).sqrt())


def train_codebooks(features: Tensor, metrics: Tensor, codewords: int) -> Tensor:
    """(streams, codewords, dim), with zeros outside each stream."""
    codebooks = features.new_zeros(len(metrics), codewords, features.shape[1])
    for number, (codebook, metric) in enumerate(zip(codebooks, metrics)):
        points = (features * metric)[:, metric > 0].roll(_STAGGER * number, 0)
        codebook[:, metric > 0] = k_means(points, codewords) / metric[metric > 0]
    return codebooks


def neighbourhoods(codebooks: Tensor, metrics: Tensor) -> Tensor:
    """For each codeword a distribution over those near it, (streams, codewords, codewords)."""
    points = (codebooks * metrics[:, None]).double()
    distances = torch.cdist(points, points).square()
    reach = distances.kthvalue(min(_NEIGHBOURS + 1, points.shape[1]), 2, keepdim=True).values
    return (-2 * distances / reach.clamp(min=1e-12)).softmax(2)


def blurred(emissions: DiscreteDensities, counts: Tensor) -> Tensor:
    """Each count shared among the codewords near its own, (streams, codewords, states)."""
    return neighbourhoods(emissions.codebooks, emissions.metrics).mT @ counts


def smoothed_densities(
    emissions: DiscreteDensities, stats: CodewordCounts, tying: Tying, smoothing: float = 60.0
) -> tuple[DiscreteDensities, Report]:
    """Pull each density toward a blend of its own blurred counts and those of its HMM state in all contexts."""
    roots = torch.from_numpy(tying.root_of_state).to(stats.counts.device)
    by_state = blurred(emissions, stats.counts + 1e-6)
    pooled = torch.zeros_like(by_state).index_add(2, roots, by_state)[..., roots]
    prior = 0.7 * by_state / by_state.sum(1, keepdim=True) + 0.3 * pooled / pooled.sum(1, keepdim=True)
    return update_discrete(emissions, stats, prior, smoothing)

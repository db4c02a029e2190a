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


def cepstral_indices(front_end: FrontEnd) -> Tensor:
    """Which cepstrum each feature is mostly made of; 0 is the energy."""
    return front_end.projection.unflatten(1, (-1, front_end.settings.cepstra)).square().sum(1).argmax(1)


def stream_metrics(front_end: FrontEnd, features: Tensor) -> Tensor:
    """A stream for the cepstra and for each order of their differences, and one for all the energies."""
    streams = torch.where(cepstral_indices(front_end) == 0, -1, front_end.blocks)
    return (streams == streams.unique()[:, None]) / features.std(0).clamp(min=1e-6)


def train_codebooks(features: Tensor, metrics: Tensor, codewords: int) -> Tensor:
    """(streams, codewords, dim), with zeros outside each stream."""
    codebooks = features.new_zeros(len(metrics), codewords, features.shape[1])
    for codebook, metric in zip(codebooks, metrics):
        codebook[:, metric > 0] = k_means((features * metric)[:, metric > 0], codewords) / metric[metric > 0]
    return codebooks


def neighbourhoods(codebooks: Tensor, metrics: Tensor) -> Tensor:
    """For each codeword a distribution over those near it, (streams, codewords, codewords)."""
    points = (codebooks * metrics[:, None]).double()
    distances = torch.cdist(points, points).square()
    reach = distances.kthvalue(min(_NEIGHBOURS + 1, points.shape[1]), 2, keepdim=True).values
    return (-2 * distances / reach.clamp(min=1e-12)).softmax(2)


def smoothed_densities(
    emissions: DiscreteDensities, stats: CodewordCounts, tying: Tying, smoothing: float = 60.0
) -> tuple[DiscreteDensities, Report]:
    """Pull each density toward a blend of its own blurred counts and those of its HMM state in all contexts."""
    roots = torch.from_numpy(tying.root_of_state).to(stats.counts.device)
    blurred = neighbourhoods(emissions.codebooks, emissions.metrics).mT @ (stats.counts + 1e-6)
    pooled = torch.zeros_like(blurred).index_add(2, roots, blurred)[..., roots]
    prior = 0.7 * blurred / blurred.sum(1, keepdim=True) + 0.3 * pooled / pooled.sum(1, keepdim=True)
    return update_discrete(emissions, stats, prior, smoothing)

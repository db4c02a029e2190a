"""Vector quantisation, stream by stream."""

import torch
from torch import Tensor

from ssa.estimation.clustering import k_means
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

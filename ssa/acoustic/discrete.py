"""Discrete densities over vector-quantised feature streams."""

import torch
from torch import Tensor

from ssa.acoustic.emissions import Emissions, nearest
from ssa.acoustic.search_weights import ByUnit, SearchWeights


class DiscreteDensities(Emissions):
    """Each stream has a codebook, and the streams are independent given the state."""

    kind = "discrete"
    learned = ("logits",)
    metrics: Tensor  # (streams, dim) the weight of each feature in each stream's distance; zero outside it
    codebooks: Tensor  # (streams, codewords, dim)
    logits: Tensor  # (streams, codewords, states)
    exponents: Tensor  # (streams,) less than one where several codebooks share a stream's features

    @property
    def states(self) -> int:
        return self.logits.shape[2]

    @property
    def probabilities(self) -> Tensor:
        return self.logits.double().softmax(1)

    def usual_search_weights(self, *, triphones: bool) -> ByUnit:
        return {"word": SearchWeights(6.0, 2.0, 90.0), "phone": SearchWeights(5.0, 0.0, 50.0)}

    def quantize(self, features: Tensor) -> Tensor:
        """Codewords, (streams, frames)."""
        seen = self.view(features).detach()
        return torch.stack(
            [nearest(seen * metric, book * metric) for metric, book in zip(self.metrics, self.codebooks)]
        )

    def forward(self, features: Tensor) -> Tensor:
        streams, codewords, _ = self.logits.shape
        rows = self.quantize(features).T + codewords * torch.arange(streams, device=features.device)
        table = self.exponents[:, None, None] * self.logits.log_softmax(1)
        return torch.nn.functional.embedding_bag(rows, table.flatten(0, 1), mode="sum")

"""Sufficient statistics: float64 sums that add across batches, utterances, speakers and processes."""

import functools
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import torch
from torch import Tensor

from ssa.acoustic.discrete import DiscreteDensities
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.kernels import backend_for
from ssa.kernels.types import Alignment, Posteriors
from ssa.storage.tensors import Stored


@dataclass(frozen=True)
class Sums:
    """A record of tensors that add. Updates take any leading dimensions, such as speakers, as a batch."""

    @classmethod
    def combine(cls, function: Callable[..., Tensor], *records: Self) -> Self:
        """Apply `function` field by field. A field that any record lacks is lacking in the result."""
        columns = [[getattr(record, field.name) for record in records] for field in fields(cls)]
        return cls(*(None if any(part is None for part in column) else function(*column) for column in columns))

    @classmethod
    def stack(cls, records: Sequence[Self]) -> Self:
        return cls.combine(lambda *parts: torch.stack(parts), *records)

    def __add__(self, other: Self) -> Self:
        return self.combine(operator.add, self, other)

    @classmethod
    def total(cls, records: Iterable[Self]) -> Self:
        """The sum of one or more records."""
        return functools.reduce(operator.add, records)

    def __getitem__(self, index: Any) -> Self:
        return self.combine(lambda part: part[index], self)

    def scaled(self, factor: float) -> Self:
        return self.combine(lambda part: factor * part, self)

    @property
    def tensors(self) -> dict[str, Tensor]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def save(self, stem: Path) -> None:
        Stored({}, self.tensors).save(stem, "statistics")

    @classmethod
    def load(cls, stem: Path) -> Self:
        return cls(**Stored.load(stem, "statistics").tensors)


@dataclass(frozen=True)
class Statistics(Sums):
    """For each Gaussian, the sums over frames of gamma, gamma x, and gamma x^2 or gamma x x^T."""

    occupancy: Tensor  # (gaussians,)
    first: Tensor  # (gaussians, dim)
    second: Tensor | None = None  # like the covariances; None if only means and weights can be estimated

    @classmethod
    @torch.no_grad()
    def of(cls, emissions: GaussianMixtures, features: Tensor, posteriors: Posteriors) -> "Statistics":
        seen, mixtures = emissions.scores(features)
        assert mixtures
        return cls(*backend_for(seen).accumulate(seen, mixtures, posteriors))

    @property
    def is_full(self) -> bool:
        return self.second is not None and self.second.dim() > self.first.dim()

    def outer(self, a: Tensor, b: Tensor) -> Tensor:
        """a b^T, or its diagonal if that is all that `second` holds."""
        return a[..., :, None] * b[..., None, :] if self.is_full else a * b

    def per_gaussian(self, values: Tensor) -> Tensor:
        """A value for each Gaussian, shaped to broadcast against `second`."""
        return values[..., None, None] if self.is_full else values[..., None]

    def scatter(self, centres: Tensor) -> Tensor:
        """The sum of gamma (x - centre) (x - centre)^T."""
        assert self.second is not None, "these statistics have no second moments"
        rest = self.first - self.occupancy[..., None] * centres
        if not self.is_full:
            return self.second - centres * (self.first + rest)
        halfway = self.second.addcmul(self.first[..., None], centres[..., None, :], value=-1)
        return halfway.addcmul_(centres[..., None], rest[..., None, :], value=-1)

    def mapped(self, transform: Tensor) -> "Statistics":
        """The statistics that the frames A x + b would have given, for `transform` = [A b].

        Diagonal second moments do not determine their image, so they are dropped.
        """
        matrix = transform[..., :-1].double()
        bias = transform[..., None, :, -1].double()
        first = self.first @ matrix.mT
        moved = first + self.occupancy[..., None] * bias
        if self.second is None or not self.is_full:
            return Statistics(self.occupancy, moved)
        matrix = matrix[..., None, :, :]
        second = matrix @ self.second @ matrix.mT + self.outer(moved, bias) + self.outer(bias, first)
        return Statistics(self.occupancy, moved, second)


@dataclass(frozen=True)
class CodewordCounts(Sums):
    counts: Tensor  # (streams, codewords, states)

    @classmethod
    def of(cls, emissions: DiscreteDensities, features: Tensor, posteriors: Posteriors) -> "CodewordCounts":
        counts = torch.zeros_like(emissions.logits, dtype=torch.float64)
        places = emissions.quantize(features)[:, posteriors.frames] * emissions.states + posteriors.units
        counts.flatten(1).scatter_add_(1, places, posteriors.weights.double().expand_as(places))
        return cls(counts)


@dataclass(frozen=True)
class PathCounts(Sums):
    """What alignments tell apart from the frames' values."""

    frames: Tensor  # (states,)
    stays: Tensor  # (states,)
    log_likelihood: Tensor

    @classmethod
    def of(cls, alignment: Alignment, states: int) -> "PathCounts":
        _, units, weights = alignment.posteriors
        empty = weights.new_zeros(states, dtype=torch.float64)
        frames, stays = (empty.index_add(0, units, part.double()) for part in (weights, alignment.stays))
        return cls(frames, stays, alignment.log_likelihood.nan_to_num(neginf=0.0).sum())


@dataclass(frozen=True)
class Report:
    """What an update did."""

    frames: float
    gain: float  # in the auxiliary function, for each frame
    floored: int = 0  # values raised to a floor
    refused: int = 0  # Gaussians or classes that had too little data for an estimate of their own
    note: str = ""

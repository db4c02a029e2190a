"""What all emission densities share."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Self

import torch
from torch import Tensor, nn

from ssa.acoustic.search_weights import ByUnit
from ssa.kernels.precision import project
from ssa.kernels.types import Scores


def nearest(points: Tensor, centres: Tensor) -> Tensor:
    """The index of each point's nearest centre."""
    halves = 0.5 * centres.square().sum(1)
    return torch.cat([project(part, -centres, halves).argmin(1) for part in points.split(8192)])


class RegionMap(NamedTuple):
    """Speech normalisation: a frame in the region of `centres[k]` becomes `frame * scale + shifts[k]`."""

    metric: Tensor  # (dim,) the weight of each feature in the distance to a centre
    centres: Tensor  # (regions, dim)
    scale: Tensor  # (dim,)
    shifts: Tensor  # (regions, dim)

    def __call__(self, features: Tensor) -> Tensor:
        return (
            features * self.scale + self.shifts[nearest((features * self.metric).detach(), self.centres * self.metric)]
        )


class Emissions(nn.Module):
    """The density of a frame in each tied state.

    A module is made of named tensors, which is also how it is stored. Updates never change one: they
    `replace` tensors and return another. A subclass may also hold layers, which its `__init__` makes.
    """

    kind: ClassVar[str]
    learned: ClassVar[tuple[str, ...]]
    speakers_at_once: ClassVar[int] = 5  # whose statistics adaptation holds together
    kinds: ClassVar[dict[str, type["Emissions"]]] = {}

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            Emissions.kinds[cls.kind] = cls

    def __init__(self, **tensors: Tensor) -> None:
        super().__init__()
        for name, tensor in tensors.items():
            if name in self.learned:
                self.register_parameter(name, nn.Parameter(tensor.detach().contiguous()))
            else:
                self.register_buffer(name, tensor.detach().contiguous())

    @classmethod
    def from_tensors(cls, tensors: Mapping[str, Tensor]) -> Self:
        """Those of a `state_dict`, in which a name with a dot belongs to a layer."""
        emissions = cls(**{name: tensor for name, tensor in tensors.items() if "." not in name})
        if any("." in name for name in tensors):
            emissions.load_state_dict(tensors, assign=True)
        return emissions

    def replace(self, **changes: Tensor) -> Self:
        """Floating-point changes are rounded to this module's precision."""
        dtype = next(self.parameters()).dtype
        rounded = {name: value.to(dtype) if value.is_floating_point() else value for name, value in changes.items()}
        return self.from_tensors(self.state_dict() | rounded)

    @property
    def states(self) -> int:
        raise NotImplementedError

    def usual_search_weights(self, *, triphones: bool) -> ByUnit:
        """For such densities on cepstra, as tuned on development speakers."""
        raise NotImplementedError

    def view(self, features: Tensor) -> Tensor:
        """The features as the densities see them."""
        if not hasattr(self, "region_centres"):
            return features
        return RegionMap(*(getattr(self, f"region_{name}") for name in RegionMap._fields))(features)

    def behind(self, mapping: RegionMap) -> Self:
        """These densities with a map in front."""
        return self.replace(**{f"region_{name}": value for name, value in mapping._asdict().items()})

    def forward(self, features: Tensor) -> Tensor:
        """Log densities, (frames, dim) to (frames, states), differentiable in everything."""
        raise NotImplementedError

    def scores(self, features: Tensor) -> Scores:
        """The same for a search, which may compute only what it needs."""
        with torch.no_grad():
            return Scores(self(features))

    def batch_frames(self, most: int) -> int:
        """How many frames' `scores` to hold at once."""
        return min(most, (1 << 25) // self.states)

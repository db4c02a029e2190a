"""Speech normalisation: one speaker's frames moved onto another's (sections 2.1 and 3.1.1 of Kubala 1989)."""

from typing import NamedTuple

import torch
from torch import Tensor

from ssa.acoustic.emissions import RegionMap, nearest
from ssa.estimation.clustering import group_means, k_means
from ssa.estimation.codebooks import cepstral_indices
from ssa.features.front_end import FrontEnd
from ssa.features.parallel_speech import Parallel
from ssa.kernels.warping import Warp, warp

_FRAMES_A_REGION, _SETTLED, _MOST_ITERATIONS = 40, 0.002, 12


class Conditioning(NamedTuple):
    """Section 3.1.1: conditioned = (features - centre) * scale."""

    centre: Tensor
    scale: Tensor

    @classmethod
    def of(cls, features: Tensor, kind: str, front_end: FrontEnd) -> "Conditioning":
        """Unit `variance`; `zero-mean` as well; or those and `weighted` by the root of the cepstral index."""
        weights = torch.ones_like(features[0])
        if kind == "weighted":
            index = cepstral_indices(front_end)
            weights = torch.where(index > 0, index, torch.where(front_end.blocks == 0, 2, 1)).sqrt()
        return cls(features.mean(0) * (kind != "variance"), weights / features.std(0).clamp(min=1e-6))

    def __call__(self, features: Tensor) -> Tensor:
        return (features - self.centre) * self.scale


def align_frames(parallel: Parallel, kind: str, front_end: FrontEnd) -> Warp:
    first, second = (Conditioning.of(side, kind, front_end)(side) for side in parallel[:2])
    return warp(first, second, parallel.pairs)


class Normalization(NamedTuple):
    mapping: RegionMap
    errors: list[float]  # of the alignment, in each iteration
    path: Warp  # of the last


def normalize(parallel: Parallel, kind: str, front_end: FrontEnd, regions: int) -> Normalization:
    """Section 2.1: a map of the first speaker onto the second.

    Warping finds the least summed error for the shifts, and the shifts the least for the paths, so the
    error cannot rise. It is divided by the pairs' frames, which do not change as the paths do.
    """
    source, other = (Conditioning.of(side, kind, front_end) for side in parallel[:2])
    moving, fixed = source(parallel.first), other(parallel.second)
    centres = k_means(moving, max(1, min(regions, len(moving) // _FRAMES_A_REGION)))
    region = nearest(moving, centres)
    shifts = torch.zeros_like(centres)
    errors = list[float]()
    frames = sum(len(a) + len(b) for a, b in parallel.pairs) / 2
    for _ in range(_MOST_ITERATIONS):
        path = warp(moving + shifts[region], fixed, parallel.pairs)
        errors.append(float(path.costs.sum()) / frames)
        shifts = group_means(fixed[path.second] - moving[path.first], region[path.first], shifts)
        if len(errors) > 1 and errors[-2] - errors[-1] <= _SETTLED * errors[-2]:
            break
    scale = source.scale / other.scale
    shifts = shifts / other.scale + other.centre - source.centre * scale
    return Normalization(RegionMap(source.scale, centres / source.scale + source.centre, scale, shifts), errors, path)

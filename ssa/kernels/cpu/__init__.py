"""The CPU backend: Numba kernels that score only the states inside the beam, on all cores."""

from ssa.kernels.cpu.accumulation import accumulate, share
from ssa.kernels.cpu.alignment import align
from ssa.kernels.cpu.scoring import score

__all__ = ["accumulate", "align", "score", "share"]

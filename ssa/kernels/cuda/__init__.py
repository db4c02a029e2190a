"""The GPU backend, in Triton.

Distances are sums of squared differences, never expanded into a matrix product: nothing cancels in
float32, and no tensor core can round to TF32. Path scores and statistics are float64. There are no
atomics, so these kernels' results should repeat exactly.
"""

from ssa.kernels.cuda.accumulation import accumulate, share
from ssa.kernels.cuda.alignment import align
from ssa.kernels.cuda.scoring import score

__all__ = ["accumulate", "align", "score", "share"]

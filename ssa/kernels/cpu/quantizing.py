"""Rounding frames to eight bits, each on a scale of its own, and finishing their products."""

import numpy as np

from ssa.kernels.compiling import fused_kernel
from ssa.kernels.cpu.lanes import LANES, exp, fma, load, maximum, splat, store

ZERO = 128  # the byte that stands for it


@fused_kernel
def quantize(frames: np.ndarray, bits: np.ndarray, rounded: np.ndarray, steps: np.ndarray) -> None:
    """`bits` is `frames` as int32, in which sizes compare as they do in floats, and many at a time."""
    for t in range(len(frames)):
        largest = np.int32(1 << 23)  # the least normal number
        for d in range(frames.shape[1]):
            largest = max(largest, np.int32(bits[t, d] & 0x7FFFFFFF))
        steps[t] = np.int32(largest).view(np.float32) / np.float32(127)
        scale = np.float32(1) / max(steps[t], np.float32(1e-30))
        for d in range(frames.shape[1]):
            rounded[t, d] = np.int32(frames[t, d] * scale + np.float32(ZERO + 0.5))


@fused_kernel
def rescale(products: np.ndarray, steps: np.ndarray, bias: np.ndarray) -> None:
    for t in range(len(products)):
        step = steps[t]
        for d in range(len(bias)):
            products[t, d] = products[t, d] * step + bias[d]


@fused_kernel
def gate(values: np.ndarray, slope: float, bend: float) -> None:
    """x / (1 + exp(-slope x - bend x³)), in place. The size is a multiple of `LANES`."""
    for at in range(0, len(values), LANES):
        x = load(values, at)
        exponent = maximum(x * fma(x * x, splat(bend), splat(slope)), splat(-60.0))
        store(values, at, x / (splat(1.0) + exp(splat(0.0) - exponent)))

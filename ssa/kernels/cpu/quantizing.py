"""Rounding frames to eight bits, each on a scale of its own, and scaling their products back."""

import numpy as np

from ssa.kernels.compiling import fused_kernel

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
def quantize_weights(weight: np.ndarray, rounded: np.ndarray, steps: np.ndarray) -> None:
    """Without VNNI, a processor adds neighbouring products in 16 bits. So no pair of weights may exceed 128."""
    for row in range(len(weight)):
        largest = np.float32(1e-12)
        for d in range(0, weight.shape[1], 2):
            largest = max(largest, abs(weight[row, d]) + abs(weight[row, d + 1]))
        steps[row], scale = largest / np.float32(127), np.float32(127) / largest
        for d in range(weight.shape[1]):
            rounded[row, d] = np.int32(weight[row, d] * scale + np.float32(ZERO + 0.5)) - ZERO


@fused_kernel
def rescale(products: np.ndarray, steps: np.ndarray, bias: np.ndarray) -> None:
    for t in range(len(products)):
        step = steps[t]
        for d in range(len(bias)):
            products[t, d] = products[t, d] * step + bias[d]

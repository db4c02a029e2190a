"""Solving a positive definite system for each row of a transform, from products alone."""

from collections.abc import Callable

import torch
from torch import Tensor

_TOLERANCE, _MOST_STEPS = 1e-4, 500  # of the residual, against the first


def conjugate_gradients(product: Callable[[Tensor], Tensor], target: Tensor) -> Tensor:
    """The x for which product(x) = target. Both are (nodes, rows, columns), and the rows are independent."""

    def dot(one: Tensor, other: Tensor) -> Tensor:
        return (one * other).sum((0, 2), keepdim=True).clamp(min=1e-300)

    solution, residual, direction = torch.zeros_like(target), target.clone(), target
    enough = _TOLERANCE**2 * (size := dot(residual, residual)).sum()
    for _ in range(_MOST_STEPS):
        length = size / dot(direction, turned := product(direction))
        solution.addcmul_(length, direction)
        residual.addcmul_(length, turned, value=-1)
        before, size = size, dot(residual, residual)
        if size.sum() <= enough:
            break
        direction = torch.addcmul(residual, size / before, direction)
    return solution

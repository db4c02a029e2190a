"""Gradient descent on features and the means of their Gaussians, in step across processes."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ssa.training import distributed

_LEARNING_RATE, _OF_MEANS, _OF_ADAPTERS, _DECAY = 2e-3, 1e-2, 1e-3, 0.05
_SHORTEST = 20  # steps of a schedule, so that its rise has two. With one, torch divides by zero


class Descent:
    """AdamW, with a learning rate that rises for a tenth of the steps and then falls to nothing."""

    def __init__(
        self, learner: nn.Module, means: nn.Parameter, steps: int, adapters: Sequence[nn.Parameter] = ()
    ) -> None:
        self._parameters = [*learner.parameters(), *adapters]
        groups: list[dict[str, Any]] = [
            {"params": [value for value in learner.parameters() if value is not means]},
            {"params": [means], "weight_decay": 0.0},
            {"params": list(adapters)},
        ]
        self._optimizer = torch.optim.AdamW(groups, weight_decay=_DECAY, fused=True)
        self._schedule = torch.optim.lr_scheduler.OneCycleLR(
            self._optimizer,
            [_LEARNING_RATE, _OF_MEANS, _OF_ADAPTERS],
            max(steps, _SHORTEST),
            pct_start=0.1,
            cycle_momentum=False,
        )

    def step(self, loss: Tensor | None) -> None:
        """With this process's share of the loss, if it has one."""
        self._optimizer.zero_grad()
        if loss is not None:
            loss.backward()
        for value in self._parameters:
            value.grad = distributed.all_reduce(torch.zeros_like(value) if value.grad is None else value.grad)
        self._optimizer.step()
        self._schedule.step()

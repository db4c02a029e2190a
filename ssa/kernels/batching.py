"""Many graphs as one, on a device."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ssa.kernels.types import Graph


class GraphBatch(NamedTuple):
    """The disjoint union of graphs, with the self-loops spelled out and the transitions added in."""

    states: Tensor  # (nodes,) like every field down to `final`
    utterances: Tensor
    local_nodes: Tensor
    first_frames: Tensor  # where the node's utterance starts in the batch
    last_times: Tensor  # the length of the node's utterance, less one
    stay: Tensor
    start: Tensor
    final: Tensor
    sources: Tensor  # (arcs,) like the rest
    targets: Tensor
    weights: Tensor

    @classmethod
    def of(cls, graphs: Sequence[Graph], lengths: Sequence[int], transitions: Tensor) -> "GraphBatch":
        def joined(arrays: Sequence[np.ndarray], dtype: torch.dtype = torch.int64) -> Tensor:
            return torch.from_numpy(np.concatenate(arrays)).to(transitions.device, dtype)

        sizes = [len(graph.states) for graph in graphs]
        bases = np.cumsum([0, *sizes])
        states = joined([graph.states for graph in graphs])
        nodes = torch.arange(len(states), device=states.device)
        stay, leave = transitions.double()[states].unbind(1)
        sources = joined([graph.sources + base for graph, base in zip(graphs, bases)])
        targets = joined([graph.targets + base for graph, base in zip(graphs, bases)])
        weights = joined([graph.weights for graph in graphs], torch.float64) + leave[sources]
        return cls(
            states=states,
            utterances=joined([np.repeat(np.arange(len(graphs)), sizes)]),
            local_nodes=joined([np.arange(size) for size in sizes]),
            first_frames=joined([np.repeat(np.cumsum([0, *lengths[:-1]]), sizes)]),
            last_times=joined([np.repeat(lengths, sizes) - 1]),
            stay=stay,
            start=joined([graph.start for graph in graphs], torch.float64),
            final=joined([graph.final for graph in graphs], torch.float64) + leave,
            sources=torch.cat([nodes, sources]),
            targets=torch.cat([nodes, targets]),
            weights=torch.cat([stay, weights]),
        )

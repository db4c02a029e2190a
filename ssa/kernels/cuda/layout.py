"""A batch's graphs on the device. Nothing in them depends on the model's parameters, so they serve many passes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ssa.kernels.batching import GraphBatch
from ssa.kernels.cuda.scoring import Jobs
from ssa.kernels.types import Graph, Graphs


class ArcLists(NamedTuple):
    """The arcs into each node, or out of it, with its self-loop."""

    firsts: Tensor  # (nodes + 1,)
    others: Tensor  # the node at the other end, by its number in the utterance
    weights: Tensor
    moves: Tensor  # each one's place in the flattened transitions

    @classmethod
    def of(cls, this_end: Tensor, other: Tensor, batch: GraphBatch) -> "ArcLists":
        nodes, order = this_end.sort(stable=True)
        firsts = torch.searchsorted(nodes, torch.arange(len(batch.states) + 1, device=this_end.device))
        moves = 2 * batch.states[batch.sources[order]] + (order >= len(batch.states))
        return cls(firsts.int(), batch.local_nodes[other[order]].int(), batch.weights[order].float(), moves.int())

    def under(self, transitions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        return self.firsts, self.others, self.weights + transitions.flatten()[self.moves]


class Layout(NamedTuple):
    spans: Tensor  # (utterances, 5) the first node, nodes, frames, the first cell, and the first frame
    cells: int  # frames times nodes
    states: Tensor  # (nodes,) like the next four
    first_frames: Tensor
    start: Tensor
    final: Tensor
    scores_at: Tensor  # where its scores begin among those of the `jobs`
    jobs: Jobs  # only the states of each graph are scored
    into: ArcLists
    out_of: ArcLists

    @classmethod
    def of(cls, graphs: Sequence[Graph], lengths: Sequence[int], transitions: Tensor) -> "Layout":
        """Of `transitions`, only the shape and the device count."""
        if isinstance(graphs, Graphs) and graphs.laid_out:
            return graphs.laid_out
        batch, device = GraphBatch.of(graphs, lengths, torch.zeros_like(transitions)), transitions.device
        frames, sizes = np.array(lengths), np.array([len(graph.states) for graph in graphs])
        cells, firsts = frames * sizes, frames.cumsum() - frames
        spans = np.stack([sizes.cumsum() - sizes, sizes, frames, cells.cumsum() - cells, firsts], 1)
        keys = np.repeat(np.arange(len(graphs)) * len(transitions), sizes) + np.concatenate([g.states for g in graphs])
        is_used = np.bincount(keys) > 0
        owners, states = np.divmod(np.flatnonzero(is_used), len(transitions))
        jobs = Jobs.of(states, firsts[owners], frames[owners], device)
        layout = cls(
            torch.from_numpy(spans).to(device, torch.int64),
            int(cells.sum()),
            *(batch.states, batch.first_frames, batch.start, batch.final),
            jobs.rows[:, 3][torch.from_numpy((is_used.cumsum() - 1)[keys]).to(device)],
            jobs,
            ArcLists.of(batch.targets, batch.sources, batch),
            ArcLists.of(batch.sources, batch.targets, batch),
        )
        if isinstance(graphs, Graphs):
            graphs.laid_out = layout
        return layout

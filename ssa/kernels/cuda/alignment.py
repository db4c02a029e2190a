"""Aligning a batch on the GPU, within its memory."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import torch
from torch import Tensor

from ssa.kernels import via_cpu
from ssa.kernels.batching import GraphBatch
from ssa.kernels.cuda import launching
from ssa.kernels.cuda.recursions import recursion
from ssa.kernels.cuda.scoring import score_ranges
from ssa.kernels.self_check import block_of_nodes
from ssa.kernels.types import Alignment, Graph, Posteriors, Scores

_BYTES_A_CELL = 28  # for each frame and node: alpha, a pointer, two posteriors, a score and a mask
_NEGLIGIBLE = 1e-6


def memory_budget(device: torch.device) -> int:
    """Half of what is free, counting what torch holds in reserve."""
    if device.type != "cuda":
        return 1 << 30
    return (
        torch.cuda.mem_get_info(device)[0] + torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    ) // 2


def _emissions(
    scores: Scores, lengths: np.ndarray, graphs: Sequence[Graph], batch: GraphBatch
) -> tuple[Tensor, Tensor, int]:
    """Frame scores, where each node's begin, and their stride. Only the states of each graph are scored."""
    if scores.mixtures is None:
        table = scores.values.detach().float().contiguous()
        return table, batch.first_frames * table.shape[1] + batch.states, table.shape[1]
    states, places = zip(*(np.unique(graph.states, return_inverse=True) for graph in graphs))
    counts = np.array([len(distinct_states) for distinct_states in states])
    ranges = np.concatenate(states), np.repeat(lengths.cumsum() - lengths, counts), np.repeat(lengths, counts)
    begins = (counts * lengths).cumsum() - counts * lengths
    at = np.concatenate([begin + graph_places * length for begin, graph_places, length in zip(begins, places, lengths)])
    return score_ranges(scores.values, scores.mixtures, *ranges), torch.from_numpy(at).to(batch.states), 1


def _arcs_by(this_end: Tensor, other: Tensor, batch: GraphBatch) -> tuple[Tensor, Tensor, Tensor]:
    nodes, order = this_end.sort(stable=True)
    firsts = torch.searchsorted(nodes, torch.arange(len(batch.states) + 1, device=this_end.device))
    return firsts, batch.local_nodes[other[order]], batch.weights[order]


def _align(
    scores: Scores, lengths: Sequence[int], graphs: Sequence[Graph], transitions: Tensor, viterbi: bool
) -> Alignment:
    batch = GraphBatch.of(graphs, lengths, transitions.detach())
    device = transitions.device
    frames = np.array(lengths)
    sizes = np.array([len(graph.states) for graph in graphs])
    cells = frames * sizes
    spans = torch.from_numpy(np.stack([sizes.cumsum() - sizes, sizes, frames, cells.cumsum() - cells], 1)).to(
        device, torch.int64
    )
    room = max(1, int(cells.sum()))
    alpha, ahead, totals = (batch.start.new_empty(size) for size in (room, 2 * int(sizes.sum()), len(graphs)))
    came_from = torch.empty(room if viterbi else 1, dtype=torch.int32, device=device)
    occupancy, stays = (torch.zeros(room, dtype=torch.float32, device=device) for _ in range(2))
    launching.launch(
        recursion,
        (len(graphs),),
        *_emissions(scores, frames, graphs, batch),
        *(spans, batch.start, batch.final, batch.stay.contiguous()),
        *_arcs_by(batch.targets, batch.sources, batch),
        *_arcs_by(batch.sources, batch.targets, batch),
        *(alpha, ahead, came_from, occupancy, stays, totals),
        VITERBI=viterbi,
        NODES=block_of_nodes(graphs),
        maxnreg=255,  # or the assembler spills to fit more blocks at once, of which there are few
    )
    kept = (occupancy > _NEGLIGIBLE).nonzero()[:, 0]
    base, nodes, _, cell = spans[torch.searchsorted(spans[:, 3].contiguous(), kept, right=True) - 1].unbind(1)
    time, node = (kept - cell) // nodes, (kept - cell) % nodes
    posteriors = Posteriors(batch.first_frames[base] + time, batch.states[base + node], occupancy[kept])
    return Alignment(totals, posteriors, node, stays[kept])


def align(
    scores: Scores,
    lengths: Sequence[int],
    graphs: Sequence[Graph],
    transitions: Tensor,
    *,
    viterbi: bool,
    beam: float = math.inf,
) -> Alignment:
    """Nothing is pruned. A batch that exceeds the budget, or runs out of memory all the same, is halved."""
    if _BYTES_A_CELL * sum(frames * len(graph.states) for frames, graph in zip(lengths, graphs)) <= memory_budget(
        transitions.device
    ):
        with suppress(torch.OutOfMemoryError):
            return _align(scores, lengths, graphs, transitions, viterbi)
    if len(graphs) == 1:  # an hour against its transcript has too many cells for any GPU, but few inside a beam
        return via_cpu.align(scores, lengths, graphs, transitions, viterbi=viterbi, beam=beam)
    half = len(graphs) // 2
    cut = sum(lengths[:half])
    one, other = (
        align(
            scores._replace(values=scores.values[rows]),
            lengths[some],
            graphs[some],
            transitions,
            viterbi=viterbi,
            beam=beam,
        )
        for rows, some in ((slice(cut), slice(half)), (slice(cut, None), slice(half, None)))
    )
    posteriors = zip(one.posteriors, other.posteriors._replace(frames=other.posteriors.frames + cut))
    total, nodes, stays = (torch.cat([one[i], other[i]]) for i in (0, 2, 3))  # type: ignore[list-item]
    return Alignment(total, Posteriors(*map(torch.cat, posteriors)), nodes, stays)

"""Aligning a batch on the GPU, within its memory."""

import math
from collections.abc import Sequence
from contextlib import suppress

import torch
from torch import Tensor

from ssa.kernels import via_cpu
from ssa.kernels.cuda import launching
from ssa.kernels.cuda.layout import Layout
from ssa.kernels.cuda.recursions import recursion
from ssa.kernels.cuda.scoring import score_jobs
from ssa.kernels.self_check import block_of_nodes
from ssa.kernels.types import Alignment, Graph, Posteriors, Scores

_BYTES_A_CELL = 24  # for each frame and node: alpha, two posteriors, a score and a mask
_VITERBI_BYTES = 8  # a score and a pointer
_NEGLIGIBLE = 1e-6


def memory_budget(device: torch.device) -> int:
    """Half of what is free, counting what torch holds in reserve."""
    if device.type != "cuda":
        return 1 << 30
    return (
        torch.cuda.mem_get_info(device)[0] + torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    ) // 2


def _emissions(scores: Scores, layout: Layout) -> tuple[Tensor, Tensor, int]:
    """Frame scores, where each node's begin, and their stride."""
    if scores.mixtures is None:
        table = scores.values.detach().float().contiguous()
        return table, layout.first_frames * table.shape[1] + layout.states, table.shape[1]
    return score_jobs(scores.values, scores.mixtures, layout.jobs), layout.scores_at, 1


def _on_best_paths(layout: Layout, path: Tensor, stays: Tensor) -> tuple[Posteriors, Tensor, Tensor]:
    frames = (path >= 0).nonzero()[:, 0]
    bases, nodes = layout.spans[:, 0].repeat_interleave(layout.spans[:, 2], output_size=len(path)), path[frames]
    stays = stays[frames]
    return Posteriors(frames, layout.states[bases[frames] + nodes], torch.ones_like(stays)), nodes, stays


def _on_all_paths(layout: Layout, occupancy: Tensor, stays: Tensor) -> tuple[Posteriors, Tensor, Tensor]:
    kept = (occupancy > _NEGLIGIBLE).nonzero()[:, 0]
    utterances = torch.searchsorted(layout.spans[:, 3].contiguous(), kept, right=True) - 1
    base, size, _, cell, first = layout.spans[utterances].unbind(1)
    time, nodes = (kept - cell) // size, (kept - cell) % size
    return Posteriors(first + time, layout.states[base + nodes], occupancy[kept]), nodes, stays[kept]


def _register_limit() -> dict[str, int]:
    """Or NVIDIA's assembler spills to fit more blocks at once, of which there are few. ROCm refuses the option."""
    return {} if torch.version.hip else {"maxnreg": 255}


def _align(
    scores: Scores, lengths: Sequence[int], graphs: Sequence[Graph], transitions: Tensor, viterbi: bool
) -> Alignment:
    transitions = transitions.detach().double()
    layout, new = Layout.of(graphs, lengths, transitions), transitions.new_empty
    cells, (stay, leave) = max(layout.cells, 1), transitions[layout.states].unbind(1)
    alpha, choices = new(1 if viterbi else cells), new(cells if viterbi else 1, dtype=torch.int32)
    stays, totals = new(sum(lengths) if viterbi else cells, dtype=torch.float32).zero_(), new(len(graphs))
    occupancy = torch.full_like(stays, -1, dtype=torch.int64) if viterbi else torch.zeros_like(stays)
    launching.launch(
        recursion,
        (len(graphs),),
        *_emissions(scores, layout),
        *(layout.spans, layout.start, layout.final + leave, stay.contiguous()),
        *layout.into.under(transitions),
        *layout.out_of.under(transitions),
        *(alpha, new(2 * len(layout.states)), choices, occupancy, stays, totals),
        VITERBI=viterbi,
        NODES=block_of_nodes(graphs),
        **_register_limit(),
    )
    return Alignment(totals, *(_on_best_paths if viterbi else _on_all_paths)(layout, occupancy, stays))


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
    cells = sum(frames * len(graph.states) for frames, graph in zip(lengths, graphs))
    if cells * (_VITERBI_BYTES if viterbi else _BYTES_A_CELL) <= memory_budget(transitions.device):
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

"""Aligning a batch on all cores, an utterance at a time."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from ssa.kernels.cpu.forward_backward import all_paths
from ssa.kernels.cpu.scoring import Gaussians, Scorer, on_host
from ssa.kernels.cpu.viterbi import best_path
from ssa.kernels.types import Alignment, Graph, Posteriors, Scores
from ssa.threads import even_ranges, in_parallel

_USUAL_TOKENS = 128  # a frame
_MOST_TOKENS = 1 << 27  # an utterance that needs more is left unaligned, rather than exhaust the memory


def align(
    scores: Scores,
    lengths: Sequence[int],
    graphs: Sequence[Graph],
    transitions: Tensor,
    *,
    viterbi: bool,
    beam: float = math.inf,
) -> Alignment:
    gaussians, values = Gaussians.of(scores), on_host(scores.values)
    log_chances, firsts = transitions.detach().double().numpy(), np.cumsum([0, *lengths]).tolist()
    search = best_path if viterbi else all_paths
    totals = np.full(len(graphs), -np.inf)

    def work(span: range) -> list[tuple[np.ndarray, ...]]:
        scorer, parts = Scorer.of(gaussians, values), list[tuple[np.ndarray, ...]]()
        for i in filter(lengths.__getitem__, span):
            frames, graph = range(firsts[i], firsts[i + 1]), graphs[i]
            room = _USUAL_TOKENS * len(frames) + 2 * len(graph.states)
            while not (found := search(scorer, frames, graph, log_chances, float(beam), room)) and room < _MOST_TOKENS:
                scorer, room = Scorer.of(gaussians, values), 4 * room
            if found and found.total > -np.inf:
                totals[i], times, nodes, weights, stays = found
                parts.append((times, graph.states[nodes], weights, nodes, stays))
        return parts

    parts = [part for some in in_parallel(work, even_ranges(lengths)) for part in some]
    frames, states, weights, nodes, stays = (
        torch.from_numpy(np.concatenate([np.empty(0, dtype), *(part[field] for part in parts)], dtype=dtype))
        for field, dtype in enumerate((np.int64, np.int64, np.float32, np.int64, np.float32))
    )
    return Alignment(torch.from_numpy(totals), Posteriors(frames, states, weights), nodes, stays)

"""Searching a large graph, and keeping a state-level lattice.

When a buffer of the tokens or their links is full, everything that is too far from any path to the present frame is
pruned, and the search goes on.
"""

from collections.abc import Iterator, Sequence
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ssa.kernels.compiling import kernel
from ssa.kernels.cpu.scoring import WINDOW, Gaussians, on_host, table_of
from ssa.kernels.cpu.token_passing import Beams, Buffers, advance
from ssa.kernels.lattice import Lattice, Network
from ssa.kernels.ngram_trie import Trie
from ssa.kernels.types import Scores
from ssa.threads import in_parallel

_SCORES_AT_ONCE = 1 << 16
_ROOM = 1 << 19  # tokens, and links, between prunings


@kernel
def _prune(
    buffers: Buffers, trie: Trie | None, begin: int, tokens: int, links: int, beam: float
) -> tuple[int, int, int]:
    """Keep what is within `beam` of a path to the tokens from `begin` on, whose slack is given."""
    slack, numbers = buffers.slack, buffers.work
    slack[:begin] = np.inf
    kept = links
    for i in range(links - 1, -1, -1):
        link = buffers.links[np.uintp(i)]
        source, target = np.uintp(link.source), np.uintp(link.target)
        if slack[target] <= beam:
            behind = slack[target] + (buffers.tokens[target].score - link.score)
            if behind <= beam:
                slack[source] = min(slack[source], behind)
                kept -= 1
                buffers.links[np.uintp(kept)] = link
    count = new_begin = 0
    for i in range(tokens):
        if slack[i] <= beam:
            buffers.tokens[count], numbers[i] = buffers.tokens[i], count
            if trie is not None:
                buffers.pasts[count] = buffers.pasts[i]
            count += 1
            new_begin += i < begin
    for i in range(links - kept):
        buffers.links[i] = buffers.links[kept + i]
        link = buffers.links[i]
        link.source, link.target = numbers[link.source], numbers[link.target]
    return new_begin, count, links - kept


class _Endings(NamedTuple):
    tokens: np.ndarray
    acoustic: np.ndarray
    graph: np.ndarray
    complete: bool


def _lattice(buffers: Buffers, network: Network, trie: Trie | None, beams: Beams, last: _Endings) -> Lattice:
    """Of all that the buffers hold, with each link's score taken apart again."""
    token, link = buffers.tokens, buffers.links
    arcs, looping = network.arcs[link["arc"]], link["arc"] < 0
    graph = np.where(looping, np.float32(0), arcs["weight"])
    words = np.where(looping, np.int32(-1), arcs["word"])
    if trie:
        graph[words >= 0] += trie.corrections(buffers.pasts["history"][link["source"][words >= 0]], words[words >= 0])
    offsets = np.where(token["state"] < 0, 0, buffers.offsets[token["frame"]])[link["target"]]
    steps = link["score"].astype(float) - token["score"][link["source"]]
    acoustic = steps + offsets - beams.lm_weight * graph + beams.word_penalty * (words >= 0)
    return Lattice(
        frames=token["frame"].copy(),
        states=token["state"].copy(),
        sources=link["source"].copy(),
        targets=link["target"].copy(),
        words=words,
        marks=np.where(looping, 0, network.marks[arcs["target"]]),
        acoustic=acoustic,
        graph=graph,
        ends=last.tokens,
        end_acoustic=last.acoustic,
        end_graph=last.graph,
        complete=last.complete,
    )


def _tables(gaussians: Gaussians, values: np.ndarray) -> Iterator[np.ndarray]:
    """The scores of all states, a few frames at a time, and a row for the step after the last."""
    states = len(gaussians.offsets) - 1
    room = np.zeros((WINDOW * max(1, _SCORES_AT_ONCE // (WINDOW * states)), states), np.float32)
    for first in range(0, len(values), len(room)):
        yield table_of(gaussians, values[first : first + len(room)], room)
    yield room[:1]


def _search(
    tables: Iterator[np.ndarray],
    network: Network,
    trie: Trie | None,
    transitions: np.ndarray,
    beams: Beams,
    buffers: Buffers,
) -> Lattice:
    buffers.tokens[0], buffers.pasts[0] = (network.start, -1, -1, 0.0), (trie.start if trie else 0, -1)
    frames, frame, begin, tokens, links = len(buffers.offsets) - 1, 0, 0, 1, 0
    pruned_at = -1
    for table in tables:
        end = frame + len(table)
        while True:
            frame, begin, tokens, links = advance(
                table[frame - end :], network, trie, transitions, beams, buffers, frame, begin, tokens, links
            )
            if frame == end:
                break
            is_spent = (buffers.tokens["state"][begin:tokens] < 0) & (frame > 0)
            buffers.slack[begin:tokens] = np.where(is_spent, np.inf, 0)
            begin, tokens, links = _prune(buffers, trie, begin, tokens, links, beams.lattice_beam)
            if frame == pruned_at or 2 * max(tokens, links) > len(buffers.links):
                buffers = buffers.doubled()
            pruned_at = frame

    def endings(places: slice) -> tuple[np.ndarray, np.ndarray]:
        """The acoustic and graph scores of ending at these tokens."""
        some = buffers.tokens[places]
        stopping = trie.follow(buffers.pasts["history"][places], trie.end)[0] if trie else np.float32(0)
        last = np.where(some["state"] < 0, frames, frames - 1)
        leaving = np.where(some["state"] < 0, 0, transitions[some["state"], 1])
        return np.where(some["frame"] == last, leaving, -np.inf), network.final[some["node"]] + stopping

    leaving, final = endings(slice(begin, tokens))
    complete = bool(np.isfinite(leaving + final).any())
    ending = buffers.tokens["score"][begin:tokens] + leaving + (beams.lm_weight * final if complete else 0)
    buffers.slack[begin:tokens] = ending.max() - ending
    begin, tokens, links = _prune(buffers, trie, begin, tokens, links, beams.lattice_beam)
    leaving, final = endings(slice(begin, tokens))
    final = final if complete else np.zeros_like(final)
    ends = np.flatnonzero(np.isfinite(leaving + final))

    last = _Endings(begin + ends, leaving[ends], final[ends], complete)
    return _lattice(
        buffers._replace(tokens=buffers.tokens[:tokens], links=buffers.links[:links]), network, trie, beams, last
    )


def search(
    scores: Scores,
    lengths: Sequence[int],
    network: Network,
    transitions: Tensor,
    beams: Beams,
    trie: Trie | None = None,
) -> Iterator[Lattice]:
    """A lattice for each utterance, which must have at least one frame."""
    gaussians = Gaussians.of(scores)
    values = on_host(scores.values)
    firsts = np.cumsum([0, *lengths])
    chances = on_host(transitions)
    # A finite lattice beam keeps unreachable tokens, whose slack is infinite, out of the lattice.
    beams = Beams(
        float(beams.lm_weight),
        float(beams.word_penalty),
        float(beams.beam),
        min(float(beams.lattice_beam), 1e30),
        int(beams.max_active),
    )
    idle: SimpleQueue[Buffers] = SimpleQueue()
    for _ in range(torch.get_num_threads()):
        idle.put(Buffers.of(_ROOM, np.zeros(len(network.nodes), np.int32), 0))

    def one(index: int) -> Lattice:
        buffers = idle.get()._replace(offsets=np.zeros(lengths[index] + 1))
        try:
            tables = _tables(gaussians, values[firsts[index] : firsts[index + 1]])
            return _search(tables, network, trie, chances, beams, buffers)
        finally:
            idle.put(buffers)

    return in_parallel(one, range(len(lengths)))

"""Token passing through a large graph, keeping a state-level lattice.

Tokens and the links between them are appended to two buffers. When one is full, everything that
is too far from any path to the present frame is pruned, and the search goes on.

With a `Trie`, the graph holds only unigrams, and the n-gram is composed with it on the fly: a node then has a token
for each history. Numba compiles the search without a trie separately, and leaves all of that out.
"""

from collections.abc import Iterator, Sequence
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ssa.kernels.cpu.lanes import inline, kernel
from ssa.kernels.cpu.scoring import Gaussians, Scorer, on_host, pull, seek
from ssa.kernels.lattice import Lattice, Network
from ssa.kernels.ngram_trie import Trie, correction
from ssa.kernels.types import Scores
from ssa.threads import in_parallel

_TOKEN = np.dtype([("node", "i4"), ("state", "i4"), ("frame", "i4"), ("score", "f4")])
_LINK = np.dtype([("source", "i4"), ("target", "i4"), ("arc", "i4"), ("score", "f4")])
_PAST = np.dtype([("history", "i4"), ("sibling", "i4")])  # a row of the trie; the token before, at this node and frame
_BINS = 256
_ROOM = 1 << 19  # tokens, and links, between prunings


class Beams(NamedTuple):
    """Scores are acoustic + transitions + lm_weight * graph - word_penalty * words; so are the beams."""

    lm_weight: float
    word_penalty: float
    beam: float
    lattice_beam: float
    max_active: int


class _Buffers(NamedTuple):
    tokens: np.ndarray
    links: np.ndarray
    pasts: np.ndarray  # of each token, if there is a trie
    work: np.ndarray  # a value for each token: first the null tokens of a frame, then new numbers
    slack: np.ndarray  # how far the best path through each token is behind the best of all
    slots: np.ndarray  # (nodes,) the latest token at each node; stale entries do no harm
    histogram: np.ndarray
    offsets: np.ndarray  # (frames + 1,) what was taken off each frame's scores to keep them small

    @classmethod
    def of(cls, room: int, slots: np.ndarray, frames: int) -> "_Buffers":
        tokens, links, pasts = np.empty(room, _TOKEN), np.empty(room, _LINK), np.empty(room, _PAST)
        work, slack = np.empty(room, np.int32), np.empty(room, np.float32)
        return cls(tokens, links, pasts, work, slack, slots, np.empty(_BINS, np.int32), np.zeros(frames + 1))

    def doubled(self) -> "_Buffers":
        larger = _Buffers.of(2 * len(self.tokens), self.slots, 0)._replace(offsets=self.offsets)
        larger.tokens[: len(self.tokens)] = self.tokens
        larger.links[: len(self.links)] = self.links
        larger.pasts[: len(self.pasts)] = self.pasts
        return larger


@inline
def _cutoff(buffers: _Buffers, begin: int, end: int, beams: Beams) -> tuple[int, float]:
    """The best emitting token, and the score below which tokens are dropped."""
    tokens, best, top = buffers.tokens, begin, np.float32(-np.inf)
    for i in range(begin, end):
        token = tokens[np.uintp(i)]
        if token.state >= 0 and token.score > top:
            best, top = i, token.score
    top = tokens[best].score
    if end - begin <= beams.max_active:
        return best, top - beams.beam
    span = min(beams.beam, 1e3)
    buffers.histogram[:] = 0
    for i in range(begin, end):
        token = tokens[np.uintp(i)]
        if token.state >= 0:
            buffers.histogram[np.uintp(min(_BINS - 1, (top - token.score) * (_BINS / span)))] += 1
    kept = 0
    for index in range(_BINS):
        kept += buffers.histogram[index]
        if kept > beams.max_active:
            return best, top - max(index, 0.5) * span / _BINS
    return best, top - beams.beam


@inline
def _sibling(buffers: _Buffers, latest: int, history: int) -> tuple[int, np.float32]:
    """Of the tokens at one node, the one with this history or -1; and the best score among them."""
    slot, best = -1, np.float32(-np.inf)
    while latest >= 0:
        past = buffers.pasts[np.uintp(latest)]
        slot, best = latest if past.history == history else slot, max(best, buffers.tokens[np.uintp(latest)].score)
        latest = past.sibling
    return slot, best


@inline
def _pass(
    buffers: _Buffers,
    trie: Trie | None,
    source: int,
    arc: int,
    target: tuple[int, int, int],
    frame: int,
    step: float,
    first: int,
    tokens: int,
    links: int,
    lattice_beam: float,
) -> tuple[int, int]:
    """Pass a token to a node, with its state and a history, among the new tokens first:tokens; return the counts."""
    node, state, history = target
    score = np.float32(buffers.tokens[np.uintp(source)].score + step)
    slot = latest = int(buffers.slots[np.uintp(node)])
    if first <= slot < tokens and buffers.tokens[np.uintp(slot)].node == node:
        best = buffers.tokens[np.uintp(slot)].score
        if trie is not None:
            slot, best = _sibling(buffers, latest, history)
        if score < best - lattice_beam:
            return tokens, links
    else:
        slot = latest = -1
    if slot >= 0:
        held = buffers.tokens[np.uintp(slot)]
        held.score = max(held.score, score)
    else:
        slot, held = tokens, buffers.tokens[np.uintp(tokens)]
        held.node, held.state, held.frame, held.score = node, state, frame, score
        buffers.slots[np.uintp(node)] = slot
        if trie is not None:
            past = buffers.pasts[np.uintp(slot)]
            past.history, past.sibling = history, latest
        tokens += 1
    link = buffers.links[np.uintp(links)]
    link.source, link.target, link.arc, link.score = source, slot, arc, step
    return tokens, links + 1


@kernel
def _advance(
    scorer: Scorer,
    network: Network,
    trie: Trie | None,
    transitions: np.ndarray,
    beams: Beams,
    buffers: _Buffers,
    frame: int,
    begin: int,
    tokens: int,
    links: int,
) -> tuple[int, int, int, int]:
    """Search on from the tokens begin:tokens, until the speech ends or a frame does not fit.

    One more step after the last frame follows only the null arcs, which may still carry a word.
    """
    weight, penalty = np.float32(beams.lm_weight), np.float32(beams.word_penalty)
    keep = np.float32(beams.lattice_beam)
    while frame < len(buffers.offsets):
        seek(scorer, frame)
        speaking = frame < len(buffers.offsets) - 1
        end, links_before, nulls = tokens, links, 0
        best, cutoff = _cutoff(buffers, begin, end, beams)
        offset = buffers.tokens[best].score
        width = np.float32(min(beams.beam, offset - cutoff + 0.03 * beams.beam))
        floor = np.float32(-np.inf)  # rises with the best score of the new frame
        if not speaking:
            cutoff = -np.inf
        elif buffers.tokens[best].state >= 0:
            state = buffers.tokens[best].state
            floor = transitions[state, 0] + pull(scorer, state, frame) - width
        # Emitting tokens go first, then the null tokens that they made, in the order of their depth.
        for depth in range(network.depth + 1):
            for k in range(end - begin if depth == 0 else nulls):
                i = begin + k if depth == 0 else np.intp(buffers.work[k])
                token = buffers.tokens[np.uintp(i)]
                if token.score < cutoff or (depth == 0 and token.state < 0 and frame > 0):
                    continue
                node, leave = network.nodes[np.uintp(token.node)], np.float32(0)
                if node.depth != depth:
                    continue
                if max(tokens, links) + node.end - node.begin >= len(buffers.links):
                    return frame, begin, end, links_before
                history = 0 if trie is None else buffers.pasts[np.uintp(i)].history
                if token.state >= 0:
                    leave = transitions[np.uintp(token.state), 1]
                if token.state >= 0 and speaking:
                    step = transitions[np.uintp(token.state), 0] + pull(scorer, token.state, frame) - offset
                    if token.score + step > floor:
                        floor = max(floor, token.score + step - width)
                        same = token.node, token.state, history
                        tokens, links = _pass(buffers, trie, i, -1, same, frame, step, end, tokens, links, keep)
                for a in range(node.begin, node.end):
                    arc = network.arcs[np.uintp(a)]
                    step = leave + weight * arc.weight - (penalty if arc.word >= 0 else np.float32(0))
                    onward = history
                    if trie is not None:  # noqa: SIM102 (Numba drops only a branch that is this plain)
                        if arc.word >= 0:
                            change, onward = correction(trie, history, arc.word)
                            step += weight * change
                    if arc.state >= 0:
                        if not speaking:
                            continue
                        step += pull(scorer, arc.state, frame) - offset
                        if token.score + step <= floor:
                            continue
                        floor = max(floor, token.score + step - width)
                    elif token.score + step < cutoff:
                        continue
                    before, target = tokens, (arc.target, arc.state, onward)
                    tokens, links = _pass(buffers, trie, i, a, target, frame, step, end, tokens, links, keep)
                    if arc.state < 0 and tokens > before:
                        buffers.work[nulls] = before
                        nulls += 1
        buffers.offsets[frame] = offset
        frame, begin = frame + 1, end if speaking else begin
    return frame, begin, tokens, links


@kernel
def _prune(
    buffers: _Buffers, trie: Trie | None, begin: int, tokens: int, links: int, beam: float
) -> tuple[int, int, int]:
    """Keep what is within `beam` of a path to the tokens from `begin` on, whose slack is given."""
    slack, numbers = buffers.slack, buffers.work
    slack[:begin] = np.inf
    kept = links
    for i in range(links - 1, -1, -1):
        link = buffers.links[np.uintp(i)]
        source, target = np.uintp(link.source), np.uintp(link.target)
        if slack[target] <= beam:
            arriving = np.float32(buffers.tokens[source].score + link.score)
            behind = slack[target] + (buffers.tokens[target].score - arriving)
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


def _lattice(buffers: _Buffers, network: Network, trie: Trie | None, beams: Beams, last: _Endings) -> Lattice:
    """Of all that the buffers hold, with each link's score taken apart again."""
    token, link = buffers.tokens, buffers.links
    arcs, looping = network.arcs[link["arc"]], link["arc"] < 0
    graph = np.where(looping, np.float32(0), arcs["weight"])
    words = np.where(looping, np.int32(-1), arcs["word"])
    if trie:
        graph[words >= 0] += trie.corrections(buffers.pasts["history"][link["source"][words >= 0]], words[words >= 0])
    offsets = np.where(token["state"] < 0, 0, buffers.offsets[token["frame"]])[link["target"]]
    acoustic = link["score"] + offsets - beams.lm_weight * graph + beams.word_penalty * (words >= 0)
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


def _search(
    scorer: Scorer, network: Network, trie: Trie | None, transitions: np.ndarray, beams: Beams, buffers: _Buffers
) -> Lattice:
    buffers.tokens[0], buffers.pasts[0] = (network.start, -1, -1, 0.0), (trie.start if trie else 0, -1)
    frames, frame, begin, tokens, links = len(buffers.offsets) - 1, 0, 0, 1, 0
    while True:
        was = frame
        frame, begin, tokens, links = _advance(
            scorer, network, trie, transitions, beams, buffers, frame, begin, tokens, links
        )
        if frame > frames:
            break
        buffers.slack[begin:tokens] = np.where(buffers.tokens["state"][begin:tokens] < 0, np.inf if frame else 0, 0)
        begin, tokens, links = _prune(buffers, trie, begin, tokens, links, beams.lattice_beam)
        if frame == was or 2 * max(tokens, links) > len(buffers.links):
            buffers = buffers.doubled()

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
    idle: SimpleQueue[_Buffers] = SimpleQueue()
    for _ in range(torch.get_num_threads()):
        idle.put(_Buffers.of(_ROOM, np.zeros(len(network.nodes), np.int32), 0))

    def one(index: int) -> Lattice:
        buffers = idle.get()._replace(offsets=np.zeros(lengths[index] + 1))
        try:
            scorer = Scorer.of(gaussians, values[firsts[index] : firsts[index + 1]])
            return _search(scorer, network, trie, chances, beams, buffers)
        finally:
            idle.put(buffers)

    return in_parallel(one, range(len(lengths)))

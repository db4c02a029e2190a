"""Passing tokens through a large graph, from frame to frame.

Whether a token or an arc stays in the beam cannot be predicted, and the graph is too large for the cache. So a frame is
a few short loops, each of which makes a list for the next without branching, and fetches what that will need.

With a `Trie`, the graph holds only unigrams, and the n-gram is composed with it on the fly: a node then has a token
for each history. Numba compiles the search without a trie separately, and leaves all of that out.
"""

from typing import NamedTuple

import numpy as np

from ssa.kernels.compiling import inline, kernel
from ssa.kernels.cpu.lanes import LANES, count_from, prefetch, splat, store
from ssa.kernels.lattice import Network
from ssa.kernels.ngram_trie import Trie, correction

_TOKEN = np.dtype([("node", "i4"), ("state", "i4"), ("frame", "i4"), ("score", "f4")])
_LINK = np.dtype([("source", "i4"), ("target", "i4"), ("arc", "i4"), ("score", "f4")])  # on arriving by it
_PAST = np.dtype([("history", "i4"), ("sibling", "i4")])  # a row of the trie; the token before, at this node and frame
_BINS = 256
_AHEAD = 16  # items of a list, for prefetching


class Beams(NamedTuple):
    """Scores are acoustic + transitions + lm_weight * graph - word_penalty * words; so are the beams."""

    lm_weight: float
    word_penalty: float
    beam: float
    lattice_beam: float
    max_active: int


class _Arcs(NamedTuple):
    """Those out of the tokens in hand."""

    sources: np.ndarray
    numbers: np.ndarray
    scores: np.ndarray  # on leaving the source


class Buffers(NamedTuple):
    tokens: np.ndarray
    links: np.ndarray
    pasts: np.ndarray  # of each token, if there is a trie
    work: np.ndarray  # a value for each token: first those of a frame that go on, then new numbers
    slack: np.ndarray  # likewise: their scores on staying, then how far each is behind the best path of all
    slots: np.ndarray  # (nodes,) the latest token at each node; stale entries do no harm
    histogram: np.ndarray
    offsets: np.ndarray  # (frames + 1,) what was taken off each frame's scores to keep them small
    arcs: _Arcs

    @classmethod
    def of(cls, room: int, slots: np.ndarray, frames: int) -> "Buffers":
        tokens, links, pasts = np.empty(room, _TOKEN), np.empty(room, _LINK), np.empty(room, _PAST)
        work, slack = np.empty(room, np.int32), np.empty(room, np.float32)
        arcs = _Arcs(*(np.empty(room + LANES, kind) for kind in (np.uint32, np.uint32, np.float32)))
        return cls(tokens, links, pasts, work, slack, slots, np.empty(_BINS, np.int32), np.zeros(frames + 1), arcs)

    def doubled(self) -> "Buffers":
        larger = Buffers.of(2 * len(self.tokens), self.slots, 0)._replace(offsets=self.offsets)
        larger.tokens[: len(self.tokens)] = self.tokens
        larger.links[: len(self.links)] = self.links
        larger.pasts[: len(self.pasts)] = self.pasts
        return larger


class _Frame(NamedTuple):
    number: int
    first: int  # of its tokens
    scores: np.ndarray  # (states,)
    offset: np.float32  # the best score of the frame before
    cutoff: np.float32  # of that frame's tokens, and so of this one's null tokens
    width: np.float32  # of the beam


@inline
def _cutoff(buffers: Buffers, begin: int, end: int, beams: Beams) -> tuple[np.float32, np.float32]:
    """The best score of an emitting token, and that below which tokens are dropped."""
    tokens, top = buffers.tokens, np.float32(-np.inf)
    for i in range(begin, end):
        token = tokens[np.uintp(i)]
        top = max(top, token.score if token.state >= 0 else np.float32(-np.inf))
    top = top if top > -np.inf else np.float32(0)
    if end - begin > beams.max_active:
        span, kept = min(beams.beam, 1e3), 0
        buffers.histogram[:] = 0
        for i in range(begin, end):
            token = tokens[np.uintp(i)]
            if token.state >= 0:
                buffers.histogram[np.uintp(min(_BINS - 1, (top - token.score) * (_BINS / span)))] += 1
        for index in range(_BINS):
            kept += buffers.histogram[index]
            if kept > beams.max_active:
                return top, np.float32(top - max(index, 0.5) * span / _BINS)
    return top, np.float32(top - beams.beam)


@inline
def _list_survivors(
    network: Network, transitions: np.ndarray, buffers: Buffers, begin: int, frame: _Frame
) -> tuple[int, np.float32]:
    """Into `work`, with their scores on staying in `slack`. Return how many, and the floor of the new frame's beam."""
    count, best = 0, np.float32(-np.inf)
    for i in range(begin, frame.first):
        token = buffers.tokens[np.uintp(i)]
        prefetch(network.arcs, network.nodes[np.uintp(token.node)].begin)
        if token.state >= 0:
            state = np.uintp(token.state)
            staying = token.score - frame.offset + transitions[state, 0] + frame.scores[state]
            buffers.work[np.uintp(count)], buffers.slack[np.uintp(count)] = i, staying
            survives = token.score >= frame.cutoff  # or its score could set a floor that no survivor reaches
            count, best = count + survives, max(best, staying if survives else np.float32(-np.inf))
    return count, best - frame.width


@inline
def _latest(buffers: Buffers, node: int, first: int, tokens: int) -> int:
    """The last of the tokens first:tokens that is at this node, or -1."""
    slot = buffers.slots[np.uintp(node)]
    is_recent = np.uintp(slot - first) < np.uintp(tokens - first)
    return slot if is_recent and buffers.tokens[np.uintp(slot)].node == node else -1


@inline
def _stay(trie: Trie | None, buffers: Buffers, count: int, frame: _Frame, floor: np.float32, links: int) -> int:
    """Take the survivors' self-loops. Return how many tokens, and so links, that made."""
    made = 0
    for k in range(count):
        source, score, slot = buffers.work[k], buffers.slack[k], frame.first + made
        old, new = buffers.tokens[np.uintp(source)], buffers.tokens[np.uintp(slot)]
        if trie is not None:
            if score <= floor:
                continue
            past = buffers.pasts[np.uintp(slot)]
            past.history = buffers.pasts[np.uintp(source)].history
            past.sibling = _latest(buffers, old.node, frame.first, slot)
        new.node, new.state, new.frame, new.score = old.node, old.state, frame.number, score
        link = buffers.links[np.uintp(links + made)]
        link.source, link.target, link.arc, link.score = source, slot, -1, score
        buffers.slots[np.uintp(new.node)] = slot
        made += score > floor
    return made


@inline
def _list_arcs(network: Network, transitions: np.ndarray, buffers: Buffers, count: int, depth: int, room: int) -> int:
    """Those out of the first tokens of `work` that have this depth. Return how many, or -1 if there is no room."""
    arcs, listed = buffers.arcs, 0
    for k in range(count):
        source = buffers.work[k]
        token = buffers.tokens[np.uintp(source)]
        node = network.nodes[np.uintp(token.node)]
        prefetch(network.arcs, node.end - 1)
        size, done = (node.end - node.begin) * (node.depth == depth), 0
        if listed + size >= room:
            return -1
        leaving = token.score + transitions[np.uintp(token.state), 1] if token.state >= 0 else token.score
        while True:
            count_from(arcs.sources, listed + done, source, 0)
            count_from(arcs.numbers, listed + done, node.begin + done, 1)
            store(arcs.scores, listed + done, splat(leaving))
            done += LANES
            if done >= size:
                break
        listed += size
    return listed


@inline
def _offer(
    network: Network,
    trie: Trie | None,
    beams: Beams,
    buffers: Buffers,
    listed: int,
    frame: _Frame,
    floor: np.float32,
    links: int,
) -> tuple[int, np.float32]:
    """Add a link for each arc that stays in the beam, with its history as its target. The floor rises on the way."""
    arcs, weight, penalty = buffers.arcs, np.float32(beams.lm_weight), np.float32(beams.word_penalty)
    for k in range(listed):
        source, number = arcs.sources[k], arcs.numbers[k]
        arc, link = network.arcs[number], buffers.links[np.uintp(links)]
        score = arcs.scores[k] + weight * arc.weight - penalty * np.float32(arc.word >= 0)
        if trie is not None:
            link.target = buffers.pasts[source].history
            if arc.word >= 0:
                change, link.target = correction(trie, link.target, arc.word)
                score += weight * change
        if arc.state >= 0:
            score += frame.scores[np.uintp(arc.state)] - frame.offset
            links, floor = links + (score > floor), max(floor, score - frame.width)
        else:
            links += score >= frame.cutoff
        link.source, link.arc, link.score = source, number, score
    return links, floor


@inline
def _sibling(buffers: Buffers, latest: int, history: int) -> tuple[int, np.float32]:
    """Of the tokens at one node, the one with this history or -1; and the best score among them."""
    slot, best = -1, np.float32(-np.inf)
    while latest >= 0:
        past = buffers.pasts[np.uintp(latest)]
        slot, best = latest if past.history == history else slot, max(best, buffers.tokens[np.uintp(latest)].score)
        latest = past.sibling
    return slot, best


@inline
def _arrive(
    network: Network,
    trie: Trie | None,
    beams: Beams,
    buffers: Buffers,
    frame: _Frame,
    tokens: int,
    links: int,
    offered: int,
    nulls: int,
) -> tuple[int, int, int]:
    """Find or make the tokens of the links from `links` to `offered`, and list new null ones in `work`."""
    for k in range(links, offered):
        ahead = buffers.links[np.uintp(min(k + _AHEAD, offered - 1))]
        prefetch(buffers.slots, network.arcs[np.uintp(ahead.arc)].target)
        offer = buffers.links[np.uintp(k)]
        source, history, number, score = offer.source, offer.target, offer.arc, offer.score
        arc = network.arcs[np.uintp(number)]
        slot = latest = _latest(buffers, arc.target, frame.first, tokens)
        if slot >= 0:
            best = buffers.tokens[np.uintp(slot)].score
            if trie is not None:
                slot, best = _sibling(buffers, latest, history)
            if score < best - np.float32(beams.lattice_beam):
                continue
        if slot >= 0:
            held = buffers.tokens[np.uintp(slot)]
            held.score = max(held.score, score)
        else:
            slot, held = tokens, buffers.tokens[np.uintp(tokens)]
            held.node, held.state, held.frame, held.score = arc.target, arc.state, frame.number, score
            buffers.slots[np.uintp(arc.target)] = buffers.work[np.uintp(nulls)] = slot
            prefetch(network.nodes, arc.target)
            if trie is not None:
                past = buffers.pasts[np.uintp(slot)]
                past.history, past.sibling = history, latest
            tokens, nulls = tokens + 1, nulls + (arc.state < 0)
        link = buffers.links[np.uintp(links)]
        link.source, link.target, link.arc, link.score = source, slot, number, score
        links += 1
    return tokens, links, nulls


@kernel
def advance(
    table: np.ndarray,
    network: Network,
    trie: Trie | None,
    transitions: np.ndarray,
    beams: Beams,
    buffers: Buffers,
    number: int,
    begin: int,
    tokens: int,
    links: int,
) -> tuple[int, int, int, int]:
    """Search on from the tokens begin:tokens, until the rows of scores from frame `number` end or one does not fit.

    One more step after the last frame, whose row is not used, follows only the null arcs. They may still carry a word.
    """
    for row in range(len(table)):
        speaking, links_before = number < len(buffers.offsets) - 1, links
        for state in range(0, table.shape[1], LANES):
            prefetch(table, (row + 1) * table.shape[1] + state)
        offset, cutoff = _cutoff(buffers, begin, tokens, beams)
        width = np.float32(min(beams.beam, offset - cutoff + 0.03 * beams.beam))
        frame = _Frame(number, tokens, table[row], offset, cutoff if speaking else np.float32(-np.inf), width)
        count, floor = _list_survivors(network, transitions, buffers, begin, frame)
        if max(tokens, links) + count >= len(buffers.links):
            break
        floor = floor if speaking else np.float32(np.inf)
        stayed = _stay(trie, buffers, count, frame, floor, links)
        tokens, links, nulls = tokens + stayed, links + stayed, 0
        if number == 0:  # the start is the one null token that goes on from an earlier frame
            buffers.work[0], count = 0, 1
        # Emitting tokens go first, then the null tokens that they made, in the order of their depth.
        for depth in range(network.depth + 1):
            listed = _list_arcs(network, transitions, buffers, count, depth, len(buffers.links) - max(tokens, links))
            if listed < 0:
                return number, begin, frame.first, links_before
            offered, floor = _offer(network, trie, beams, buffers, listed, frame, floor, links)
            tokens, links, nulls = _arrive(network, trie, beams, buffers, frame, tokens, links, offered, nulls)
            count = nulls
        buffers.offsets[number] = offset
        number, begin = number + 1, frame.first if speaking else begin
    return number, begin, tokens, links

"""Passing tokens through a large graph, from frame to frame.

Whether a token or an arc stays in the beam cannot be predicted, and the graph is too large for the cache. So a frame is
a few short loops, each of which makes a list for the next without branching, and fetches what that will need.

With a `Trie`, the graph holds only unigrams, and the n-gram is composed with it on the fly: a node then has a token
for each history. Numba compiles the search without a trie separately, and leaves all of that out.
"""

from typing import NamedTuple

import numpy as np

from ssa.kernels.compiling import inline, kernel
from ssa.kernels.cpu.lanes import LANES, either, prefetch
from ssa.kernels.lattice import Network
from ssa.kernels.ngram_trie import Trie, correction

_TOKEN = np.dtype([("node", "i4"), ("state", "i4"), ("frame", "i4"), ("score", "f4")])
_LINK = np.dtype([("source", "i4"), ("target", "i4"), ("arc", "i4"), ("score", "f4")])  # on arriving by it
_PAST = np.dtype([("history", "i4"), ("sibling", "i4")])  # a row of the trie; the token before, at this node and frame
_RUN = np.dtype([("source", "i4"), ("shift", "i4"), ("score", "f4")])  # from a place to its arc; on leaving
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
    """Those out of the tokens in hand, as one list in which each token has a run. No loop then has a token's length."""

    runs: np.ndarray  # _RUN
    begins_run: np.ndarray  # 1 at the first place of each run. `_offer` leaves it all 0 again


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
        arcs = _Arcs(np.empty(room, _RUN), np.zeros(room, np.uint8))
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
        prefetch(network.nodes, token.node)
        if token.state >= 0:
            state = np.uintp(token.state)
            staying = token.score - frame.offset + transitions[state, 0] + frame.scores[state]
            buffers.work[np.uintp(count)], buffers.slack[np.uintp(count)] = i, staying
            survives = token.score >= frame.cutoff
            if staying > best and survives:  # or its score could set a floor that no survivor reaches
                best = staying
            count += survives
    return count, best - frame.width


@inline
def _latest(buffers: Buffers, node: int, first: int, tokens: int) -> int:
    """The last of the tokens first:tokens that is at this node, or -1."""
    slot = buffers.slots[np.uintp(node)]
    is_recent = np.uintp(slot - first) < np.uintp(tokens - first)
    return either(is_recent & (buffers.tokens[np.uintp(either(is_recent, slot, first))].node == node), slot, -1)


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
    arcs, listed, runs = buffers.arcs, 0, 0
    for k in range(count):
        source = buffers.work[k]
        token, run = buffers.tokens[np.uintp(source)], arcs.runs[np.uintp(runs)]
        node = network.nodes[np.uintp(token.node)]
        prefetch(network.arcs, node.begin)
        prefetch(network.arcs, node.end - 1)
        size = either(node.depth == depth, node.end - node.begin, 0)
        if listed + size >= room:
            arcs.begins_run[:listed] = 0
            return -1
        leaving = token.score + transitions[np.uintp(token.state), 1] if token.state >= 0 else token.score
        run.source, run.shift, run.score = source, node.begin - listed, leaving
        arcs.begins_run[np.uintp(listed)] = size > 0
        listed, runs = listed + size, runs + (size > 0)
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
    arcs, weight, penalty, latest = buffers.arcs, np.float32(beams.lm_weight), np.float32(beams.word_penalty), -1
    for k in range(listed):
        latest += arcs.begins_run[k]
        run = arcs.runs[np.uintp(latest)]
        source, number = np.uintp(run.source), run.shift + k
        arc, link = network.arcs[np.uintp(number)], buffers.links[np.uintp(links)]
        score = run.score + weight * arc.weight - penalty * np.float32(min(arc.word + 1, 1))  # with no branch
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
    arcs.begins_run[:listed] = 0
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
    """Find or make the tokens of the links from `links` to `offered`, and list new null ones in `work`.

    The first free token is always made ready, and counts only if it is needed.
    """
    for k in range(links, offered):
        ahead = buffers.links[np.uintp(min(k + _AHEAD, offered - 1))]
        prefetch(buffers.slots, network.arcs[np.uintp(ahead.arc)].target)
        offer = buffers.links[np.uintp(k)]
        source, history, number, score = offer.source, offer.target, offer.arc, offer.score
        arc = network.arcs[np.uintp(number)]
        slot = latest = _latest(buffers, arc.target, frame.first, tokens)
        if trie is not None:
            slot, best = _sibling(buffers, latest, history)
            if score < best - np.float32(beams.lattice_beam):
                continue
            past = buffers.pasts[np.uintp(tokens)]
            past.history, past.sibling = history, latest
        is_new, buffers.tokens[np.uintp(tokens)].score = slot < 0, -np.inf
        slot = either(is_new, tokens, slot)
        held = buffers.tokens[np.uintp(slot)]
        if score < held.score - np.float32(beams.lattice_beam):
            continue
        held.node, held.state, held.frame, held.score = arc.target, arc.state, frame.number, max(held.score, score)
        buffers.slots[np.uintp(arc.target)], buffers.work[np.uintp(nulls)] = either(is_new, slot, latest), slot
        prefetch(network.nodes, arc.target)
        tokens, nulls = tokens + is_new, nulls + (is_new & (arc.state < 0))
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

"""The graph that the decoder searches, the lattice that it leaves, and sums over that lattice."""

from typing import NamedTuple

import numpy as np

from ssa.kernels.compiling import kernel

NODE = np.dtype([("begin", "i4"), ("end", "i4"), ("depth", "i4")])
ARC = np.dtype([("target", "i4"), ("state", "i4"), ("word", "i4"), ("weight", "f4")])
INSIDE, WORD_START, PAUSE_START = range(3)


class Network(NamedTuple):
    """Like `Graph`, with words on the arcs and with null nodes, which take no time.

    An arc names the tied state of its target (-1 for a null node) and a word (-1 for none). A word
    may stand on any arc near it; the k-th word of a path begins at its k-th `WORD_START` node.
    """

    nodes: np.ndarray  # NODE: a range of arcs; a null node is deeper than any node with an arc to it
    arcs: np.ndarray  # ARC
    final: np.ndarray  # (nodes,) float32 log weights
    marks: np.ndarray  # (nodes,) int8
    start: int  # a null node of depth 0
    depth: int

    def spelled_out(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With no ranges shared: each arc's source, the arcs, and each node's tied state."""
        sizes = self.nodes["end"] - self.nodes["begin"]
        states = np.full(len(self.nodes), -1)
        arcs = self.arcs[np.repeat(self.nodes["begin"] - (sizes.cumsum() - sizes), sizes) + np.arange(sizes.sum())]
        states[arcs["target"]] = arcs["state"]
        return np.repeat(np.arange(len(sizes)), sizes), arcs, states


class Lattice(NamedTuple):
    """The paths near the best one, a token for each node and frame. Token 0 starts them all."""

    frames: np.ndarray  # (tokens,)
    states: np.ndarray  # (tokens,) -1 for null tokens
    sources: np.ndarray  # (links,) in topological order, like the fields down to `graph`
    targets: np.ndarray
    words: np.ndarray
    marks: np.ndarray
    acoustic: np.ndarray  # emission and HMM transition
    graph: np.ndarray  # language model, pronunciation and pause
    ends: np.ndarray  # the tokens at which paths end
    end_acoustic: np.ndarray
    end_graph: np.ndarray
    complete: bool  # False if the search reached no final node, and all surviving paths count

    def _scores(self, lm_weight: float, word_penalty: float) -> tuple[np.ndarray, np.ndarray]:
        links = self.acoustic + lm_weight * self.graph.astype(np.float64) - word_penalty * (self.words >= 0)
        return links, self.end_acoustic + lm_weight * self.end_graph.astype(np.float64)

    def _start(self) -> np.ndarray:
        alpha = np.full(len(self.frames), -np.inf)
        alpha[0] = 0
        return alpha

    def best_path(self, lm_weight: float, word_penalty: float) -> tuple[float, np.ndarray]:
        """The score and the links of the best path under these weights."""
        scores, endings = self._scores(lm_weight, word_penalty)
        alpha, arrivals = self._start(), np.empty(len(self.frames), np.int64)
        _maximise(self.sources, self.targets, scores, alpha, arrivals)
        totals = alpha[self.ends] + endings
        path = np.empty(len(self.frames), np.int64)
        length = _trace_back(self.sources, arrivals, self.ends[totals.argmax()], path)
        return float(totals.max()), path[:length][::-1]

    def posteriors(self, lm_weight: float, word_penalty: float, scale: float) -> np.ndarray:
        """The posterior of each link, with every score multiplied by `scale`."""
        scores, endings = (scale * part for part in self._scores(lm_weight, word_penalty))
        alpha, beta = self._start(), np.full(len(self.frames), -np.inf)
        beta[self.ends] = endings
        _sum(self.sources, self.targets, scores, alpha, False)
        _sum(self.targets, self.sources, scores, beta, True)
        return np.exp(alpha[self.sources] + scores + beta[self.targets] - beta[0])


@kernel
def _maximise(
    sources: np.ndarray, targets: np.ndarray, scores: np.ndarray, alpha: np.ndarray, arrivals: np.ndarray
) -> None:
    for link in range(len(scores)):
        if alpha[sources[link]] + scores[link] > alpha[targets[link]]:
            alpha[targets[link]] = alpha[sources[link]] + scores[link]
            arrivals[targets[link]] = link


@kernel
def _trace_back(sources: np.ndarray, arrivals: np.ndarray, token: int, path: np.ndarray) -> int:
    length = 0
    while token:
        path[length] = arrivals[token]
        token, length = sources[arrivals[token]], length + 1
    return length


@kernel
def _sum(sources: np.ndarray, targets: np.ndarray, scores: np.ndarray, alpha: np.ndarray, backward: bool) -> None:
    for step in range(len(scores)):
        link = len(scores) - 1 - step if backward else step
        arriving, held = alpha[sources[link]] + scores[link], alpha[targets[link]]
        alpha[targets[link]] = arriving if held == -np.inf else np.logaddexp(held, arriving)

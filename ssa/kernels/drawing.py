"""Drawing paths from a lattice, each as often as it is likely."""

import numpy as np

from ssa.kernels.compiling import kernel
from ssa.kernels.lattice import Lattice


@kernel
def _walk_back(
    firsts: np.ndarray,
    links: np.ndarray,
    mass: np.ndarray,
    lattice: Lattice,
    token: int,
    dice: np.ndarray,
    path: np.ndarray,
) -> int:
    """`links[firsts[t] : firsts[t + 1]]` lead to token t, and `mass` is the running sum of their posteriors."""
    length = step = 0
    while token:
        place, last = firsts[token], firsts[token + 1] - 1
        wanted = mass[place] + dice[step] * (mass[last + 1] - mass[place])
        while place < last and mass[place + 1] < wanted:
            place += 1
        link, step = links[place], step + 1
        if lattice.words[link] >= 0 or lattice.marks[link]:
            path[length], length = link, length + 1
        token = lattice.sources[link]
    return length


def drawn_paths(lattice: Lattice, posteriors: np.ndarray, count: int, random: np.random.Generator) -> list[np.ndarray]:
    """Of each path, the links that name a word or mark where one or a pause begins.

    A path is drawn from its end. The chance of the link by which it came to a token is that link's share of the
    `posteriors` of all links to the token.
    """
    tokens, links = len(lattice.frames), np.argsort(lattice.targets, kind="stable")
    firsts, mass = lattice.targets[links].searchsorted(np.arange(tokens + 1)), np.append(0, posteriors[links].cumsum())
    arriving, leaving = (np.bincount(side, posteriors, tokens) for side in (lattice.targets, lattice.sources))
    ending = (arriving - leaving)[lattice.ends].clip(1e-30)
    longest = int(lattice.frames.max()) + 1 + int((lattice.states < 0).sum())
    path = np.empty(longest, np.int64)
    return [
        path[: _walk_back(firsts, links, mass, lattice, end, random.random(longest), path)][::-1].copy()
        for end in random.choice(lattice.ends, count, p=ending / ending.sum())
    ]

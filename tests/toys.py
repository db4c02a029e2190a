"""Cases small enough to solve by enumeration."""

import itertools
import math

import numpy as np
import torch

from ssa.acoustic.gaussians import DiagonalMixtures, FullMixtures
from ssa.acoustic.model import Model
from ssa.acoustic.phones import PhoneSet
from ssa.acoustic.transitions import Transitions
from ssa.acoustic.tying import Tying
from ssa.features.front_end import FrontEnd
from ssa.kernels.types import Graph, Posteriors
from ssa.settings.features import FeatureSettings
from ssa.text.lexicon.pronunciations import Lexicon


def random_graph(nodes, states, seed):
    """Sparse, with cycles, and with nodes where no path starts or ends."""
    chance = np.random.default_rng(seed)
    pairs = [(a, b) for a in range(nodes) for b in range(nodes) if b == a + 1 or (a != b and chance.random() < 0.3)]
    start, final = np.where(chance.random((2, nodes)) < 0.5, -chance.random((2, nodes)), -np.inf)
    start[0], final[-1] = -0.1, -0.2
    sources, targets = np.array(pairs, int).reshape(-1, 2).T
    return Graph.from_arcs(
        chance.integers(states, size=nodes), start, final, sources, targets, -chance.random(len(pairs))
    )


def chain(states):
    ends = np.full((2, len(states)), -np.inf)
    ends[0, 0] = ends[1, -1] = 0
    return Graph.from_arcs(
        states, *ends, np.arange(len(states) - 1), np.arange(1, len(states)), np.zeros(len(states) - 1)
    )


def all_paths(graph, table, transitions):
    """{nodes: log weight} for every path."""
    arcs = dict(zip(zip(graph.sources.tolist(), graph.targets.tolist()), graph.weights.tolist()))
    table, transitions, paths = table.tolist(), transitions.tolist(), {}
    for path in itertools.product(range(len(graph.states)), repeat=len(table)):
        total = float(graph.start[path[0]]) + float(graph.final[path[-1]]) + transitions[graph.states[path[-1]]][1]
        total += sum(row[graph.states[node]] for row, node in zip(table, path))
        for a, b in itertools.pairwise(path):
            stay, leave = transitions[graph.states[a]]
            total += stay if a == b else leave + arcs.get((a, b), -math.inf)
        if total > -math.inf:
            paths[path] = total
    return paths


def random_transitions(states):
    return Transitions(torch.randn(states))().detach()


def random_mixtures(sizes, dim, *, full=False, spread=1.0):
    count = sum(sizes)
    mixtures = DiagonalMixtures(
        offsets=torch.tensor([0, *itertools.accumulate(sizes)]),
        means=spread * torch.randn(count, dim),
        log_variances=0.4 * torch.randn(count, dim),
        weight_logits=torch.randn(count),
    )
    if not full:
        return mixtures
    mixtures = FullMixtures.like(mixtures)
    return mixtures.replace(whiteners=mixtures.whiteners + 0.3 * torch.randn(count, dim, dim).tril(-1))


def random_transforms(count, dim, size=0.15):
    return torch.eye(dim, dim + 1) + size * torch.randn(count, dim, dim + 1)


def sample(emissions, frames):
    """Frames drawn from diagonal mixtures, and posteriors that name their true states."""
    gaussians = torch.multinomial(emissions.log_weights.detach().exp(), frames, replacement=True)
    x = emissions.means[gaussians] + emissions.variances[gaussians].sqrt() * torch.randn(
        frames, emissions.means.shape[1]
    )
    return x.detach(), Posteriors(torch.arange(frames), emissions.owners[gaussians], torch.ones(frames))


def dense(posteriors, frames, units):
    places = posteriors.frames.cpu(), posteriors.units.cpu()
    return torch.zeros(frames, units).index_put(places, posteriors.weights.float().cpu(), accumulate=True)


def toy_model(words=None, *, tying=None, dim=2):
    """Three phones of one state each, unless a tying is given."""
    tying = tying or Tying.monophones(PhoneSet(("SIL", "SPN", "a", "b", "c"), 1, 1))
    return Model(
        front_end=FrontEnd(FeatureSettings(sample_rate=16000, cepstra=dim, deltas=0), torch.eye(dim)),
        tying=tying,
        emissions=random_mixtures([2] * tying.states, dim),
        transitions=Transitions(torch.randn(tying.states)),
        lexicon=Lexicon(words or {"ab": ["a b"], "c": ["c", "c a"]}),
    )

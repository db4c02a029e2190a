"""The backend that defines the results: plain torch, any device and dtype, no pruning."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from ssa.kernels.batching import GraphBatch
from ssa.kernels.types import Alignment, Graph, Mixtures, Moments, Posteriors, Scores

_CHUNK = 1 << 22  # elements of the largest temporary


def _group_max(values: Tensor, groups: Tensor, count: int) -> Tensor:
    empty = values.new_full((*values.shape[:-1], count), -math.inf)
    return empty.scatter_reduce(-1, groups.expand_as(values), values, "amax")


def _group_logsumexp(values: Tensor, groups: Tensor, count: int) -> Tensor:
    top = _group_max(values.detach(), groups, count).nan_to_num(neginf=0.0)
    return top + torch.zeros_like(top).index_add(-1, groups, (values - top[..., groups]).exp()).log()


def _group_argmax(values: Tensor, groups: Tensor, best: Tensor, labels: Tensor) -> Tensor:
    """A label of each group's best value."""
    winners = torch.where(values == best[groups], labels, 0)
    return torch.zeros_like(best, dtype=torch.int64).scatter_reduce(0, groups, winners, "amax")


def _squares(x: Tensor, mixtures: Mixtures) -> Tensor:
    return x**2 if mixtures.whiteners is None else x[..., :, None] * x[..., None, :]


def score(features: Tensor, mixtures: Mixtures) -> Tensor:
    """Expands (x - mean)^2 into matrix products, in float64, where the terms may safely cancel."""
    means, dim = mixtures.means.double(), mixtures.means.shape[1]
    if mixtures.whiteners is None:
        precisions = 1 / mixtures.variances.double()
        linear = precisions * means
    else:
        precisions = mixtures.whiteners.double().mT @ mixtures.whiteners.double()
        linear = (precisions @ means[..., None])[..., 0]
    constant = mixtures.peaks.double() - 0.5 * (linear * means).sum(1)
    owners, rows = mixtures.owners, []
    for chunk in features.double().split(max(1, _CHUNK // max(len(means), dim * dim))):
        joint = constant
        for view, x in enumerate(chunk.split(dim, 1)):
            terms = x @ linear.T - 0.5 * _squares(x, mixtures).flatten(1) @ precisions.flatten(1).T
            joint = joint + terms * (mixtures.views == view)
        rows.append(_group_logsumexp(joint, owners, len(mixtures.offsets) - 1).to(features.dtype))
    return torch.cat(rows)


def align(
    scores: Scores,
    lengths: Sequence[int],
    graphs: Sequence[Graph],
    transitions: Tensor,
    *,
    viterbi: bool,
    beam: float = math.inf,
) -> Alignment:
    """All graphs advance together, a frame at a time. With (+) for logsumexp or max:

    alpha[t, j] = emit[t, j] + (+)_i (alpha[t - 1, i] + arc[i, j])
    beta[t, i] = (+)_j (arc[i, j] + emit[t + 1, j] + beta[t + 1, j])
    """
    table = scores.values if scores.mixtures is None else score(scores.values, scores.mixtures)
    batch = GraphBatch.of(graphs, lengths, transitions)
    count = len(batch.states)
    times = torch.arange(max(*lengths, 1), device=table.device)[:, None]
    rows = (batch.first_frames + times).clamp(max=len(table))
    emit = torch.nn.functional.pad(table, (0, 0, 0, 1))[rows, batch.states].double()
    emit = emit.masked_fill(times > batch.last_times, -math.inf)

    combine = _group_max if viterbi else _group_logsumexp
    alpha = torch.empty_like(emit)
    alpha[0] = batch.start + emit[0]
    for t in range(1, len(times)):
        alpha[t] = emit[t] + combine(alpha[t - 1, batch.sources] + batch.weights, batch.targets, count)
    ending = alpha.gather(0, batch.last_times.clamp(min=0)[None])[0] + batch.final
    total = combine(ending, batch.utterances, len(graphs))

    if viterbi:
        occupancy, stays = _trace_back(batch, alpha, ending, total)
    else:
        occupancy, stays = _backward(batch, alpha, emit, total)
    time, node = (occupancy > 0).nonzero(as_tuple=True)
    frames, order = (batch.first_frames[node] + time).sort(stable=True)
    time, node = time[order], node[order]
    posteriors = Posteriors(frames, batch.states[node], occupancy[time, node].to(table.dtype))
    return Alignment(total, posteriors, batch.local_nodes[node], stays[time, node].to(table.dtype))


def _backward(batch: GraphBatch, alpha: Tensor, emit: Tensor, total: Tensor) -> tuple[Tensor, Tensor]:
    """The posterior of being at each node, and of staying there, (time, nodes)."""
    norm = total.nan_to_num(neginf=math.inf)[batch.utterances]
    occupancy, stays = torch.empty_like(alpha), torch.empty_like(alpha)
    ahead = torch.full_like(alpha[0], -math.inf)
    for t in reversed(range(len(alpha))):
        beta = _group_logsumexp(batch.weights + ahead[batch.targets], batch.sources, len(ahead))
        beta = torch.where(batch.last_times == t, batch.final, beta)
        occupancy[t] = (alpha[t] + beta - norm).exp()
        stays[t] = (alpha[t] + batch.stay + ahead - norm).exp()
        ahead = emit[t] + beta
    return occupancy, stays


def _trace_back(batch: GraphBatch, alpha: Tensor, ending: Tensor, total: Tensor) -> tuple[Tensor, Tensor]:
    """As `_backward`, with ones along each utterance's best path."""
    count = len(batch.states)
    nodes = torch.arange(count, device=alpha.device)
    last = _group_argmax(ending, batch.utterances, total, nodes)[batch.utterances]
    is_last = (nodes == last) & ending.isfinite()
    occupancy, stays = torch.zeros_like(alpha), torch.zeros_like(alpha)
    here = torch.zeros_like(alpha[0])
    for t in reversed(range(len(alpha))):
        arriving = alpha[t, batch.sources] + batch.weights
        best = _group_max(arriving, batch.targets, count)
        came_from = _group_argmax(arriving, batch.targets, best, batch.sources)
        stays[t] = here * (came_from == nodes)
        here = torch.zeros_like(here).index_add(0, came_from, here) + is_last * (batch.last_times == t)
        occupancy[t] = here
    return occupancy, stays


def _viewed(features: Tensor, mixtures: Mixtures, frames: Tensor, gaussians: Tensor) -> Tensor:
    return features.unflatten(1, (-1, mixtures.means.shape[1]))[frames, mixtures.views[gaussians]].double()


def _chunks(posteriors: Posteriors, mixtures: Mixtures) -> list[Posteriors]:
    size = _CHUNK // (16 * _squares(mixtures.means[0], mixtures).numel())
    return [Posteriors(*fields) for fields in zip(*(field.split(max(1, size)) for field in posteriors))]


def share(features: Tensor, mixtures: Mixtures, posteriors: Posteriors) -> Posteriors:
    sizes, peaks = mixtures.offsets.diff(), mixtures.peaks
    shared = []
    for frames, states, weights in _chunks(posteriors, mixtures):
        entries = torch.repeat_interleave(sizes[states])
        shift = mixtures.offsets[states] - (sizes[states].cumsum(0) - sizes[states])
        gaussians = torch.arange(len(entries), device=entries.device) + shift[entries]
        away = _viewed(features, mixtures, frames[entries], gaussians) - mixtures.means[gaussians]
        if mixtures.whiteners is None:
            white = away / mixtures.variances[gaussians].double().sqrt()
        else:
            white = (mixtures.whiteners[gaussians].double() @ away[..., None])[..., 0]
        joint = peaks[gaussians] - 0.5 * (white**2).sum(1)
        within = (joint - _group_logsumexp(joint, entries, len(states))[entries]).exp()
        shared.append((frames[entries], gaussians, within.to(weights.dtype) * weights[entries]))
    return Posteriors(*map(torch.cat, zip(*shared)))


def accumulate(features: Tensor, mixtures: Mixtures, posteriors: Posteriors) -> Moments:
    first = torch.zeros_like(mixtures.means, dtype=torch.float64)
    sums = Moments(first.new_zeros(len(first)), first, _squares(first, mixtures))
    for chunk in _chunks(posteriors, mixtures):
        frames, gaussians, weights = share(features, mixtures, chunk)
        x, gamma = _viewed(features, mixtures, frames, gaussians), weights.double()
        sums.occupancy.index_add_(0, gaussians, gamma)
        sums.first.index_add_(0, gaussians, gamma[:, None] * x)
        sums.second.index_add_(0, gaussians, torch.einsum("n,n...->n...", gamma, _squares(x, mixtures)))
    return sums

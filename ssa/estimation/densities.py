"""Maximum likelihood and MAP updates of densities and transitions."""

from typing import TypeVar

import torch
from torch import Tensor

from ssa.acoustic.discrete import DiscreteDensities
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.transitions import Transitions
from ssa.estimation.statistics import CodewordCounts, PathCounts, Report, Statistics

Gaussians = TypeVar("Gaussians", bound=GaussianMixtures)
FEWEST_FRAMES = 2.0  # a Gaussian with fewer keeps its mean and covariance
SMOOTHING = 10.0  # frames' worth, where no stage of a recipe says otherwise
_WEIGHT_FLOOR, TRANSITION_FLOOR, _CODEWORD_FLOOR = 1e-5, 0.01, 1e-3


def auxiliary(emissions: GaussianMixtures, stats: Statistics) -> Tensor:
    """EM's auxiliary function: the sum over frames and Gaussians of gamma log(weight * density)."""
    mixtures = emissions.mixtures
    scatter = stats.scatter(mixtures.means.double())
    if mixtures.whiteners is None:
        distance = (scatter / mixtures.variances).sum()
    else:
        distance = scatter.mul_(mixtures.whiteners.mT @ mixtures.whiteners).sum()
    return stats.occupancy @ mixtures.peaks.double() - 0.5 * distance


def _reported(
    old: Gaussians, new: Gaussians, stats: Statistics, floored: int, refused: int
) -> tuple[Gaussians, Report]:
    frames = float(stats.occupancy.sum())
    gain = float(auxiliary(new, stats) - auxiliary(old, stats)) / max(frames, 1e-9)
    return new, Report(frames, gain, floored, refused)


def _floored(covariances: Tensor, floor: Tensor) -> tuple[Tensor, int]:
    """No direction may have less variance than under the diagonal `floor`, so Cholesky cannot fail."""
    if covariances.dim() == 2:
        return covariances.maximum(floor), int((covariances < floor).sum())
    scale = floor.sqrt()[:, None] * floor.sqrt()
    low = torch.linalg.cholesky_ex(covariances - floor.diag())[1] > 0
    values, vectors = torch.linalg.eigh(covariances[low] / scale)
    raised = (vectors * values.clamp(min=1)[:, None]) @ vectors.mT * scale
    return covariances.index_put((low,), raised), int((values < 1).sum())


def _log_weights(emissions: GaussianMixtures, counts: Tensor) -> Tensor:
    totals = emissions.by_state(counts)[emissions.owners]
    return torch.where(totals > 0, (counts / totals).clamp(min=_WEIGHT_FLOOR).log(), emissions.log_weights)


@torch.no_grad()
def maximum_likelihood(
    emissions: Gaussians, stats: Statistics, variance_floor: Tensor, smoothing: float = 0.0
) -> tuple[Gaussians, Report]:
    """Re-estimate weights, means and covariances.

    Args:
        smoothing: As if this many more frames had shown a broader covariance: the state's average for
            diagonal Gaussians, and for full ones the Gaussian's own diagonal (shrinkage).
    """
    count, enough = stats.occupancy, stats.occupancy >= FEWEST_FRAMES
    means = torch.where(enough[:, None], stats.first / count[:, None], emissions.means)
    scatter = stats.scatter(means)
    if stats.is_full:
        broader = torch.diag_embed(scatter.diagonal(0, 1, 2) / count[:, None])
    else:
        broader = (emissions.by_state(scatter) / emissions.by_state(count)[:, None])[emissions.owners]
    estimate = (scatter + smoothing * broader) / stats.per_gaussian(count + smoothing)
    covariances, floored = _floored(
        torch.where(stats.per_gaussian(enough), estimate, emissions.covariances), variance_floor
    )
    new = emissions.replace(means=means, weight_logits=_log_weights(emissions, count)).with_covariances(covariances)
    return _reported(emissions, new, stats, floored, int((~enough).sum()))


@torch.no_grad()
def with_tied_variances(emissions: Gaussians, occupancy: Tensor) -> Gaussians:
    """Every Gaussian gets the average covariance."""
    covariances = emissions.covariances
    pooled = torch.tensordot(occupancy / occupancy.sum(), covariances, 1)
    return emissions.with_covariances(pooled.expand_as(covariances).clone())


def reestimated(
    emissions: Gaussians, stats: Statistics, floor_share: float, *, tied: bool = False, smoothing: float = SMOOTHING
) -> tuple[Gaussians, Report]:
    """Training's update: maximum likelihood, with no variance below `floor_share` of that of all the frames."""
    pooled = stats.combine(lambda part: part.sum(0), stats)
    spread = pooled.scatter(pooled.first / pooled.occupancy) / pooled.occupancy
    floor = floor_share * (spread.diagonal() if stats.is_full else spread).clamp(min=1e-6)
    emissions, report = maximum_likelihood(emissions, stats, floor, smoothing)
    return with_tied_variances(emissions, stats.occupancy) if tied else emissions, report


def map_means(prior: Tensor, stats: Statistics, tau: float) -> Tensor:
    """Move each mean toward its data, as if `tau` frames had been seen at the prior, (..., gaussians, dim)."""
    return (tau * prior + stats.first) / (tau + stats.occupancy[..., None])


def map_covariances(prior_means: Tensor, prior: Tensor, means: Tensor, stats: Statistics, tau: float) -> Tensor:
    """The covariance about the new `means` of the data and of `tau` frames drawn from the prior.

    It is a positive mixture with the prior's covariance in it, so it needs no floor.
    """
    if not stats.is_full:
        drawn = prior + (prior_means - means) ** 2
        return (stats.scatter(means) + tau * drawn) / (stats.occupancy + tau)[..., None]
    tau *= means.shape[-1] / 4  # a full matrix has so many more entries to estimate
    sums = stats.scatter(means).add_(prior, alpha=tau)
    sums.addcmul_((prior_means - means)[..., None], (prior_means - means)[..., None, :], value=tau)
    return sums.div_(stats.per_gaussian(stats.occupancy + tau))


@torch.no_grad()
def maximum_a_posteriori(
    speakers: list[Gaussians], stats: Statistics, tau: float, variance_tau: float | None, weight_tau: float | None
) -> list[tuple[Gaussians, Report]]:
    """MAP (Gauvain and Lee, 1994) for a batch of speakers. A tau of None leaves those parameters as they are."""
    prior = torch.stack([emissions.means for emissions in speakers]).double()
    means, covariances = map_means(prior, stats, tau), None
    if variance_tau is not None and stats.second is not None:
        covariances = map_covariances(prior, torch.stack([e.covariances for e in speakers]), means, stats, variance_tau)
    results = []
    for i, old in enumerate(speakers):
        new, speaker_stats = old.replace(means=means[i]), stats[i]
        if weight_tau is not None:
            new = new.replace(
                weight_logits=_log_weights(old, speaker_stats.occupancy + weight_tau * old.log_weights.exp())
            )
        new = new if covariances is None else new.with_covariances(covariances[i])
        results.append(
            _reported(
                old, new, speaker_stats if speaker_stats.second is not None else _at_means(old, speaker_stats), 0, 0
            )
        )
    return results


@torch.no_grad()
def map_spread(emissions: Gaussians, stats: Statistics, variance_tau: float, weight_tau: float) -> Gaussians:
    """MAP covariances and weights, about means that have been adapted already."""
    means = emissions.means.double()
    counts = stats.occupancy + weight_tau * emissions.log_weights.exp()
    covariances = map_covariances(means, emissions.covariances, means, stats, variance_tau)
    return emissions.replace(weight_logits=_log_weights(emissions, counts)).with_covariances(covariances)


def _at_means(emissions: GaussianMixtures, stats: Statistics) -> Statistics:
    """Second moments of zero: while covariances stay, they add the same to the auxiliary function before and after."""
    return Statistics(stats.occupancy, stats.first, torch.zeros_like(emissions.covariances))


@torch.no_grad()
def update_discrete(
    emissions: DiscreteDensities, stats: CodewordCounts, prior: Tensor, tau: float
) -> tuple[DiscreteDensities, Report]:
    """Relative frequencies, as if `tau` more frames had been drawn from `prior` in each state."""
    counts = stats.counts + max(tau, 1e-9) * prior
    chances = counts / counts.sum(1, keepdim=True)
    floor = _CODEWORD_FLOOR / counts.shape[1]
    new = emissions.replace(logits=chances.clamp(min=floor).log())
    frames = float(stats.counts[0].sum())
    gains = (stats.counts * (new.probabilities / emissions.probabilities).log()).sum((1, 2))
    gain = (emissions.exponents * gains).sum()
    return new, Report(frames, float(gain) / max(frames, 1e-9), int((chances < floor).sum()))


@torch.no_grad()
def update_transitions(transitions: Transitions, counts: PathCounts) -> Transitions:
    logits = (counts.stays / counts.frames).logit(TRANSITION_FLOOR).to(transitions.stay_logits)
    return Transitions(torch.where(counts.frames >= FEWEST_FRAMES, logits, transitions.stay_logits))

"""Basis CMLLR (Povey and Yao, 2012): a transform is the identity plus a few directions in which speakers differ.

The number of directions grows with the speech, so a second of it gives a small, safe step.
"""

import torch
from torch import Tensor

from ssa.acoustic.gaussians import GaussianMixtures
from ssa.estimation.cmllr import objective
from ssa.estimation.mllr import WIDE, AffineStatistics, extended
from ssa.estimation.regression_tree import identity
from ssa.kernels.outer import weighted_outer
from ssa.threads import one_thread

LARGEST_BASIS = 500
_LARGEST_WIDE_BASIS = 50  # directions, for `WIDE` features
_NEWTON_STEPS = 8


@torch.no_grad()
def expected_statistics(emissions: GaussianMixtures, state_shares: Tensor) -> AffineStatistics:
    """CMLLR's statistics for one frame drawn from the model itself. Their best transform is the identity."""
    weights = state_shares[emissions.owners] * emissions.log_weights.double().exp()
    variances, xi = emissions.variances.double(), extended(emissions.means)
    precisions = (weights / weights.sum())[:, None] / variances
    spread = torch.diag_embed(torch.nn.functional.pad(precisions.T @ variances, (0, 1)))
    return AffineStatistics(xi.new_ones(()), weighted_outer(precisions, xi) + spread, (precisions * xi[:, :-1]).T @ xi)


def _hessian_blocks(expected: AffineStatistics) -> Tensor:
    """The expected Hessian as one block; for wide features, where that is too large, as a block for each row."""
    dim, device = len(expected.quadratic), expected.quadratic.device
    if dim > WIDE:
        return expected.quadratic + torch.diag_embed(torch.eye(dim, dim + 1, device=device))
    hessian = torch.block_diag(*expected.quadratic)
    places = torch.arange(dim * (dim + 1), device=device).view(dim, -1)[:, :dim]
    hessian[places, places.T] += 1  # of -log det A
    return hessian[None]


def learn_basis(gradients: Tensor, frames: Tensor, expected: AffineStatistics) -> Tensor:
    """The principal directions of stretches' gradients at the identity, in the metric of the expected Hessian.

    Args:
        gradients: (stretches, dim, dim + 1)
    """
    dim, blocks = gradients.shape[1], _hessian_blocks(expected)
    factors = torch.linalg.cholesky(blocks + 1e-6 * torch.diag_embed(blocks.diagonal(0, 1, 2)))

    def solved(triangles: Tensor, columns: Tensor, *, upper: bool) -> Tensor:
        return torch.linalg.solve_triangular(triangles, columns.unflatten(0, blocks.shape[:2]), upper=upper).flatten(
            0, 1
        )

    white = solved(factors, gradients.flatten(1).T / frames.sqrt(), upper=False)
    most = _LARGEST_WIDE_BASIS if dim > WIDE else LARGEST_BASIS
    sizes, mixes = (part.flip(-1)[..., :most] for part in torch.linalg.eigh(white.T @ white))
    real = sizes > 1e-9 * sizes[0]
    directions = white @ (mixes * mixes[:1].sign())[:, real] / sizes[real].sqrt()
    return solved(factors.mT, directions, upper=True).T.unflatten(1, (dim, dim + 1)).float()


@one_thread()
def basis_cmllr(stats: AffineStatistics, basis: Tensor, stiffness: float) -> Tensor:
    """The best transform within `basis`, by Newton's method.

    Args:
        stiffness: Frames' worth of belief in the identity. In the basis's metric a frame has unit curvature.
    """
    basis, dim = basis.double(), basis.shape[1]
    start, flat, square = identity(dim, basis), basis.flatten(1), basis[..., :dim]
    curvature = torch.einsum("bij,ijk->bik", basis, stats.quadratic) + stats.frames * torch.nn.functional.pad(
        square.mT, (0, 1)
    )
    hessian = curvature.flatten(1) @ flat.T + stiffness * torch.eye(len(basis), device=basis.device)
    values, vectors = torch.linalg.eigh(hessian)
    values = values.clamp(min=stiffness + 0.05 * float(stats.frames))
    amounts = flat.new_zeros(len(basis))
    lengths = torch.cat([0.5 ** torch.arange(6, device=basis.device), flat.new_zeros(1)])[:, None]
    for _ in range(_NEWTON_STEPS):
        transform = start + (amounts @ flat).view_as(start)
        gradient = stats.residual(transform) + stats.frames * torch.nn.functional.pad(
            transform[:, :dim].inverse().T, (0, 1)
        )
        tried = amounts + lengths * (vectors @ ((flat @ gradient.flatten() - stiffness * amounts) @ vectors / values))
        worth = objective(stats, start + (tried @ flat).view(-1, dim, dim + 1)) - 0.5 * stiffness * tried.square().sum(
            1
        )
        amounts = tried[worth.nan_to_num(-torch.inf).argmax()]
    return start + (amounts @ flat).view_as(start)

"""Gaussian mixtures with diagonal or full covariances."""

from typing import Any, Self

import torch
from torch import Tensor

from ssa.acoustic.emissions import Emissions
from ssa.acoustic.search_weights import ByUnit, SearchWeights
from ssa.kernels import backend_for, reference
from ssa.kernels.precision import project
from ssa.kernels.types import Mixtures, Posteriors, Scores


class GaussianMixtures(Emissions):
    """A mixture of any size for each state.

    CMLLR adds `transforms`, (views, dim, dim + 1): Gaussian g then scores the features through
    `transforms[views[g]]`, with its Jacobian.
    """

    offsets: Tensor  # (states + 1,) state s owns Gaussians offsets[s]:offsets[s + 1]
    means: Tensor  # (gaussians, dim)
    weight_logits: Tensor  # (gaussians,)
    transforms: Tensor
    views: Tensor

    @property
    def states(self) -> int:
        return len(self.offsets) - 1

    @property
    def owners(self) -> Tensor:
        """The tied state of each Gaussian."""
        return torch.repeat_interleave(self.offsets.diff(), output_size=len(self.means))

    @property
    def variances(self) -> Tensor:
        """The diagonals of the covariances, (gaussians, dim)."""
        raise NotImplementedError

    @property
    def covariances(self) -> Tensor:
        """(gaussians, dim) if diagonal, else (gaussians, dim, dim), in float64."""
        raise NotImplementedError

    def with_covariances(self, covariances: Tensor) -> Self:
        raise NotImplementedError

    def usual_search_weights(self, *, triphones: bool) -> ByUnit:
        if triphones:
            return {"word": SearchWeights(14.0, 2.0, 170.0), "phone": SearchWeights(8.0, 0.0, 80.0)}
        return {"word": SearchWeights(10.0, 0.0, 130.0), "phone": SearchWeights(5.5, -2.0, 50.0)}

    def regression_classes(self, wanted: int) -> int:
        """How many of the `wanted` classes these Gaussians can support."""
        return wanted

    def by_state(self, values: Tensor) -> Tensor:
        """Sum a value for each Gaussian over each state."""
        return values.new_zeros(self.states, *values.shape[1:]).index_add(0, self.owners, values)

    @property
    def log_weights(self) -> Tensor:
        logits = self.weight_logits.double()
        return (logits - self.by_state(logits.exp()).log()[self.owners]).to(self.means.dtype)

    def select(self, gaussians: Tensor) -> Self:
        """These Gaussians, in state order, perhaps with repeats."""
        selected = {
            name: value[gaussians] for name, value in self.state_dict().items() if name in (*self.learned, "views")
        }
        edges = torch.arange(self.states + 1, device=gaussians.device)
        return self.replace(offsets=torch.searchsorted(self.owners[gaussians], edges), **selected)

    def transformed(self, transforms: Tensor, classes: Tensor | None = None) -> Self:
        """Score through affine `transforms`, (classes, dim, dim + 1), after any that are there already."""
        classes = torch.zeros_like(self.owners) if classes is None else classes
        pairs, views = (self._views * len(transforms) + classes).unique(return_inverse=True)
        transforms, earlier = transforms[pairs % len(transforms)], pairs // len(transforms)
        if hasattr(self, "transforms"):
            transforms = compose(transforms, self.transforms[earlier].to(transforms))
        return self.replace(transforms=transforms, views=views)

    @property
    def _views(self) -> Tensor:
        return self.views if hasattr(self, "views") else torch.zeros_like(self.weight_logits, dtype=torch.int64)

    def view(self, features: Tensor) -> Tensor:
        features = super().view(features)
        if not hasattr(self, "transforms"):
            return features
        stacked = self.transforms.flatten(0, 1)
        return project(features, stacked[:, :-1], stacked[:, -1])

    def _mixtures(self, variances: Tensor, whiteners: Tensor | None = None) -> Mixtures:
        log_weights = self.log_weights
        if hasattr(self, "transforms"):
            log_weights = log_weights + torch.linalg.slogdet(self.transforms[..., :-1])[1][self.views]
        return Mixtures(self.offsets, self.means, variances, log_weights, self._views, whiteners)

    @property
    def mixtures(self) -> Mixtures:
        raise NotImplementedError

    @torch.no_grad()
    def scores(self, features: Tensor) -> Scores:
        return Scores(self.view(features), self.mixtures._replace(means=self.means.detach()))

    def batch_frames(self, most: int) -> int:
        return max(1, most // len(getattr(self, "transforms", [None])))


def compose(later: Tensor, earlier: Tensor) -> Tensor:
    """Affine transforms, (..., dim, dim + 1), as one."""
    product = later[..., :-1] @ earlier
    return torch.cat([product[..., :-1], product[..., -1:] + later[..., -1:]], -1)


class DiagonalMixtures(GaussianMixtures):
    kind = "diagonal"
    learned = ("means", "log_variances", "weight_logits")
    log_variances: Tensor

    @classmethod
    def single(cls, means: Tensor, variances: Tensor) -> "DiagonalMixtures":
        """One Gaussian a state."""
        offsets = torch.arange(len(means) + 1, device=means.device)
        logits = means.new_zeros(len(means)).float()
        return cls(offsets=offsets, means=means.float(), log_variances=variances.log().float(), weight_logits=logits)

    @property
    def variances(self) -> Tensor:
        return self.log_variances.exp()

    @property
    def covariances(self) -> Tensor:
        return self.log_variances.double().exp()

    def with_covariances(self, covariances: Tensor) -> Self:
        return self.replace(log_variances=covariances.log())

    @property
    def mixtures(self) -> Mixtures:
        return self._mixtures(self.variances)

    def forward(self, features: Tensor) -> Tensor:
        return _DiagonalScores.apply(self.view(features), *self.mixtures[:5])


class _DiagonalScores(torch.autograd.Function):
    """The backward pass is EM's accumulation, with the incoming gradient in place of the posteriors."""

    @staticmethod
    def forward(ctx: Any, features: Tensor, *mixtures: Tensor) -> Tensor:
        ctx.save_for_backward(features, *mixtures)
        ctx.backend = backend_for(features)
        return ctx.backend.score(features, Mixtures(*mixtures))

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        features, mixtures = ctx.saved_tensors[0], Mixtures(*ctx.saved_tensors[1:])
        frames, states = gradient.nonzero(as_tuple=True)
        posteriors = Posteriors(frames, states, gradient[frames, states])
        count, first, second = ctx.backend.accumulate(features, mixtures, posteriors)
        means, variances = mixtures.means.double(), mixtures.variances.double()
        spread = second - 2 * means * first + count[:, None] * means**2
        for_means = (first - count[:, None] * means) / variances
        for_variances = 0.5 * (spread / variances - count[:, None]) / variances
        for_features = None
        if ctx.needs_input_grad[0]:
            views = features.reshape(-1, means.shape[1])
            pull = torch.zeros_like(views)
            shared = ctx.backend.share(features, mixtures, posteriors)
            for frames, gaussians, weights in zip(*(field.split(1 << 18) for field in shared)):
                rows = frames * (features.shape[1] // means.shape[1]) + mixtures.views[gaussians]
                toward = (mixtures.means[gaussians] - views[rows]) / mixtures.variances[gaussians]
                pull.index_add_(0, rows, weights[:, None] * toward)
            for_features = pull.view_as(features)
        return (for_features, None, *(part.to(gradient.dtype) for part in (for_means, for_variances, count)), None)


class FullMixtures(GaussianMixtures):
    kind = "full"
    learned = ("means", "whiteners", "weight_logits")
    speakers_at_once = 1  # one speaker's full second moments fill the caches
    whiteners: Tensor  # (gaussians, dim, dim) inverse Cholesky factors; only the lower triangle counts

    @classmethod
    def like(cls, diagonal: GaussianMixtures) -> "FullMixtures":
        kept = {name: value for name, value in diagonal.state_dict().items() if name != "log_variances"}
        return cls(**kept | {"whiteners": torch.diag_embed(diagonal.variances.rsqrt())})

    def regression_classes(self, wanted: int) -> int:
        """Each class must hold ten Gaussians for each dimension.

        There are few, many of them unseen in any one speaker's speech, and a transform that is fitted to little more
        than `dim` of them sends the others anywhere.
        """
        count, dim = self.means.shape
        return max(1, min(wanted, count // (10 * dim)))

    @property
    def covariances(self) -> Tensor:
        factors = _invert_triangles(self.whiteners.double())
        return factors @ factors.mT

    @property
    def variances(self) -> Tensor:
        return _invert_triangles(self.whiteners).square().sum(2)

    def with_covariances(self, covariances: Tensor) -> Self:
        return self.replace(whiteners=_invert_triangles(torch.linalg.cholesky(covariances)))

    @property
    def mixtures(self) -> Mixtures:
        return self._mixtures(self.whiteners.diagonal(0, 1, 2) ** -2, self.whiteners.tril())

    def forward(self, features: Tensor) -> Tensor:
        backend = reference if torch.is_grad_enabled() else backend_for(features)
        return backend.score(self.view(features), self.mixtures)


def _invert_triangles(lower: Tensor) -> Tensor:
    identity = torch.eye(lower.shape[-1], dtype=lower.dtype, device=lower.device)
    return torch.linalg.solve_triangular(lower.tril(), identity, upper=False)

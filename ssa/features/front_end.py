"""From cepstra to features. Deltas, LDA, MLLT and segment features are all one matrix on spliced frames."""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from ssa.features.reduction import Reduction
from ssa.kernels.cpu.splicing import splice_and_project
from ssa.kernels.precision import project
from ssa.settings.features import FeatureSettings


def delta_filters(orders: int, reach: int = 2) -> np.ndarray:
    """The weights of nearby frames in each order of difference, (orders + 1, 2 * orders * reach + 1)."""
    slope, filters = np.arange(-reach, reach + 1.0), [np.ones(1)]
    for _ in range(orders):
        filters.append(np.convolve(filters[-1], slope / (slope**2).sum()))
    return np.stack([np.pad(taps, (len(filters[-1]) - len(taps)) // 2) for taps in filters])


class FrontEnd(nn.Module):
    projection: Tensor  # (dim, spliced frames * cepstra)
    blocks: Tensor  # (dim,) which stream each feature belongs to: statics, deltas and so on

    def __init__(
        self,
        settings: FeatureSettings,
        projection: Tensor,
        blocks: Tensor | None = None,
        reduction: Reduction | None = None,
    ) -> None:
        """With an encoder, the `reduction` of its frames takes the place of the cepstra."""
        super().__init__()
        self.settings, self.reduction = settings, reduction
        thirds = torch.arange(len(projection), device=projection.device) * 3 // len(projection)
        self.register_buffer("projection", projection.float().contiguous())
        self.register_buffer("blocks", thirds if blocks is None else blocks)

    @classmethod
    def with_deltas(cls, settings: FeatureSettings) -> "FrontEnd":
        projection = torch.from_numpy(np.kron(delta_filters(settings.deltas), np.eye(settings.cepstra)))
        first = 0 if settings.static_energy else 1
        return cls(settings, projection[first:], torch.arange(first, len(projection)) // settings.cepstra)

    @classmethod
    def splicing(cls, settings: FeatureSettings, context: int) -> "FrontEnd":
        return cls(settings, torch.eye((2 * context + 1) * settings.cepstra))

    @classmethod
    def reducing(cls, settings: FeatureSettings, reduction: Reduction) -> "FrontEnd":
        return cls(settings, torch.eye(reduction.dim, device=reduction.bias.device), reduction=reduction)

    @classmethod
    def from_tensors(cls, settings: FeatureSettings, tensors: Mapping[str, Tensor]) -> "FrontEnd":
        """From its `state_dict`."""
        inner = {name.partition(".")[2]: value for name, value in tensors.items() if name.startswith("reduction.")}
        return cls(settings, tensors["projection"], tensors["blocks"], Reduction.from_tensors(inner) if inner else None)

    @property
    def dim(self) -> int:
        return len(self.projection)

    def then(self, matrix: Tensor) -> "FrontEnd":
        """This front end followed by a linear map."""
        return FrontEnd(self.settings, matrix.double() @ self.projection.double(), reduction=self.reduction)

    def forward(self, cepstra: Tensor) -> Tensor:
        """One utterance, (frames, cepstra) to (frames, dim). The first and last frames stand in beyond the ends."""
        width, size = self.projection.shape[1], cepstra.shape[1]
        context = width // size // 2
        padded = torch.cat([cepstra[:1].expand(context, -1), cepstra, cepstra[-1:].expand(context, -1)])
        return project(padded.to(self.projection).flatten().unfold(0, width, size), self.projection)

    def many(
        self, cepstra: Sequence[np.ndarray], means: Sequence[np.ndarray], transforms: Sequence[Tensor | None]
    ) -> Tensor:
        """Utterances end to end, each less its mean and on through its affine transform, if it has one."""
        if self.projection.is_cpu and self.projection.dtype == torch.float32:
            plain = torch.block_diag(self.projection, torch.ones(1, 1))
            distinct = {id(transform): transform for transform in transforms}
            maps = {
                key: (plain[:-1] if transform is None else transform @ plain).numpy()
                for key, transform in distinct.items()
            }
            return torch.from_numpy(
                splice_and_project(cepstra, means, [maps[id(transform)] for transform in transforms])
            )
        lengths = np.array([len(part) for part in cepstra])
        centred = torch.from_numpy(np.concatenate(cepstra) - np.repeat(np.stack(means), lengths, 0))
        return _transformed(self._spliced(centred.to(self.projection), lengths), transforms, lengths)

    def _spliced(self, cepstra: Tensor, lengths: np.ndarray) -> Tensor:
        """`forward` for utterances end to end, in as many operations as for one."""
        context, device = self.projection.shape[1] // cepstra.shape[1] // 2, cepstra.device
        spans = torch.from_numpy(np.stack([lengths, lengths.cumsum() - lengths, lengths.cumsum() - 1])).to(device)
        firsts, lasts = spans[1:].repeat_interleave(spans[0], 1, output_size=len(cepstra))[..., None]
        around = torch.arange(len(cepstra), device=device)[:, None] + torch.arange(-context, context + 1, device=device)
        return project(cepstra[around.clamp(firsts, lasts)].flatten(1), self.projection)


def _transformed(features: Tensor, transforms: Sequence[Tensor | None], lengths: np.ndarray) -> Tensor:
    """A speaker's utterances share their transform, and go through it together."""
    owners = np.repeat([id(transform) for transform in transforms], lengths)
    for key, transform in {id(transform): transform for transform in transforms if transform is not None}.items():
        rows = torch.from_numpy(np.flatnonzero(owners == key)).to(features.device)
        features = features.index_copy(0, rows, project(features[rows], transform[:, :-1], transform[:, -1]))
    return features

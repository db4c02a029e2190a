"""From an encoder's wide frames to a few features."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor, nn

from ssa.features.context import ContextNetwork
from ssa.features.encoders.encoder import Encoder
from ssa.features.encoders.low_rank import AdaptedTop, unchanged
from ssa.kernels.precision import project
from ssa.storage.files import digest
from ssa.storage.memory_maps import note_reading
from ssa.threads import in_parallel

_AT_ONCE, _FOR_ATTENTION = 900, 100  # frames; those on each side that adapted layers get as context
Encoding = dict[int, np.ndarray]  # an encoder's frames by layer, each (frames, width) float16
REDUCED = 0  # in the place of the layers, where only a model's features are kept


def side_by_side(encoding: Encoding, layers: Sequence[int], frames: slice | np.ndarray = slice(None)) -> Tensor:
    """(frames, layers * width), in half precision."""
    wide = np.concatenate([encoding[layer][frames] for layer in layers], 1)
    note_reading(wide.nbytes)
    return torch.from_numpy(wide)


def with_hidden_units(units: Tensor, mixing: Tensor | None) -> Tensor:
    """The first of the units, plus what `mixing`, (dim, hidden), makes of the others once they are rectified."""
    if mixing is None:
        return units
    features, hidden = units.split(list(mixing.shape), 1)
    return features + project(hidden.relu(), mixing)


class Reduction(nn.Module):
    """An affine map of the encoder's layers, side by side. A narrower one takes only the first of them.

    With `mixing`, the rows after the first `dim` are hidden units, which are rectified and added through it.
    With `context`, all rows are the units of that network, which gives the features.
    With `adapters`, the upper layers that it takes are those of an `AdaptedTop` with these changes.
    """

    weight: Tensor  # (dim + hidden, layers * width)
    bias: Tensor  # (dim + hidden,)
    mixing: Tensor | None  # (dim, hidden)
    adapters: Tensor | None  # (values,)

    def __init__(
        self,
        weight: Tensor,
        bias: Tensor,
        mixing: Tensor | None = None,
        context: ContextNetwork | None = None,
        adapters: Tensor | None = None,
    ) -> None:
        super().__init__()
        self.context = context and context.requires_grad_(False)
        self.register_buffer("weight", weight.detach().float().contiguous())
        self.register_buffer("bias", bias.detach().float())
        self.register_buffer("mixing", None if mixing is None else mixing.detach().float())
        self.register_buffer("adapters", None if adapters is None else adapters.detach())

    @classmethod
    def from_tensors(cls, tensors: Mapping[str, Tensor]) -> "Reduction":
        """From its `state_dict`."""
        inner = {name.partition(".")[2]: value for name, value in tensors.items() if name.startswith("context.")}
        context = ContextNetwork(**inner) if inner else None
        return cls(tensors["weight"], tensors["bias"], tensors.get("mixing"), context, tensors.get("adapters"))

    @property
    def dim(self) -> int:
        if self.context:
            return len(self.context.out)
        return len(self.bias if self.mixing is None else self.mixing)

    @property
    def identity(self) -> str:
        return digest(*(value.cpu().numpy().tobytes() for value in self.state_dict().values()))

    def forward(self, frames: Tensor) -> Tensor:
        """One utterance, (frames, layers * width) to (frames, dim)."""
        units = project(frames[:, : self.weight.shape[1]].to(self.weight), self.weight, self.bias)
        return self.context(units) if self.context else with_hidden_units(units, self.mixing)

    def many(
        self, encodings: Sequence[Encoding], layers: Sequence[int], top: AdaptedTop | None = None
    ) -> list[np.ndarray]:
        """Long utterances go in parts, so that their wide frames are never all in memory."""
        reach = _FOR_ATTENTION if top else self.context.reach if self.context else 0

        def one(encoding: Encoding) -> np.ndarray:
            if REDUCED in encoding:
                return encoding[REDUCED].astype(np.float32)
            count, width = encoding[layers[0]].shape
            used = unchanged(layers) if top else layers[: self.weight.shape[1] // width]
            parts = []
            for at in range(0, count, _AT_ONCE):
                before = min(at, reach)
                frames = side_by_side(encoding, used, slice(at - before, at + _AT_ONCE + reach))
                features = self(top(frames, [len(frames)]) if top else frames)
                parts.append(features[before : before + _AT_ONCE])
            return torch.cat(parts).float().cpu().numpy()

        return list((in_parallel if self.weight.is_cpu else map)(one, encodings))


class Reduced(Encoder):
    """An encoder whose only layer is a model's features. With a `top`, `encoder` has only the layers below that."""

    def __init__(self, encoder: Encoder, reduction: Reduction, top: AdaptedTop | None) -> None:
        super().__init__(encoder, [REDUCED])
        self.reduction, self.top = copy.deepcopy(reduction), top

    def forward(self, waves: Sequence[Tensor]) -> list[Tensor]:
        wide = [layers.transpose(0, 1).flatten(1) for layers in self.network(waves)]
        wide = [self.top(frames, [len(frames)]) for frames in wide] if self.top else wide
        with torch.autocast(waves[0].device.type, enabled=False):
            return [self.reduction(frames)[None].half() for frames in wide]

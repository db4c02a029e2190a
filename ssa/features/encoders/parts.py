"""The parts of a network, made straight from its published tensors.

transformers takes seconds to import, and would hold all the weights as floats at once.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import torch
from safetensors import safe_open
from torch import Tensor, nn

from ssa.features.encoders.hub import Files
from ssa.features.encoders.integers import IntegerLinear, is_wide, rounded_weights

Readers = Mapping[str, Callable[[], Tensor]]  # by the tensor's name
_STEPS = ":steps"  # after the name of a matrix that was stored as integers
_WHOLE_MODELS = "model.", "wav2vec2_bert."  # before the names, in a network that was saved with a head


class MissingWeights(LookupError):
    pass


def in_memory(tensors: Mapping[str, Tensor]) -> Readers:
    return {name: value.detach for name, value in tensors.items()}


def _read(path: str, name: str) -> Tensor:
    """The file is mapped for one tensor only, or all that has been read would stay in memory."""
    with safe_open(path, "pt") as file:
        return file.get_tensor(name).clone()


def in_files(files: Files) -> Readers:
    readers = dict[str, Callable[[], Tensor]]()
    for path in map(str, files.weights):
        if files.safe_loading["use_safetensors"]:
            with safe_open(path, "pt") as file:
                readers |= {name: partial(_read, path, name) for name in file.keys()}  # noqa: SIM118
        else:
            readers |= in_memory(torch.load(path, "cpu", weights_only=True))
    return readers


def _in_floats(weight: Tensor, steps: Tensor | None) -> Tensor:
    return weight if steps is None else weight * steps[:, None]


@dataclass(frozen=True)
class Parts:
    """`parts / "layers.0"` are those under that name."""

    readers: Readers
    in_integers: bool = False
    used: dict[str, Tensor] | None = None  # collects what is read, in the form for a `.ssa` file
    prefix: str = ""

    def __truediv__(self, name: str | int) -> "Parts":
        return replace(self, prefix=f"{self.prefix}{name}.")

    def _found(self, name: str) -> str | None:
        names = [whole + self.prefix + name for whole in ("", *_WHOLE_MODELS)]
        return next((name for name in names if name in self.readers), None)

    def _keep(self, name: str, value: Tensor) -> Tensor:
        if self.used is not None:
            self.used[self.prefix + name] = value
        return value

    def tensor(self, name: str) -> Tensor:
        if not (found := self._found(name)):
            raise MissingWeights(self.prefix + name)
        value = self.readers[found]()
        return self._keep(name, value.float() if value.is_floating_point() else value)

    def _weight_and_steps(self, name: str) -> tuple[Tensor, Tensor | None]:
        weight = self.tensor(key := f"{name}.weight").flatten(1)
        return weight, None if weight.is_floating_point() else self.tensor(key + _STEPS)

    def matrix(self, name: str) -> Tensor:
        return _in_floats(*self._weight_and_steps(name))

    def norm(self, name: str, epsilon: float = 1e-5) -> nn.Module:
        weight, bias = (nn.Parameter(self.tensor(f"{name}.{kind}")) for kind in ("weight", "bias"))
        norm = nn.LayerNorm(len(weight), epsilon, device="meta")
        norm.weight, norm.bias = weight, bias
        return norm

    def linear(self, name: str, then: type[nn.Module] | None = None, *, has_bias: bool = True) -> nn.Module:
        """With an activation after it. Of a convolution, the map from each channel in turn at the times it covers."""
        (weight, steps), key = self._weight_and_steps(name), f"{name}.weight"
        bias = self.tensor(f"{name}.bias") if has_bias else torch.zeros(len(weight))
        if steps is None and is_wide(weight) and (self.in_integers or self.used is not None):
            weight, steps = map(self._keep, (key, key + _STEPS), rounded_weights(weight))
        if steps is not None and self.in_integers:
            return IntegerLinear(weight, steps, bias, then)
        linear = nn.Linear(weight.shape[1], len(weight), device="meta")
        linear.weight = nn.Parameter(_in_floats(weight, steps))
        linear.bias = nn.Parameter(bias)
        return nn.Sequential(linear, then()) if then else linear

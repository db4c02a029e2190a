"""A network of transformers as plain tensors, for a file that must work with no download."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor

from ssa.features.encoders.integers import is_wide, rounded_weights

_STEPS = ":steps"  # after the name of a matrix that was rounded
_UNUSED = "decoder."


def as_tensors(network: Any, *, rounded: bool) -> dict[str, Tensor]:
    """With `rounded`, wide layers keep the eight bits in which an x86 processor would multiply them anyway."""
    tensors = {name: value for name, value in network.state_dict().items() if not name.startswith(_UNUSED)}
    for name, module in network.encoder.layers.named_modules(prefix="encoder.layers") if rounded else ():
        is_pointwise = isinstance(module, torch.nn.Conv1d) and module.kernel_size == (1,)
        if (is_pointwise or type(module) is torch.nn.Linear) and is_wide(module.weight.shape[1]):
            integers, steps = rounded_weights(module.weight.flatten(1))
            tensors[f"{name}.weight"] = integers.view_as(module.weight)
            tensors[f"{name}.weight{_STEPS}"] = steps.view(-1, *[1] * (module.weight.ndim - 1))
    return tensors


def as_network(config: Mapping[str, Any], tensors: Mapping[str, Tensor]) -> Any:
    """Only the architecture's own keys are read, since others could name code for transformers to fetch."""
    from transformers import AutoConfig, AutoModel

    known = AutoConfig.for_model(config["model_type"]).to_dict()
    sizes = {key: value for key, value in config.items() if key in known and not key.startswith("_")}
    with torch.device("meta"):
        network = AutoModel.from_config(AutoConfig.for_model(**sizes), trust_remote_code=False)
    weights = {
        name: value * tensors[name + _STEPS] if name + _STEPS in tensors else value
        for name, value in tensors.items()
        if not name.endswith(_STEPS)
    }
    missing = network.load_state_dict(weights, strict=False, assign=True).missing_keys
    if lacking := [name for name in missing if not name.startswith(_UNUSED)]:
        raise ValueError(f"it lacks {lacking[0]}")
    return network

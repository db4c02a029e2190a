"""A GPU made of CPU tensors, for running whole workflows, values and branches included, where there is none.

Storage that was sent to `cuda` is marked. Marked tensors say that they are on the GPU, refuse `numpy()`,
and may not meet unmarked ones in an operation, just as on a real device.
"""

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

GPU = torch.device("cuda", 0)
_MAY_MIX = {"__getitem__", "__setitem__", "copy_", "_has_compatible_shallow_copy_type", "__set__", "_parse_to"}


def marked(tensor):
    return getattr(tensor.untyped_storage(), "pretends", False)


def mark(result):
    for tensor in tree_leaves(result):
        if isinstance(tensor, torch.Tensor):
            tensor.untyped_storage().pretends = True
    return result


class PretendGpu(TorchFunctionMode):
    def __torch_function__(self, function, types, arguments=(), keywords=None):
        keywords, name = dict(keywords or {}), function.__name__
        tensors = [leaf for leaf in tree_leaves((arguments, keywords)) if isinstance(leaf, torch.Tensor)]
        there = any(map(marked, tensors))
        if name == "__get__":
            answers = {"device": GPU, "is_cpu": False, "is_cuda": True} if there else {}
            own = function.__self__.__name__
            if there and own == "grad":  # autograd makes these out of this mode's sight
                return mark(function(*arguments))
            return answers[own] if own in answers else function(*arguments)
        if name in ("to", "cpu"):
            return self._moved(*arguments, **keywords | ({"device": "cpu"} if name == "cpu" else {}))
        if name in ("numpy", "__array__") and there:
            raise TypeError("numpy() of a GPU tensor")
        indexing_on_host = name in ("__getitem__", "__setitem__") and not marked(arguments[0])
        if there and (name not in _MAY_MIX or indexing_on_host) and any(not marked(t) and t.dim() for t in tensors):
            raise RuntimeError(f"{name} mixes CPU and GPU tensors")
        if keywords.get("device") is not None:
            there, keywords["device"] = torch.device(keywords["device"]).type == "cuda", "cpu"
        result = function(*arguments, **keywords)
        return mark(result) if there and name not in ("copy_", "__set__") else result

    @staticmethod
    def _moved(tensor, *targets, device=None, dtype=None, **_):
        there = marked(tensor)
        for target in (*targets, device, dtype):
            if isinstance(target, torch.Tensor):
                there, dtype = marked(target), target.dtype
            elif isinstance(target, torch.dtype):
                dtype = target
            elif isinstance(target, str | torch.device):
                there = torch.device(target).type == "cuda"
        result = tensor.to(dtype or tensor.dtype, copy=there != marked(tensor))
        return mark(result) if there else result

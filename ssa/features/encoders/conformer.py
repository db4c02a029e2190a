"""A layer of w2v-BERT on recordings end to end, so that no work goes into padding."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ssa.features.encoders.parts import Parts


def _feed_forward(norm: nn.Module, parts: Parts) -> nn.Module:
    return nn.Sequential(norm, parts.linear("intermediate_dense", nn.SiLU), parts.linear("output_dense"))


class _Attention(nn.Module):
    """A frame's query meets each other frame's key, and a vector for the distance between them."""

    def __init__(self, norm: nn.Module, parts: Parts, config: Mapping[str, Any]) -> None:
        super().__init__()
        self.norm, self.out = norm, parts.linear("linear_out")
        self.parts = nn.ModuleList(parts.linear(f"linear_{kind}") for kind in "qkv")
        self.distances = nn.Parameter(parts.tensor("distance_embedding.weight"))
        self.heads, self.left = config["num_attention_heads"], config["left_max_position_embeddings"]

    def _attend(self, *parts: Tensor) -> Tensor:
        queries, keys, values = (part.unflatten(1, (self.heads, -1)).transpose(0, 1)[None] for part in parts)
        places, vectors = torch.arange(len(parts[0]), device=keys.device), self.distances
        apart = (places - places[:, None] + self.left).clamp_(0, len(vectors) - 1)
        bias = (queries @ (vectors.T * keys.shape[-1] ** -0.5)).gather(3, apart.expand(1, self.heads, -1, -1))
        return nn.functional.scaled_dot_product_attention(queries, keys, values, bias)[0].transpose(0, 1).flatten(1)

    def forward(self, frames: Tensor, lengths: Sequence[int]) -> Tensor:
        frames = self.norm(frames)
        return self.out(torch.cat(list(map(self._attend, *(part(frames).split(lengths) for part in self.parts)))))


class _Convolution(nn.Module):
    """Over a frame and those before it."""

    def __init__(self, parts: Parts, epsilon: float) -> None:
        super().__init__()
        first, second = (parts.linear(f"pointwise_conv{number}", has_bias=False) for number in (1, 2))
        self.before = nn.Sequential(parts.norm("layer_norm", epsilon), first, nn.GLU())
        self.taps = nn.Parameter(parts.tensor("depthwise_conv.weight")[..., None])
        self.after = nn.Sequential(parts.norm("depthwise_layer_norm", epsilon), nn.SiLU(), second)

    def forward(self, frames: Tensor, lengths: Sequence[int]) -> Tensor:
        gated, reach = self.before(frames), self.taps.shape[2] - 1
        gap = gated.new_zeros(reach, gated.shape[1])
        spaced = torch.cat([part for own in gated.split(lengths) for part in (gap, own)])
        # As an image with its channels last, which spares two transpositions.
        mixed = nn.functional.conv2d(spaced[None, :, None].permute(0, 3, 1, 2), self.taps, groups=len(self.taps))
        sizes = [size for length in lengths for size in (length, reach)][:-1]
        return self.after(torch.cat(mixed[0, :, :, 0].T.split(sizes)[::2]))


class ConformerLayer(nn.Module):
    def __init__(self, parts: Parts, config: Mapping[str, Any]) -> None:
        super().__init__()
        epsilon = config["layer_norm_eps"]
        self.first = _feed_forward(parts.norm("ffn1_layer_norm", epsilon), parts / "ffn1")
        self.attention = _Attention(parts.norm("self_attn_layer_norm", epsilon), parts / "self_attn", config)
        self.convolution = _Convolution(parts / "conv_module", epsilon)
        self.second = _feed_forward(parts.norm("ffn2_layer_norm", epsilon), parts / "ffn2")
        self.norm = parts.norm("final_layer_norm", epsilon)

    def forward(self, frames: Tensor, lengths: Sequence[int]) -> Tensor:
        """(frames, width), of recordings with so many frames each."""
        frames = frames.add(self.first(frames), alpha=0.5)
        frames = frames + self.attention(frames, lengths)
        frames = frames + self.convolution(frames, lengths)
        return self.norm(frames.add(self.second(frames), alpha=0.5))

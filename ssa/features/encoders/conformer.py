"""A layer of w2v-BERT on recordings end to end, so that no work goes into padding."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ssa.features.encoders.attention import Attention
from ssa.features.encoders.parts import Parts


def _feed_forward(norm: nn.Module, parts: Parts) -> nn.Module:
    return nn.Sequential(norm, parts.linear("intermediate_dense", nn.SiLU), parts.linear("output_dense"))


def _attention(norm: nn.Module, parts: Parts, left: int) -> nn.Module:
    projections, out = [parts.linear(f"linear_{kind}") for kind in "qkv"], parts.linear("linear_out")
    return Attention(norm, projections, out, parts.tensor("distance_embedding.weight"), left)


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
        epsilon, left = config["layer_norm_eps"], config["left_max_position_embeddings"]
        self.first = _feed_forward(parts.norm("ffn1_layer_norm", epsilon), parts / "ffn1")
        self.attention = _attention(parts.norm("self_attn_layer_norm", epsilon), parts / "self_attn", left)
        self.convolution = _Convolution(parts / "conv_module", epsilon)
        self.second = _feed_forward(parts.norm("ffn2_layer_norm", epsilon), parts / "ffn2")
        self.norm = parts.norm("final_layer_norm", epsilon)

    def forward(self, frames: Tensor, lengths: Sequence[int]) -> Tensor:
        """(frames, width), of recordings with so many frames each."""
        frames = frames.add(self.first(frames), alpha=0.5)
        frames = frames + self.attention(frames, lengths)
        frames = frames + self.convolution(frames, lengths)
        return self.norm(frames.add(self.second(frames), alpha=0.5))

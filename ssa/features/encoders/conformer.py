"""A layer of w2v-BERT on recordings end to end, so that no work goes into padding.

It takes its weights from the layer of transformers, and gives the same frames.
"""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn


def _linear(weight: Tensor, bias: Tensor | None = None) -> nn.Linear:
    linear = nn.Linear(weight.shape[1], len(weight), bias is not None, device="meta")
    linear.weight = nn.Parameter(weight.detach())
    if bias is not None:
        linear.bias = nn.Parameter(bias.detach())
    return linear


def _feed_forward(norm: nn.Module, theirs: Any) -> nn.Module:
    return nn.Sequential(norm, theirs.intermediate_dense, nn.SiLU(inplace=True), theirs.output_dense)


class _Attention(nn.Module):
    """A frame's query meets each other frame's key, and a vector for the distance between them."""

    def __init__(self, norm: nn.Module, theirs: Any) -> None:
        super().__init__()
        self.norm, self.out, self.distances = norm, theirs.linear_out, theirs.distance_embedding
        self.parts = nn.ModuleList([theirs.linear_q, theirs.linear_k, theirs.linear_v])
        self.heads, self.left = theirs.num_heads, theirs.left_max_position_embeddings

    def _attend(self, *parts: Tensor) -> Tensor:
        queries, keys, values = (part.unflatten(1, (self.heads, -1)).transpose(0, 1)[None] for part in parts)
        places, vectors = torch.arange(len(parts[0]), device=keys.device), self.distances.weight
        apart = (places - places[:, None] + self.left).clamp_(0, len(vectors) - 1)
        bias = (queries @ (vectors.T * keys.shape[-1] ** -0.5)).gather(3, apart.expand(1, self.heads, -1, -1))
        return nn.functional.scaled_dot_product_attention(queries, keys, values, bias)[0].transpose(0, 1).flatten(1)

    def forward(self, frames: Tensor, lengths: Sequence[int]) -> Tensor:
        frames = self.norm(frames)
        return self.out(torch.cat(list(map(self._attend, *(part(frames).split(lengths) for part in self.parts)))))


class _Convolution(nn.Module):
    """Over a frame and those before it."""

    def __init__(self, theirs: Any) -> None:
        super().__init__()
        self.before = nn.Sequential(theirs.layer_norm, _linear(theirs.pointwise_conv1.weight[..., 0]), nn.GLU())
        self.taps = nn.Parameter(theirs.depthwise_conv.weight.detach()[..., None])
        self.after = nn.Sequential(
            theirs.depthwise_layer_norm, nn.SiLU(inplace=True), _linear(theirs.pointwise_conv2.weight[..., 0])
        )

    def forward(self, frames: Tensor, lengths: Sequence[int]) -> Tensor:
        gated, reach = self.before(frames), self.taps.shape[2] - 1
        gap = gated.new_zeros(reach, gated.shape[1])
        spaced = torch.cat([part for own in gated.split(lengths) for part in (gap, own)])
        # As an image with its channels last, which spares two transpositions.
        mixed = nn.functional.conv2d(spaced[None, :, None].permute(0, 3, 1, 2), self.taps, groups=len(self.taps))
        sizes = [size for length in lengths for size in (length, reach)][:-1]
        return self.after(torch.cat(mixed[0, :, :, 0].T.split(sizes)[::2]))


class ConformerLayer(nn.Module):
    def __init__(self, theirs: Any) -> None:
        super().__init__()
        self.first = _feed_forward(theirs.ffn1_layer_norm, theirs.ffn1)
        self.attention = _Attention(theirs.self_attn_layer_norm, theirs.self_attn)
        self.convolution = _Convolution(theirs.conv_module)
        self.second = _feed_forward(theirs.ffn2_layer_norm, theirs.ffn2)
        self.norm = theirs.final_layer_norm

    def forward(self, frames: Tensor, lengths: Sequence[int]) -> Tensor:
        """(frames, width), of recordings with so many frames each."""
        frames = frames.add(self.first(frames), alpha=0.5)
        frames = frames + self.attention(frames, lengths)
        frames = frames + self.convolution(frames, lengths)
        return self.norm(frames.add(self.second(frames), alpha=0.5))

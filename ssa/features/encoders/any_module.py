"""Any module from (1, samples) at 16 kHz to (1, frames, width), such as those of torchaudio's pipelines."""

from collections.abc import Sequence
from typing import Any

from torch import Tensor, nn

from ssa.errors import InputError
from ssa.features.encoders.encoder import Encoder, frame_count, normalized


def layer_outputs(module: Any, wave: Tensor) -> list[Tensor]:
    """What `extract_features` gives if there is one, or else the module itself: one layer, or a list of them."""
    output = getattr(module, "extract_features", module)(wave[None])
    output = output[0] if isinstance(output, tuple) else output  # the rest are lengths
    states = output if isinstance(output, list) else [output]
    if not states or not all(isinstance(state, Tensor) and state.dim() == 3 for state in states):
        raise InputError(
            f"The encoder {type(module).__name__} does not return frames. Give a module that takes (1, samples) at "
            "16 kHz and returns (1, frames, width), or a list of those."
        )
    return [state[0] for state in states]


def _at_our_rate(frames: Tensor, count: int) -> Tensor:
    """Frames at another rate are taken to cover the audio evenly."""
    if len(frames) == count:
        return frames
    return nn.functional.interpolate(frames.T[None].float(), count, mode="area" if len(frames) > count else "linear")[
        0
    ].T


class AnyModule(Encoder):
    def forward(self, waves: Sequence[Tensor]) -> list[Tensor]:
        """One at a time, since nothing says how the module treats padding."""
        results = []
        for wave in waves:
            states = layer_outputs(self.network, wave)
            results.append(normalized([_at_our_rate(states[n - 1], frame_count(len(wave))) for n in self.layers]))
        return results

"""The layers that ssa uses of an encoder, under transformers, ONNX Runtime and CTranslate2.

Each gets our spectra, and one recording at a time on each core, so that none pays for padding or for waiting threads.
"""

import copy
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
import transformers
from torch import Tensor, nn

from ssa.features.encoders.hub import find_files
from ssa.features.encoders.networks import quietly
from ssa.features.encoders.running import has_fast_bfloat16
from ssa.features.encoders.wav2vec2 import first_output
from ssa.threads import one_thread

Encode = Callable[[Tensor], np.ndarray]  # from spectra, with a batch of one, to the highest layer


class _Layers(nn.Module):
    """Whisper's own `forward` takes nothing but 30 seconds."""

    def __init__(self, model: Any) -> None:
        super().__init__()
        self.is_whisper = model.config.model_type == "whisper"
        self.network = model.encoder if self.is_whisper else model

    def forward(self, spectra: Tensor) -> Tensor:
        if not self.is_whisper:
            return self.network(spectra).last_hidden_state
        frames = nn.functional.gelu(self.network.conv2(nn.functional.gelu(self.network.conv1(spectra)))).transpose(1, 2)
        frames = frames + self.network.embed_positions.weight[: frames.shape[1]]
        for layer in self.network.layers:
            frames = first_output(layer(frames, None))
        return frames


def _by_transformers(layers: nn.Module, kind: torch.dtype) -> Encode:
    layers = layers if kind == torch.float32 else copy.deepcopy(layers).to(kind)
    return torch.inference_mode()(lambda spectra: layers(spectra.to(kind))[0].float().numpy())


def _by_onnx(layers: _Layers, example: Tensor, folder: Path) -> Encode:
    import onnxruntime
    from onnxruntime.quantization import quantize_dynamic

    if not (rounded := folder / "int8.onnx").exists():
        axes = {"spectra": {2 if layers.is_whisper else 1: "frames"}}
        whole = folder / "float.onnx"
        torch.onnx.export(layers, (example,), whole, input_names=["spectra"], dynamic_axes=axes, dynamo=False)
        quantize_dynamic(whole, rounded, op_types_to_quantize=["MatMul"], per_channel=True, reduce_range=True)
        whole.unlink()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(rounded, options)
    return lambda spectra: session.run(None, {"spectra": spectra.numpy()})[0][0]


def _by_ctranslate(name: str, folder: Path) -> Encode:
    import ctranslate2

    from benchmarks.peers.whisper import converted

    threads = {"compute_type": "int8", "inter_threads": torch.get_num_threads(), "intra_threads": 1}
    with one_thread():  # which gives torch its threads back, after CTranslate2 has taken them
        network = ctranslate2.models.Whisper(str(converted(folder, name)), **threads)
    return lambda spectra: np.array(network.encode(ctranslate2.StorageView.from_array(spectra.numpy())))[0]


def peers(name: str, depth: int, example: Tensor, folder: Path) -> Iterator[tuple[str, Encode]]:
    files, sizes = find_files(name), {"encoder_layers" if "whisper" in name else "num_hidden_layers": depth}
    folder.mkdir(exist_ok=True)
    with quietly():
        model: Any = transformers.AutoModel.from_pretrained(files.folder, dtype=torch.float32, **sizes)
    layers = _Layers(model).eval()
    yield "transformers, float32", _by_transformers(layers, torch.float32)
    if has_fast_bfloat16(torch.device("cpu")):
        yield "transformers, bfloat16", _by_transformers(layers, torch.bfloat16)
    yield "ONNX Runtime, int8", _by_onnx(layers, example, folder)
    if layers.is_whisper:  # it runs w2v-BERT only as a whole recogniser, with an adapter
        yield "CTranslate2, int8", _by_ctranslate(files.name, folder / "ctranslate")

"""From what `encoder=` names to a network that is ready to run."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import torch
from safetensors import SafetensorError
from torch import nn

from ssa.errors import InputError
from ssa.features.encoders.any_module import AnyModule, layer_outputs
from ssa.features.encoders.encoder import LENGTH, RATE, SHIFT, Encoder
from ssa.features.encoders.hub import Files, find_files
from ssa.features.encoders.wav2vec2 import Wav2Vec2
from ssa.features.encoders.whisper import Whisper
from ssa.settings.features import FeatureSettings
from ssa.storage.files import digest

EncoderChoice = str | Path | nn.Module
_FAMILIES = {"whisper": Whisper, "wav2vec2": Wav2Vec2, "hubert": Wav2Vec2, "wavlm": Wav2Vec2}  # by `model_type`
_IN_PYTHON = "python:"  # and then the class of a module that was given as such
_DEPTHS = (1 / 2, 2 / 3, 5 / 6, 1)  # of the layers that training chooses from; lower ones tell little of phones


class Weights(NamedTuple):
    """An encoder that has been found, and is loaded only if some audio is not in the cache."""

    name: str
    revision: str | None
    checksum: str
    depth: int
    load: Callable[[Sequence[int]], Encoder]


@contextmanager
def quietly() -> Iterator[None]:
    """transformers would list all the weights that are left out on purpose."""
    from transformers.utils import logging

    verbosity, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if bars:
            logging.enable_progress_bar()


def _pretrained(files: Files, **sizes: Any) -> Any:
    from transformers import AutoModel

    safely: dict[str, Any] = {"use_safetensors": True, "trust_remote_code": False, "local_files_only": True}
    cure = "Download or copy the encoder again."
    try:
        with quietly():
            model, report = AutoModel.from_pretrained(
                files.folder, dtype=torch.float32, output_loading_info=True, **safely, **sizes
            )
    except (OSError, ValueError, RuntimeError, SafetensorError) as error:
        raise InputError(f"{files.name} cannot be loaded ({str(error).splitlines()[0]}). {cure}") from error
    if missing := sorted(name for name in report["missing_keys"] if not name.startswith(("decoder.", "masked_spec"))):
        raise InputError(f"{files.name} lacks weights that its config.json calls for, such as {missing[0]}. {cure}")
    return model


def _from_files(files: Files) -> Weights:
    config = files.config()
    family = _FAMILIES.get(config.get("model_type", ""))
    if family is None:
        raise InputError(
            f"{files.name} is a model of type {config.get('model_type')}. Give one of type {', '.join(_FAMILIES)}; "
            "or, in Python, any module."
        )

    def load(layers: Sequence[int]) -> Encoder:
        if family is Whisper:
            return Whisper(_pretrained(files, encoder_layers=max(layers), decoder_layers=0), layers)
        normalize = files.config("preprocessor_config.json").get("do_normalize", True)
        return Wav2Vec2(_pretrained(files, num_hidden_layers=max(layers)), layers, normalize=normalize)

    depth = config.get("encoder_layers" if family is Whisper else "num_hidden_layers")
    if not isinstance(depth, int):
        raise InputError(f"{files.folder / 'config.json'} gives no number of layers. Download or copy it again.")
    return Weights(files.name, files.revision, files.checksum(), depth, load)


def _from_module(module: Any) -> Weights:
    """It is copied, so the caller's stays on its device and in its mode."""
    tensors = (value.detach().cpu().reshape(-1).view(torch.uint8) for value in module.state_dict().values())
    checksum = digest(repr(module), *(tensor.numpy().tobytes() for tensor in tensors))
    name, frozen = _IN_PYTHON + type(module).__name__, copy.deepcopy(module).float().cpu().eval()
    if family := _FAMILIES.get(getattr(getattr(module, "config", None), "model_type", "")):
        depth = module.config.num_hidden_layers
        return Weights(name, None, checksum, depth, lambda layers: family(frozen.base_model, layers))
    with torch.no_grad():
        depth = len(layer_outputs(frozen, torch.zeros(RATE)))
    return Weights(name, None, checksum, depth, lambda layers: AnyModule(frozen, layers))


def find_weights(settings: FeatureSettings, given: EncoderChoice | None = None) -> Weights:
    """Those that the settings name, or else `given`. Weights other than a model's own are refused."""
    if isinstance(given, nn.Module):
        weights = _from_module(given)
    elif given is None and str(settings.encoder).startswith(_IN_PYTHON):
        raise InputError(
            f"This model's encoder is a module ({settings.encoder}), which is not stored with it. Load speech in "
            "Python, with Speech.load(corpus, model.features, encoder=module)."
        )
    else:
        name = str(given or settings.encoder)
        weights = _from_files(find_files(name, settings.encoder_revision if name == settings.encoder else None))
    if settings.encoder_checksum not in (None, weights.checksum):
        revision = f" at revision {settings.encoder_revision}" if settings.encoder_revision else ""
        raise InputError(
            f"{weights.name} does not have the weights that the model was trained on, which are those of "
            f"{settings.encoder}{revision}. Give that as encoder=, or train again."
        )
    return weights


def settled(settings: FeatureSettings, weights: Weights) -> FeatureSettings:
    """The settings that a model records. Its cepstra are then at the encoder's frames too."""
    layers = list(settings.encoder_layers) or sorted({max(1, round(share * weights.depth)) for share in _DEPTHS})
    if not all(1 <= layer <= weights.depth for layer in layers):
        raise InputError(f"encoder_layers={layers}: {weights.name} has layers 1 to {weights.depth}. Choose from those.")
    return replace(
        settings,
        sample_rate=RATE,
        frame_shift=SHIFT / RATE,
        frame_length=LENGTH / RATE,
        encoder=weights.name,
        encoder_revision=weights.revision,
        encoder_checksum=weights.checksum,
        encoder_layers=layers,
    )

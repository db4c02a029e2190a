"""From what `encoder=` names to a network that is ready to run."""

import copy
import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import nn

from ssa import events
from ssa.errors import InputError
from ssa.features.encoders.any_module import AnyModule, layer_outputs
from ssa.features.encoders.encoder import LENGTH, RATE, SHIFT, Encoder
from ssa.features.encoders.hub import Files, find_files, hub_id
from ssa.features.encoders.w2v_bert import W2vBert
from ssa.features.encoders.wav2vec2 import Wav2Vec2
from ssa.features.encoders.whisper import Whisper
from ssa.settings.features import FeatureSettings
from ssa.storage.files import digest

EncoderChoice = str | Path | nn.Module
_FAMILIES: dict[str, type[Whisper | Wav2Vec2 | W2vBert]] = {  # by `model_type`
    "whisper": Whisper,
    "wav2vec2": Wav2Vec2,
    "wav2vec2-bert": W2vBert,
    "hubert": Wav2Vec2,
    "wavlm": Wav2Vec2,
}
_IN_PYTHON = "python:"  # and then the class of a module that was given as such


class Weights(NamedTuple):
    """An encoder that has been found, and is loaded only if some audio is not in the cache."""

    name: str
    revision: str | None
    checksum: str
    depth: int
    load: Callable[[Sequence[int]], Encoder]
    usual_depths: Sequence[float] = Encoder.usual_depths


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


@contextmanager
def loading(files: Files, cure: str) -> Iterator[None]:
    """Whatever transformers raises on files that it cannot use becomes a message."""
    try:
        with quietly():
            yield
    except pickle.UnpicklingError as error:  # torch's own message advises to load it unsafely
        raise InputError(
            f"{files.name} cannot be loaded: its .bin file is damaged, or holds more than tensors and could run code. "
            f"{cure}"
        ) from error
    except Exception as error:
        reason = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise InputError(f"{files.name} cannot be loaded ({reason}). {cure}") from error


def _pretrained(files: Files, **sizes: Any) -> Any:
    from transformers import AutoModel

    cure = "Download or copy the encoder again."
    with loading(files, cure):
        model, report = AutoModel.from_pretrained(
            files.folder, dtype=torch.float32, output_loading_info=True, **files.safe_loading, **sizes
        )
    if missing := sorted(name for name in report["missing_keys"] if not name.startswith(("decoder.", "masked_spec"))):
        raise InputError(f"{files.name} lacks weights that its config.json calls for, such as {missing[0]}. {cure}")
    return model


def _checksum_and_normalization(files: Files, recorded: str | None) -> tuple[str, bool]:
    """Whether each recording is normalised first. transformers 5 saves that in processor_config.json.

    Models that were trained before that file was read must go on as they began. Their checksum tells them apart.
    """
    checksum, earlier = files.checksum(), files.config("preprocessor_config.json").get("do_normalize", True)
    normalize = (files.config("processor_config.json").get("feature_extractor") or {}).get("do_normalize", earlier)
    if normalize == earlier or recorded == checksum or files.config()["model_type"] == "whisper":
        return checksum, earlier
    return digest(checksum, normalize), normalize


def _from_files(files: Files, recorded_checksum: str | None) -> Weights:
    config = files.config()
    family = _FAMILIES.get(config.get("model_type", ""))
    if family is None:
        raise InputError(
            f"{files.name} is a model of type {config.get('model_type')}. Give one of type {', '.join(_FAMILIES)}; "
            "or, in Python, any module."
        )
    checksum, normalize = _checksum_and_normalization(files, recorded_checksum)

    def load(layers: Sequence[int]) -> Encoder:
        if issubclass(family, Whisper):
            return Whisper(_pretrained(files, encoder_layers=max(layers), decoder_layers=0), layers)
        model = _pretrained(files, num_hidden_layers=max(layers))
        return W2vBert(model, layers) if family is W2vBert else Wav2Vec2(model, layers, normalize=normalize)

    depth = config.get("encoder_layers" if family is Whisper else "num_hidden_layers")
    if not isinstance(depth, int):
        raise InputError(f"{files.folder / 'config.json'} gives no number of layers. Download or copy it again.")
    return Weights(files.name, files.revision, checksum, depth, load, family.usual_depths)


def _from_module(module: Any) -> Weights:
    """It is copied, so the caller's stays on its device and in its mode."""
    tensors = (value.detach().cpu().reshape(-1).view(torch.uint8) for value in module.state_dict().values())
    checksum = digest(repr(module), *(tensor.numpy().tobytes() for tensor in tensors))
    name, frozen = _IN_PYTHON + type(module).__name__, copy.deepcopy(module).float().cpu().eval()
    if family := _FAMILIES.get(getattr(getattr(module, "config", None), "model_type", "")):
        depth = module.config.num_hidden_layers
        return Weights(name, None, checksum, depth, partial(family, frozen.base_model), family.usual_depths)
    with torch.no_grad():
        depth = len(layer_outputs(frozen, torch.zeros(RATE)))
    return Weights(name, None, checksum, depth, lambda layers: AnyModule(frozen, layers))


def _files_for(settings: FeatureSettings, name: str) -> Files:
    """A trained model's revision is one of its own encoder, and means nothing for a copy under another name."""
    is_trained = bool(settings.encoder_checksum)
    applies = not is_trained or settings.encoder in (name, hub_id(name))
    files = find_files(name, settings.encoder_revision if applies else None)
    if settings.encoder_revision and not is_trained and not files.revision:
        events.caution(name, "it is a folder, so features.encoder_revision= has no effect. Leave that out.")
    return files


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
        weights = _from_files(_files_for(settings, str(given or settings.encoder)), settings.encoder_checksum)
    if settings.encoder_checksum not in (None, weights.checksum):
        revision = f" at revision {settings.encoder_revision}" if settings.encoder_revision else ""
        raise InputError(
            f"{weights.name} does not have the weights that the model was trained on, which are those of "
            f"{settings.encoder}{revision}. Give that as encoder=, or train again."
        )
    return weights


def settled(settings: FeatureSettings, weights: Weights) -> FeatureSettings:
    """The settings that a model records. Its cepstra are then at the encoder's frames too."""
    usual = sorted({max(1, round(share * weights.depth)) for share in weights.usual_depths})
    layers = list(settings.encoder_layers) or usual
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

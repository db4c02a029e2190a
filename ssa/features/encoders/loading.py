"""From what `encoder=` names to a network that is ready to run."""

import copy
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import safetensors.torch
import torch
from torch import nn

from ssa import events
from ssa.errors import InputError
from ssa.features.encoders.any_module import AnyModule, layer_outputs
from ssa.features.encoders.encoder import LENGTH, RATE, SHIFT, Encoder
from ssa.features.encoders.hub import Files, find_files, hub_id
from ssa.features.encoders.integers import has_fast_integers
from ssa.features.encoders.low_rank import AdaptedTop
from ssa.features.encoders.networks import from_tensors, loading, pretrained
from ssa.features.encoders.parts import Parts, Readers, in_files, in_memory
from ssa.features.encoders.w2v_bert import W2vBert
from ssa.features.encoders.wav2vec2 import Wav2Vec2
from ssa.features.encoders.whisper import Whisper
from ssa.settings.features import FeatureSettings
from ssa.storage.bundles import ENCODER, ENCODER_WEIGHTS, is_bundle, read_member, unpacked
from ssa.storage.files import digest
from ssa.storage.tensors import Stored

EncoderChoice = str | Path | nn.Module
_Family = type[Whisper | Wav2Vec2 | W2vBert]
_FAMILIES: dict[str, _Family] = {  # by `model_type`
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
    load: Callable[[Sequence[int], torch.device], Encoder]  # with those layers, in the precision that suits there
    usual_depths: Sequence[float] = Encoder.usual_depths
    stored: Callable[[Sequence[int]], Stored] | None = None  # all that those layers need, for a `.ssa` file
    top: Callable[[Sequence[int], torch.device], AdaptedTop] | None = None  # if it can take adapters


def _checksum_and_normalization(files: Files, recorded: str | None) -> tuple[str, bool]:
    """Whether each recording is normalised first. transformers 5 saves that in processor_config.json.

    Models that were trained before that file was read must go on as they began. Their checksum tells them apart.
    """
    checksum, earlier = files.checksum(), files.config("preprocessor_config.json").get("do_normalize", True)
    normalize = (files.config("processor_config.json").get("feature_extractor") or {}).get("do_normalize", earlier)
    if normalize == earlier or recorded == checksum or files.config()["model_type"] == "whisper":
        return checksum, earlier
    return digest(checksum, normalize), normalize


def _family_of(name: str, config: Mapping[str, Any]) -> _Family:
    if (family := _FAMILIES.get(config.get("model_type", ""))) is None:
        raise InputError(
            f"{name} is a model of type {config.get('model_type')}. Give one of type {', '.join(_FAMILIES)}; "
            "or, in Python, any module."
        )
    return family


def _top(
    family: _Family, readers: Callable[[], Readers], config: Mapping[str, Any]
) -> Callable[[Sequence[int], torch.device], AdaptedTop] | None:
    if family is not W2vBert:
        return None
    return lambda layers, device: AdaptedTop(Parts(readers(), has_fast_integers(device)), config, layers).to(device)


def _from_files(files: Files, recorded_checksum: str | None) -> Weights:
    family = _family_of(files.name, config := files.config())
    checksum, normalize = _checksum_and_normalization(files, recorded_checksum)
    depth_key = "encoder_layers" if family is Whisper else "num_hidden_layers"
    if not isinstance(depth := config.get(depth_key), int):
        raise InputError(f"{files.folder / 'config.json'} gives no number of layers. Download or copy it again.")

    cure = "Download or copy the encoder again, or give another."

    def load(layers: Sequence[int], device: torch.device) -> Encoder:
        with loading(files.name, cure):
            if issubclass(family, Wav2Vec2):
                return family(pretrained(files, max(layers)), layers, normalize=normalize)
            return family(Parts(in_files(files), has_fast_integers(device)), config, layers)

    def stored(layers: Sequence[int]) -> Stored:
        with loading(files.name, cure):
            if issubclass(family, Wav2Vec2):
                tensors = pretrained(files, max(layers)).state_dict()
            else:
                family(Parts(in_files(files), has_fast_integers(torch.device("cpu")), tensors := {}), config, layers)
        facts = {"name": files.name, "revision": files.revision, "checksum": checksum, "normalize": normalize}
        sizes = config | {depth_key: max(layers), "_name_or_path": ""}
        return Stored(facts | {"layers": list(layers), "config": sizes}, tensors)

    top = _top(family, lambda: in_files(files), config)
    return Weights(files.name, files.revision, checksum, depth, load, family.usual_depths, stored, top)


def _from_bundle(path: Path) -> Weights:
    """It goes by the checksum of the weights that it was made from, and has only the layers that its model uses."""
    if not (described := unpacked(path) / f"{ENCODER}.json").exists():
        raise InputError(f"{path} holds a model of cepstra, and no encoder. Give another encoder=.")
    facts = json.loads(described.read_bytes())
    family, depth = _family_of(str(path), facts["config"]), max(facts["layers"])

    def stored(_layers: Sequence[int]) -> Stored:
        return Stored(facts, safetensors.torch.load(read_member(path, ENCODER_WEIGHTS)))

    def load(layers: Sequence[int], device: torch.device) -> Encoder:
        tensors = stored(layers).tensors
        with loading(str(path), "Export the model again."):
            if issubclass(family, Wav2Vec2):
                return family(from_tensors(facts["config"], tensors), layers, normalize=facts["normalize"])
            return family(Parts(in_memory(tensors), has_fast_integers(device)), facts["config"], layers)

    depths = [layer / depth for layer in facts["layers"]]
    top = _top(family, lambda: in_memory(stored(()).tensors), facts["config"])
    return Weights(str(path.resolve()), facts["revision"], facts["checksum"], depth, load, depths, stored, top)


def _from_module(module: Any) -> Weights:
    """It is copied, so the caller's stays on its device and in its mode."""
    tensors = (value.detach().cpu().reshape(-1).view(torch.uint8) for value in module.state_dict().values())
    checksum = digest(repr(module), *(tensor.numpy().tobytes() for tensor in tensors))
    name, frozen = _IN_PYTHON + type(module).__name__, copy.deepcopy(module).float().cpu().eval()
    if not (family := _FAMILIES.get(getattr(getattr(module, "config", None), "model_type", ""))):
        with torch.no_grad():
            depth = len(layer_outputs(frozen, torch.zeros(RATE)))
        return Weights(name, None, checksum, depth, lambda layers, _device: AnyModule(frozen, layers))

    def load(layers: Sequence[int], device: torch.device) -> Encoder:
        if issubclass(family, Wav2Vec2):
            return family(frozen.base_model, layers)
        prefix = "encoder." * (family is Whisper and not hasattr(frozen.base_model, "encoder"))
        with loading(name, "Give another encoder."):
            parts = Parts(in_memory(frozen.base_model.state_dict(prefix=prefix)), has_fast_integers(device))
            return family(parts, module.config.to_dict(), layers)

    top = _top(family, lambda: in_memory(frozen.base_model.state_dict()), module.config.to_dict())
    return Weights(name, None, checksum, module.config.num_hidden_layers, load, family.usual_depths, top=top)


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
    elif is_bundle(name := str(given or settings.encoder)):
        weights = _from_bundle(Path(name).expanduser())
    else:
        weights = _from_files(_files_for(settings, name), settings.encoder_checksum)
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

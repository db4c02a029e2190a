"""Asking transformers for a network, and turning complaints about weights into messages."""

import pickle
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor

from ssa.errors import InputError
from ssa.features.encoders.hub import Files
from ssa.features.encoders.parts import MissingWeights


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
def loading(name: str, cure: str) -> Iterator[None]:
    """Whatever is raised on files that cannot be used becomes a message."""
    try:
        yield
    except MissingWeights as error:
        raise InputError(f"{name} lacks weights that its config.json calls for, such as {error}. {cure}") from error
    except pickle.UnpicklingError as error:  # torch's own message advises to load it unsafely
        raise InputError(
            f"{name} cannot be loaded: its .bin file is damaged, or holds more than tensors and could run code. {cure}"
        ) from error
    except Exception as error:
        reason = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise InputError(f"{name} cannot be loaded ({reason}). {cure}") from error


def _require_none(missing: list[str]) -> None:
    if lacking := sorted(name for name in missing if not name.startswith("masked_spec")):
        raise MissingWeights(lacking[0])


def pretrained(files: Files, depth: int) -> Any:
    from transformers import AutoModel

    with quietly():
        model, report = AutoModel.from_pretrained(
            files.folder, dtype=torch.float32, output_loading_info=True, num_hidden_layers=depth, **files.safe_loading
        )
    _require_none(report["missing_keys"])
    return model


def from_tensors(config: Mapping[str, Any], tensors: Mapping[str, Tensor]) -> Any:
    """Only the architecture's own keys are read, since others could name code for transformers to fetch."""
    from transformers import AutoConfig, AutoModel

    known = AutoConfig.for_model(config["model_type"]).to_dict()
    sizes = {key: value for key, value in config.items() if key in known and not key.startswith("_")}
    with quietly(), torch.device("meta"):
        network = AutoModel.from_config(AutoConfig.for_model(**sizes), trust_remote_code=False)
    _require_none(network.load_state_dict(tensors, strict=False, assign=True).missing_keys)
    return network

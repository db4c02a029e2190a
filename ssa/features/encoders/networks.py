"""Asking transformers for a network, and turning its complaints into messages."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import torch

from ssa.errors import InputError
from ssa.features.encoders.hub import Files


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
    """Whatever transformers raises on files that it cannot use becomes a message."""
    try:
        with quietly():
            yield
    except pickle.UnpicklingError as error:  # torch's own message advises to load it unsafely
        raise InputError(
            f"{name} cannot be loaded: its .bin file is damaged, or holds more than tensors and could run code. {cure}"
        ) from error
    except Exception as error:
        reason = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise InputError(f"{name} cannot be loaded ({reason}). {cure}") from error


def pretrained(files: Files, **sizes: Any) -> Any:
    from transformers import AutoModel

    cure = "Download or copy the encoder again."
    with loading(files.name, cure):
        model, report = AutoModel.from_pretrained(
            files.folder, dtype=torch.float32, output_loading_info=True, **files.safe_loading, **sizes
        )
    if missing := sorted(name for name in report["missing_keys"] if not name.startswith(("decoder.", "masked_spec"))):
        raise InputError(f"{files.name} lacks weights that its config.json calls for, such as {missing[0]}. {cure}")
    return model

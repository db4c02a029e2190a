"""`System.export`"""

import tempfile
from collections.abc import Callable
from pathlib import Path

from ssa.acoustic.model import Model
from ssa.api.results import Result
from ssa.errors import InputError
from ssa.features.encoders.loading import find_weights
from ssa.reports.model_card import card
from ssa.storage.bundles import ENCODER, SUFFIX, is_bundle, write_bundle
from ssa.storage.files import write_lines


def _add_encoder(folder: Path, model: Model) -> str | None:
    """Returns the name of the network that it is a part of."""
    if not model.features.encoder:
        return None
    weights = find_weights(model.features)
    assert weights.stored, "a module is refused when it is looked for"
    stored = weights.stored(model.features.encoder_layers)
    stored.save(folder / ENCODER, "encoder")
    return Path(name).name if Path(name := stored.description["name"]).is_absolute() else name


def export(save: Callable[[Path], None], path: Path, licence: str | None) -> Result:
    """`save` stores the system in a folder."""
    if not is_bundle(path):
        raise InputError(f"Cannot export to {path}. Name a file that ends in {SUFFIX}, such as my-language{SUFFIX}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", suffix=".partial", dir=path.parent) as scratch:
        save(folder := Path(scratch, "system"))
        model, profiles = Model.load(folder), len(list(folder.glob("profiles/*.json")))
        write_lines(folder / "README.txt", lines := card(model, profiles, _add_encoder(folder, model), licence))
        write_bundle(path, folder)
    result = Result()
    result.notes += lines
    result.add_figures(megabytes=path.stat().st_size / 1e6)
    return result

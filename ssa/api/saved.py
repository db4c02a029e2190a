"""A `System` in a folder: its model, and in `system.json` whatever else it has."""

import json
import shutil
from dataclasses import asdict, is_dataclass
from pathlib import Path
from typing import Any

from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profiles
from ssa.api.adaptation.profiles import save_profiles
from ssa.errors import InputError
from ssa.storage.bundles import is_bundle, unpacked
from ssa.storage.files import write_lines
from ssa.storage.folders import replacing
from ssa.storage.tensors import FORMAT_VERSION

NAMES = ("model.json", "model.safetensors", "system.json", "profiles", "lm")
_FORMAT = "ssa-system"


def _copied(lm: Any, folder: Path) -> list[str]:
    """A file is copied, so that the folder can be moved. Any other name stays as it is."""
    names = [str(name) for name in (lm if isinstance(lm, list | tuple) else [lm])]
    for number, path in enumerate(Path(name).expanduser() for name in list(names)):
        if path.is_file():
            (folder / "lm").mkdir(exist_ok=True)
            names[number] = f"lm/{number + 1}-{path.name}"
            shutil.copyfile(path, folder / names[number])
    return names


def save(folder: Path, model: Model, profiles: Profiles, keys: dict[str, Any]) -> None:
    """`keys` are the system's own."""
    with replacing(folder, NAMES) as aside:
        model.save(aside)
        save_profiles(aside / "profiles", profiles)
        search = keys.get("search")
        own = {
            "profiles": bool(profiles),
            "lm": keys.get("lm") and _copied(keys["lm"], aside),
            "search": asdict(search) if is_dataclass(search) and not isinstance(search, type) else search,
            "encoding": keys.get("encoding"),
        }
        if own := {name: value for name, value in own.items() if value}:
            write_lines(aside / "system.json", [json.dumps({"format": _FORMAT, "version": FORMAT_VERSION} | own)])


def saved_keys(folder: Path) -> dict[str, Any]:
    """The keys with which the folder's model makes the system that was saved there."""
    folder = unpacked(folder) if is_bundle(folder) else folder
    if not (path := folder / "system.json").is_file():
        return {}
    try:
        keys = json.loads(path.read_bytes())
        if keys.pop("format") != _FORMAT or keys.pop("version") > FORMAT_VERSION:
            raise InputError(f"{path} is from a newer ssa, or from another program. Upgrade ssa, or move it away.")
        if keys.pop("profiles", False):
            keys["profiles"] = folder / "profiles"
        if names := [folder.absolute() / name if name.startswith("lm/") else name for name in keys.pop("lm", ())]:
            keys["lm"] = names if names[1:] else names[0]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error!r}). Copy the folder again.") from error
    return dict(keys)

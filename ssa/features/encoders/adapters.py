"""Recognisers such as MMS, which have an adapter and an alphabet for each of their languages."""

from typing import NamedTuple

from ssa.errors import InputError
from ssa.features.encoders.downloads import download, explaining_failure
from ssa.features.encoders.hub import PARTNER, Files, require_safe_unpickling
from ssa.text.languages import script_of, subtags


class Adapter(NamedTuple):
    name: str  # such as `ces` or `srp-script_latin`
    is_pickled: bool


def _narrowed(names: list[str], language: str) -> list[str]:
    """To the script or dialect that `language` names, or else to the language's usual script."""
    from babel import Locale

    scripts = {code.lower(): name.lower() for code, name in Locale("en").scripts.items()}
    for tag in (*reversed(subtags(language)[1:]), script_of(language).lower()):
        if fitting := [name for name in names if name.rpartition("_")[2] == scripts.get(tag, tag)]:
            return fitting
    return names


def _name_for(files: Files, names: list[str], language: str) -> str:
    code = subtags(language)[0]
    same = [name for name in names if name.partition("-")[0] == code]
    found = _narrowed(same or [name for name in names if subtags(name.partition("-")[0])[0] == code], language)
    if not found:
        raise InputError(
            f"{files.name} does not know language={language}. Give language= one of the codes in its vocab.json, or "
            "partner= a recogniser that knows the language."
        )
    if len(found) > 1:
        raise InputError(f"{files.name} has several kinds of {language}. Give language= one of {', '.join(found)}.")
    return found[0]


def find_adapter(files: Files, language: str) -> Adapter | None:
    """None if the network has only one language. Of a thousand adapters, only the one that is needed is downloaded."""
    names = [name for name, alphabet in files.config("vocab.json").items() if isinstance(alphabet, dict)]
    if len(names) < 2 or not files.config().get("adapter_attn_dim"):
        return None
    name = _name_for(files, names, language)
    safe, pickled = (files.folder / f"adapter.{name}.{suffix}" for suffix in ("safetensors", "bin"))
    for path in (safe, pickled):
        if files.revision and not (safe.exists() or pickled.exists()):
            with explaining_failure(PARTNER.key, files.name, files.revision, f"{safe.name}, {PARTNER.by_hand}"):
                download(files.name, files.revision, [path.name])
    if not (safe.exists() or pickled.exists()):
        raise InputError(f"{files.name} lacks {safe.name}, which language={language} needs. Copy that file there.")
    if not safe.exists():
        require_safe_unpickling(files.name, PARTNER)
    return Adapter(name, not safe.exists())

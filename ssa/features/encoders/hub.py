"""Finding a pretrained network's files: in a folder, in Hugging Face's cache, or on its hub."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import torch

from ssa.errors import InputError
from ssa.features.encoders.downloads import cached_snapshot, download, explaining_failure

_OWNERS = {"whisper": "openai", "wavlm": "microsoft"} | dict.fromkeys(["wav2vec2", "w2v", "hubert", "mms"], "facebook")
# The weights in one file, in shards, and the index of the shards.
_SAFETENSORS = ("model.safetensors", "model-*-of-*.safetensors", "model.safetensors.index.json")
_PICKLES = ("pytorch_model.bin", "pytorch_model-*-of-*.bin", "pytorch_model.bin.index.json")
_SAFE_TORCH = "2.6"  # before it, a file could run code even under `weights_only=True` (CVE-2025-32434)
NO_REMOTE_CODE: dict[str, Any] = {"trust_remote_code": False, "local_files_only": True}


class Use(NamedTuple):
    """What a network is wanted for."""

    key: str  # that names it
    kind: str
    patterns: list[str]  # of its files beside the weights
    needed: str  # the file that shows that a cached copy has those
    by_hand: str  # what someone without a network must fetch


ENCODER = Use(
    "encoder",
    "an encoder",
    ["config.json", "preprocessor_config.json", "processor_config.json"],
    "config.json",
    "the .json files and pytorch_model.bin or model.safetensors",
)
PARTNER = Use(
    "partner",
    "a recogniser",
    ["*.json", "merges.txt", "*.model"],
    "tokenizer_config.json",
    "the .json and .txt files and pytorch_model.bin or model.safetensors",
)


class Files(NamedTuple):
    name: str  # a Hugging Face id, or a folder's whole path
    folder: Path
    revision: str | None

    def config(self, name: str = "config.json") -> dict[str, Any]:
        """Empty if there is no such file."""
        try:
            return dict(json.loads((self.folder / name).read_bytes())) if (self.folder / name).exists() else {}
        except (ValueError, TypeError) as error:
            raise InputError(f"{self.folder / name} is damaged. Download or copy it again.") from error

    @property
    def weights(self) -> list[Path]:
        """Safetensors are preferred. Shards count only when all are there, since a download may have been stopped."""
        for whole, shard, _ in (_SAFETENSORS, _PICKLES):
            if (self.folder / whole).exists():
                return [self.folder / whole]
            shards = sorted(self.folder.glob(shard))
            if shards and shards[0].stem.rpartition("-")[2].lstrip("0") == str(len(shards)):
                return shards
        return []

    @property
    def safe_loading(self) -> dict[str, Any]:
        """Arguments for `from_pretrained` under which none of the files can run code."""
        is_pickled = self.weights[0].suffix == ".bin"
        return {"use_safetensors": not is_pickled, "weights_only": True, **NO_REMOTE_CODE}

    def checksum(self) -> str:
        """The SHA-256 of the weights' files, end to end."""
        hashed = hashlib.sha256()
        for path in self.weights:
            with path.open("rb") as file:
                hashlib.file_digest(file, lambda: hashed)
        return hashed.hexdigest()


def hub_id(name: str) -> str | None:
    """None for a name that cannot be one."""
    if name == "wav2vec2":
        return "facebook/wav2vec2-base-960h"
    if re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", name):
        return name
    if "/" not in name and "-" in name and (owner := _OWNERS.get(name.split("-")[0])):
        return f"{owner}/{name}"
    return None


def require_safe_unpickling(name: str, use: Use) -> None:
    if torch.__version__ < _SAFE_TORCH:  # which compares as a version
        raise InputError(
            f"{name} has its weights only in a .bin file, which could run code under torch {torch.__version__}. "
            f"Install torch {_SAFE_TORCH} or later, or give {use.key}= one that has safetensors."
        )


def _from_hub(given: str, revision: str | None, use: Use) -> Files:
    """What is in the cache serves without any request."""
    if not (name := hub_id(given)):
        raise InputError(
            f"{use.key}={given} is no folder, and no name of {use.kind}. Give a short name such as whisper-base, a "
            "Hugging Face id such as openai/whisper-base, or a folder that holds config.json and model.safetensors."
        )
    folder = cached_snapshot(name, revision)
    if folder and (cached := Files(name, folder, folder.name)).weights and cached.config(use.needed):
        return cached
    with explaining_failure(use.key, name, revision, use.by_hand):
        folder = download(name, revision, [*use.patterns, *_SAFETENSORS])
        files = Files(name, folder, folder.name)
        if files.config() and not files.weights:  # many have both forms, and one is enough
            require_safe_unpickling(name, use)
            download(name, files.revision, _PICKLES)
    return files


def find_files(name: str, revision: str | None = None, use: Use = ENCODER) -> Files:
    """A folder of that name comes first."""
    folder = Path(name).expanduser()
    files = Files(str(folder.resolve()), folder, None) if folder.is_dir() else _from_hub(name, revision, use)
    if not files.config():
        raise InputError(f"{files.name} holds no config.json. Give {use.key}= a folder that `save_pretrained` wrote.")
    if not files.weights:
        raise InputError(
            f"{files.name} has no model.safetensors or pytorch_model.bin, or lacks a part of one. Download or copy it "
            "again."
        )
    if not files.safe_loading["use_safetensors"]:
        require_safe_unpickling(files.name, use)
    return files

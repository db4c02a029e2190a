"""Finding a pretrained network's files: in a folder, in Hugging Face's cache, or on its hub."""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ssa.errors import InputError

_OWNERS = {"whisper": "openai", "wav2vec2": "facebook", "hubert": "facebook", "mms": "facebook", "wavlm": "microsoft"}
_WEIGHTS = ["model.safetensors", "model-*-of-*.safetensors", "*.index.json"]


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
    ["config.json", "preprocessor_config.json"],
    "config.json",
    "config.json, preprocessor_config.json and model.safetensors",
)
PARTNER = Use(
    "partner",
    "a recogniser",
    ["*.json", "merges.txt", "*.model"],
    "tokenizer_config.json",
    "model.safetensors and the .json and .txt files",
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
        whole = self.folder / "model.safetensors"
        return [whole] if whole.exists() else sorted(self.folder.glob("model-*-of-*.safetensors"))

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


def _from_hub(given: str, revision: str | None, use: Use) -> Files:
    """What is in the cache serves without any request."""
    from huggingface_hub import snapshot_download

    if not (name := hub_id(given)):
        raise InputError(
            f"{use.key}={given} is no folder, and no name of {use.kind}. Give a short name such as whisper-base, a "
            "Hugging Face id such as openai/whisper-base, or a folder that holds config.json and model.safetensors."
        )

    def snapshot(*, offline: bool) -> Files:
        patterns = [*use.patterns, *_WEIGHTS]
        folder = Path(snapshot_download(name, revision=revision, allow_patterns=patterns, local_files_only=offline))
        return Files(name, folder, folder.name)

    with suppress(OSError):
        if (cached := snapshot(offline=True)).weights and cached.config(use.needed):
            return cached
    try:
        return snapshot(offline=False)
    except Exception as error:  # the hub's client raises those of its HTTP library too, which varies
        raise InputError(
            f"The {use.key} {name} is no file, is not in Hugging Face's cache, and could not be downloaded "
            f"({type(error).__name__}). Check the name and the network; or download {use.by_hand} from "
            f"https://huggingface.co/{name}/tree/{revision or 'main'} into a folder, and give {use.key}=FOLDER."
        ) from error


def find_files(name: str, revision: str | None = None, use: Use = ENCODER) -> Files:
    """A folder of that name comes first."""
    folder = Path(name).expanduser()
    files = Files(str(folder.resolve()), folder, None) if folder.is_dir() else _from_hub(name, revision, use)
    if not files.config():
        raise InputError(f"{files.name} holds no config.json. Give {use.key}= a folder that `save_pretrained` wrote.")
    if not files.weights:
        raise InputError(
            f"{files.name} has no model.safetensors, and weights in other forms can run code when they are loaded. If "
            f"you trust them, load them with transformers, call save_pretrained(FOLDER), and give {use.key}=FOLDER."
        )
    return files

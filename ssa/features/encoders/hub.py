"""Finding an encoder's files: in a folder, in Hugging Face's cache, or on its hub."""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ssa.errors import InputError

_OWNERS = {"whisper": "openai", "wav2vec2": "facebook", "hubert": "facebook", "mms": "facebook", "wavlm": "microsoft"}
_FILES = ["config.json", "preprocessor_config.json", "model.safetensors", "model-*-of-*.safetensors", "*.index.json"]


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


def _hub_id(name: str) -> str:
    if re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", name):
        return name
    if "/" not in name and "-" in name and (owner := _OWNERS.get(name.split("-")[0])):
        return f"{owner}/{name}"
    raise InputError(
        f"encoder={name} is no folder, and no name of an encoder. Give a short name such as whisper-base, a Hugging "
        "Face id such as openai/whisper-base, or a folder that holds config.json and model.safetensors."
    )


def _from_hub(name: str, revision: str | None) -> Files:
    """What is in the cache serves without any request."""
    from huggingface_hub import snapshot_download

    def snapshot(*, offline: bool) -> Files:
        folder = Path(snapshot_download(name, revision=revision, allow_patterns=_FILES, local_files_only=offline))
        return Files(name, folder, folder.name)

    with suppress(OSError):
        if (cached := snapshot(offline=True)).weights and cached.config():
            return cached
    try:
        return snapshot(offline=False)
    except Exception as error:  # the hub's client raises those of its HTTP library too, which varies
        raise InputError(
            f"The encoder {name} is not in Hugging Face's cache and could not be downloaded ({type(error).__name__}). "
            f"Check the name and the network; or download config.json, preprocessor_config.json and model.safetensors "
            f"from https://huggingface.co/{name}/tree/{revision or 'main'} into a folder, and give encoder=FOLDER."
        ) from error


def find_files(name: str, revision: str | None = None) -> Files:
    """A folder of that name comes first."""
    folder = Path(name).expanduser()
    files = Files(str(folder.resolve()), folder, None) if folder.is_dir() else _from_hub(_hub_id(name), revision)
    if not files.config():
        raise InputError(f"{files.name} holds no config.json. Give encoder= a folder that `save_pretrained` wrote.")
    if not files.weights:
        raise InputError(
            f"{files.name} has no model.safetensors, and weights in other forms can run code when they are loaded. If "
            "you trust them, load them with transformers, call save_pretrained(FOLDER), and give encoder=FOLDER."
        )
    return files

"""The stored form of models, profiles and banks: tensors in `NAME.safetensors`, the rest in `NAME.json`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import safetensors.torch
import torch
from torch import Tensor

from ssa.errors import InputError
from ssa.storage.files import atomic, digest, write_lines

FORMAT_VERSION = 3


class Stored(NamedTuple):
    description: dict[str, Any]
    tensors: dict[str, Tensor]

    def under(self, prefix: str) -> dict[str, Tensor]:
        return {name.removeprefix(prefix): value for name, value in self.tensors.items() if name.startswith(prefix)}

    def packed(self) -> bytes:
        return safetensors.torch.save({name: value.cpu().contiguous().clone() for name, value in self.tensors.items()})

    def save(self, stem: Path, kind: str) -> None:
        packed = self.packed()
        with atomic(stem.with_name(f"{stem.name}.safetensors")) as scratch:
            scratch.write_bytes(packed)
        head = {"format": f"ssa-{kind}", "version": FORMAT_VERSION, "tensors": digest(packed)}
        write_lines(stem.with_name(f"{stem.name}.json"), [json.dumps(head | self.description, indent=1)])

    @classmethod
    def load(cls, stem: Path, kind: str) -> "Stored":
        described, tensors = (stem.with_name(f"{stem.name}.{suffix}") for suffix in ("json", "safetensors"))
        cure = f"Copy the {kind} again, or make it anew."
        try:
            description, packed = json.loads(described.read_bytes()), tensors.read_bytes()
            form, version, checksum = (description.pop(name) for name in ("format", "version", "tensors"))
            if version > FORMAT_VERSION:
                raise InputError(f"{described} has format version {version}, from a newer ssa. Upgrade ssa to open it.")
        except OSError as error:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}. {cure}") from error
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"{described} is damaged, or no {kind} of ssa's. {cure}") from error
        if form != f"ssa-{kind}":
            raise InputError(f"{described} holds an {form}, not a {kind}. Check the path.")
        if digest(packed) != checksum:
            raise InputError(f"{tensors} is cut short, damaged, or not the one that {described.name} describes. {cure}")
        return cls(description, safetensors.torch.load(packed))


def prefixed(prefix: str, tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
    return {prefix + name: value for name, value in tensors.items()}


def text_tensor(data: bytes) -> Tensor:
    return torch.frombuffer(bytearray(data), dtype=torch.uint8)

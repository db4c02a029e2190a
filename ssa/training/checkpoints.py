"""Saving training between iterations, in one file that is replaced whole."""

import json
import logging
from pathlib import Path
from typing import Any, NamedTuple

import safetensors.torch
import torch
from torch import Tensor

from ssa.acoustic.model import Model
from ssa.errors import InputError
from ssa.storage.files import atomic, digest
from ssa.storage.tensors import Stored, prefixed
from ssa.training import distributed
from ssa.training.fitting import Fitting

log = logging.getLogger(__name__)


class OtherRunError(InputError):
    """The checkpoint is of another run."""


class Checkpoint(NamedTuple):
    steps: int  # how many steps of the recipe are done
    model: Model
    transforms: dict[str, Tensor]
    optimizer: dict[str, Tensor]
    fitting: Fitting  # the stretches that training goes on with

    def save(self, path: Path, run: str) -> None:
        """`run` names the speech and settings, so that no other run resumes from this."""
        description, tensors = self.model.stored()
        extra = prefixed("speakers.", self.transforms) | prefixed("optimizer.", self.optimizer)
        stored = Stored(
            {"steps": self.steps, "run": run, "fitting": self.fitting, "model": description}, tensors | extra
        )
        packed, head = stored.packed(), json.dumps(stored.description).encode()
        with atomic(path) as scratch:
            scratch.write_bytes(b"\n".join([digest(head, packed).encode(), head, packed]))

    @classmethod
    def load(cls, path: Path, run: str, device: torch.device) -> "Checkpoint | None":
        """The first process reads the file for all."""
        if not (
            data := distributed.all_gather(path.read_bytes() if distributed.rank() == 0 and path.exists() else b"")[0]
        ):
            return None
        checksum, *parts = data.split(b"\n", 2)
        if checksum != digest(*parts).encode():
            log.warning("%s is damaged, so training starts from the beginning.", path)
            return None
        description: dict[str, Any] = json.loads(parts[0])
        if description["run"] != run or "fitting" not in description:
            raise OtherRunError(
                f"{path} is from an unfinished run on other speech or with other settings. Run that again to "
                "finish it, or choose another out=, or add overwrite=true."
            )
        stored = Stored(description["model"], safetensors.torch.load(parts[1]))
        transforms, optimizer = (
            {name: value.to(device) for name, value in stored.under(p).items()} for p in ("speakers.", "optimizer.")
        )
        return cls(
            description["steps"],
            Model.from_stored(stored).to(device),
            transforms,
            optimizer,
            Fitting.from_json(description["fitting"]),
        )

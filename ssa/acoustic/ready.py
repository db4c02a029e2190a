"""The models that come with ssa. Their files hold no words, and keep their numbers in half precision."""

from pathlib import Path

import torch

from ssa.storage.tensors import Stored

READY = ("english", "english-mfcc")
FOLDER = Path(__file__).parents[1] / "models"
_VARIANCES = "emissions.log_variances"


def is_ready(name: Path | str) -> bool:
    """A folder of that name comes first, if it holds a model."""
    return str(name) in READY and not Path(name, "model.json").exists()


def halved(stored: Stored) -> Stored:
    """Variances that all Gaussians share are kept once."""
    tensors = {name: value.half() if value.is_floating_point() else value for name, value in stored.tensors.items()}
    if lost := [name for name, value in tensors.items() if not value.isfinite().equal(stored.tensors[name].isfinite())]:
        raise ValueError(f"{lost[0]} does not fit in half precision")
    if ((variances := tensors[_VARIANCES]) == variances[0]).all():
        tensors[_VARIANCES] = variances[:1]
    return stored._replace(tensors=tensors)


def read_ready(name: str) -> Stored:
    description, tensors = Stored.load(FOLDER / name / "model", "model")
    tensors[_VARIANCES] = tensors[_VARIANCES].expand_as(tensors["emissions.means"]).contiguous()
    return Stored(description, {key: t.float() if t.dtype == torch.half else t for key, t in tensors.items()})

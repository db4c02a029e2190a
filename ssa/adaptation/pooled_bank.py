"""A bank small enough to travel in a model's priors: a few groups of like speakers, and none of their speech."""

from collections.abc import Mapping

import numpy as np
import scipy
import torch
from torch import Tensor

from ssa.acoustic.gaussians import DiagonalMixtures, GaussianMixtures
from ssa.acoustic.model import Model
from ssa.adaptation.bank import Bank
from ssa.estimation.clustering import STARVED, fit_mixture
from ssa.estimation.mllr import extended
from ssa.storage.tensors import Stored, prefixed

_PREFIX = "bank."
_VOICE_MIXTURES, _VOICE_STEP = 32, 5  # of a group's mixture; it is fitted to one frame in so many


def _groups(bank: Bank, emissions: GaussianMixtures, count: int) -> list[list[int]]:
    """Speakers are alike if their transforms move the model's means alike."""
    some = slice(None, None, 1 + len(emissions.means) // 200)
    moved = extended(emissions.means[some]) @ bank.transforms.double().mT / emissions.variances[some].sqrt()
    hierarchy = scipy.cluster.hierarchy
    numbers = hierarchy.cut_tree(hierarchy.ward(moved.flatten(1).cpu().numpy()), count)[:, 0]
    return [np.flatnonzero(numbers == number).tolist() for number in range(count)]


def _voice(bank: Bank, speakers: list[int], is_speech: Tensor) -> DiagonalMixtures:
    frames = [features[is_speech[labels.units]][::_VOICE_STEP] for _, _, features, labels in bank.speech(speakers)]
    return fit_mixture(torch.cat(frames), _VOICE_MIXTURES)


@torch.no_grad()
def pooled(bank: Bank, model: Model, count: int) -> dict[str, Tensor]:
    """As priors. They are means and logs of counts, which half precision can hold where it could not hold sums."""
    assert isinstance(model.unadapted, GaussianMixtures)
    groups = _groups(bank, model.unadapted, count)
    stats = [bank.canonical(speakers) for speakers in groups]
    kept = torch.stack([part.occupancy >= STARVED for part in stats])
    voices = [_voice(bank, speakers, model.is_speech) for speakers in groups]
    tensors = {
        "transforms": torch.stack([bank.transforms[speakers].mean(0) for speakers in groups]),
        "kept": kept,
        "log_frames": torch.stack([part.occupancy for part in stats])[kept].log(),
        "means": torch.stack([part.first / part.occupancy[:, None] for part in stats])[kept],
        "voices.offsets": torch.tensor([0, *(len(voice.means) for voice in voices)]).cumsum(0),
        **{f"voices.{name}": torch.cat([getattr(voice, name) for voice in voices]) for name in voices[0].learned},
    }
    return prefixed(_PREFIX, {name: value.cpu() for name, value in tensors.items()})


def _unpacked(packed: Mapping[str, Tensor]) -> dict[str, Tensor]:
    kept, frames = packed["kept"], packed["log_frames"].double().exp()
    gaussians = kept.nonzero()[:, 1]
    occupancy = frames.new_zeros(kept.shape[1]).index_add(0, gaussians, frames)
    return {name: value for name, value in packed.items() if name.startswith(("transforms", "voices."))} | {
        "gaussians": gaussians,
        "rows": torch.nn.functional.pad(kept.sum(1).cumsum(0), (1, 0)),
        "canonical.occupancy": frames,
        "canonical.first": frames[:, None] * packed["means"],
        "original.occupancy": occupancy,
        "original.first": occupancy.new_zeros(len(occupancy), packed["means"].shape[1]),
    }


def carried_bank(model: Model) -> Bank | None:
    if not (packed := Stored({}, model.priors).under(_PREFIX)):
        return None
    names = [f"group {number}" for number in range(1, len(packed["kept"]) + 1)]
    tensors = {name: value.to(model.device) for name, value in _unpacked(packed).items()}
    return Bank(model.fingerprint, "", names, [[] for _ in names], tensors)

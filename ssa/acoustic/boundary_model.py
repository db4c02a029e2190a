"""Monophones on cepstra, which place boundaries more exactly than an encoder's frames do."""

from torch import nn

from ssa.acoustic.gaussians import DiagonalMixtures
from ssa.acoustic.transitions import Transitions
from ssa.storage.tensors import Stored

STATES = 3  # a phone: state k of phone p is tied state STATES * p + k


class BoundaryModel(nn.Module):
    def __init__(self, emissions: DiagonalMixtures, transitions: Transitions) -> None:
        super().__init__()
        self.emissions, self.transitions = emissions, transitions

    @classmethod
    def from_stored(cls, stored: Stored) -> "BoundaryModel":
        return cls(DiagonalMixtures(**stored.under("emissions.")), Transitions(**stored.under("transitions.")))

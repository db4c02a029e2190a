"""Monophones on cepstra, which place boundaries more exactly than an encoder's frames do."""

from torch import nn

from ssa.acoustic.gaussians import DiagonalMixtures
from ssa.acoustic.storage import Stored
from ssa.acoustic.transitions import Transitions

STATES = 3  # a phone: state k of phone p is tied state STATES * p + k


class EdgeModel(nn.Module):
    def __init__(self, emissions: DiagonalMixtures, transitions: Transitions) -> None:
        super().__init__()
        self.emissions, self.transitions = emissions, transitions

    @classmethod
    def from_stored(cls, stored: Stored) -> "EdgeModel":
        return cls(DiagonalMixtures(**stored.under("emissions.")), Transitions(**stored.under("transitions.")))

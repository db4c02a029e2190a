"""What every adaptation method is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from torch import Tensor

from ssa.acoustic.emissions import Emissions
from ssa.acoustic.gaussians import FullMixtures, GaussianMixtures
from ssa.acoustic.model import Model
from ssa.adaptation.bank import Bank
from ssa.adaptation.evidence import Evidence
from ssa.errors import InputError
from ssa.estimation.regression_tree import RegressionTree
from ssa.estimation.statistics import Report
from ssa.features.speech import Speech
from ssa.settings.adaptation import BANK_METHODS, AdaptationSettings

# Full-covariance models have few Gaussians, many of them unheard in any one speaker's speech. A transform that is
# fitted to little more than `dim` of them sends the others anywhere, so each class must hold this many.
_FULL_GAUSSIANS_A_DIMENSION = 10


class Speaker(NamedTuple):
    name: str
    evidence: Evidence
    emissions: Emissions  # as the earlier methods of the chain left them

    @property
    def gaussians(self) -> GaussianMixtures:
        if not isinstance(self.emissions, GaussianMixtures):
            raise InputError(
                "This method needs Gaussians, and the model is discrete. Use method=map, normalize or pdf-map."
            )
        return self.emissions


@dataclass
class Context:
    model: Model
    settings: AdaptationSettings
    supervised: bool = True
    given_bank: Bank | None = None
    given_references: Speech | None = None
    generated: dict[str, tuple[Tensor, list[int]]] = field(default_factory=dict)  # each speaker's W_X and references
    _trees: dict[int, RegressionTree] = field(default_factory=dict)

    @property
    def trust(self) -> float:
        return self.settings.priors.trust if self.supervised else self.settings.priors.unsupervised_trust

    @property
    def bank(self) -> Bank:
        if self.given_bank is None:
            raise InputError(
                f"method={self.settings.method} borrows other speakers' speech. Give references= a corpus of them."
            )
        return self.given_bank

    @property
    def references(self) -> Speech:
        if self.given_references is None:
            raise InputError(
                f"method={self.settings.method} compares with the model's speakers. Give references= their corpus."
            )
        return self.given_references

    def tree(self, speaker: Speaker, classes: int) -> RegressionTree:
        """Classes come from the model's own means, so they are the same for every speaker."""
        if isinstance(self.model.emissions, FullMixtures):
            count, dim = self.model.emissions.means.shape
            classes = max(1, min(classes, count // (_FULL_GAUSSIANS_A_DIMENSION * dim)))
        if classes not in self._trees:
            unadapted = speaker._replace(emissions=self.model.emissions)
            self._trees[classes] = RegressionTree.grow(unadapted.gaussians, self.model.is_speech, classes)
        return self._trees[classes]


Outcomes = list[tuple[Emissions, Report]]
Method = Callable[[Context, list[Speaker]], Outcomes]  # adapts a batch of speakers


def uses_bank(model: Model, settings: AdaptationSettings) -> bool:
    """Would these settings use references as a bank, if there were any?"""
    if settings.method == "auto":
        return isinstance(model.emissions, GaussianMixtures)
    return bool(set(settings.method.split("+")) & set(BANK_METHODS))

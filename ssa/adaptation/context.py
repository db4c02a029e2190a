"""What every adaptation method is given."""

from dataclasses import dataclass, field
from typing import NamedTuple

from torch import Tensor

from ssa.acoustic.emissions import Emissions
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.adaptation.bank import Bank
from ssa.adaptation.pooled_bank import carried_bank
from ssa.errors import InputError
from ssa.estimation.regression_tree import RegressionTree
from ssa.estimation.statistics import Report
from ssa.features.speech import Speech
from ssa.settings.adaptation import AdaptationSettings
from ssa.supervision.labelling.labels import LabelledSpeech


class Speaker(NamedTuple):
    name: str
    labelled: LabelledSpeech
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
    borrowed: Emissions | None = None  # fitted to all the bank's speech, once `borrow` has run

    def __post_init__(self) -> None:
        if self.given_bank is None and self.settings.method.partition("+")[0] in ("auto", "borrow"):
            self.given_bank = carried_bank(self.model)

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
        gaussians = speaker._replace(emissions=self.model.emissions).gaussians
        classes = gaussians.regression_classes(classes)
        if classes not in self._trees:
            self._trees[classes] = RegressionTree.grow(gaussians, self.model.is_speech, classes)
        return self._trees[classes]


Outcomes = list[tuple[Emissions, Report]]

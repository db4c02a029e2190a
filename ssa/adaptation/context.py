"""What every adaptation method is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ssa.acoustic.emissions import Emissions
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.adaptation.evidence import Evidence
from ssa.errors import InputError
from ssa.estimation.regression_tree import RegressionTree
from ssa.estimation.statistics import Report
from ssa.settings.adaptation import AdaptationSettings


class Speaker(NamedTuple):
    name: str
    evidence: Evidence
    emissions: Emissions  # as the earlier methods of the chain left them

    @property
    def gaussians(self) -> GaussianMixtures:
        if not isinstance(self.emissions, GaussianMixtures):
            raise InputError("This method needs Gaussians, and the model is discrete. Use method=map, normalize or pdf-map.")
        return self.emissions


@dataclass
class Context:
    model: Model
    settings: AdaptationSettings
    supervised: bool = True
    _trees: dict[int, RegressionTree] = field(default_factory=dict)

    def tree(self, speaker: Speaker, classes: int) -> RegressionTree:
        """Classes come from the model's own means, so they are the same for every speaker."""
        if classes not in self._trees:
            unadapted = speaker._replace(emissions=self.model.emissions)
            self._trees[classes] = RegressionTree.grow(unadapted.gaussians, self.model.is_speech, classes)
        return self._trees[classes]


Outcomes = list[tuple[Emissions, Report]]
Method = Callable[[Context, list[Speaker]], Outcomes]  # adapts a batch of speakers

"""The canonical model, carried back to the speaker (ICA 2010)."""

import torch

from ssa.adaptation.canonical import canonical_model, inverse, target_transforms
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.estimation.mllr import extended


@torch.no_grad()
def by_inverse(context: Context, speakers: list[Speaker]) -> Outcomes:
    """Condition 4: the means of the model adapted to the canonical speech, through the inverse of W_X."""
    pairs = zip(canonical_model(context, speakers), target_transforms(context, speakers))
    return [
        (canonical.replace(means=extended(canonical.get_parameter("means")) @ inverse(transform).T), report)
        for (canonical, report), transform in pairs
    ]


METHOD = Method(by_inverse, needs_bank=True)

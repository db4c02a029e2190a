"""The speaker, carried to the canonical model (ICA 2010)."""

from ssa.adaptation.canonical import canonical_model, target_transforms
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method


def by_sat_like(context: Context, speakers: list[Speaker]) -> Outcomes:
    """Condition 5: that same model, with the speaker's features through W_X."""
    triples = zip(speakers, canonical_model(context, speakers), target_transforms(context, speakers))
    return [
        (s._replace(emissions=canonical).gaussians.transformed(transform[None]), report)
        for s, (canonical, report), transform in triples
    ]


METHOD = Method(by_sat_like, needs_bank=True)

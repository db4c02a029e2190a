"""The ENV model of ICA 2010."""

from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.adaptation.methods.mllr import mllr_from
from ssa.estimation.statistics import Statistics


def by_environment(context: Context, speakers: list[Speaker]) -> Outcomes:
    """MLLR on the references' speech as it was recorded: nothing in it is the speaker's."""
    return mllr_from(context, speakers, Statistics.stack([context.bank.original] * len(speakers)))


METHOD = Method(by_environment, needs_bank=True)

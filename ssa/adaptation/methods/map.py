"""Each density moves toward its own data."""

from ssa.acoustic.discrete import DiscreteDensities
from ssa.acoustic.emissions import Emissions
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.adaptation.methods.mllr import gaussian_statistics
from ssa.estimation.codebooks import blurred
from ssa.estimation.densities import maximum_a_posteriori, update_discrete
from ssa.estimation.statistics import CodewordCounts, Report
from ssa.supervision.labelling.labels import LabelledSpeech

_DISCRETE_TAU = 5  # times `map.tau`: a whole density needs more frames than one mean
_BLURRED = 0.7  # the share of each count that goes to near codewords


def _discrete_map(prior: DiscreteDensities, labelled: LabelledSpeech, tau: float) -> tuple[DiscreteDensities, Report]:
    counts = labelled.codeword_counts(prior).counts
    stats = CodewordCounts(counts.lerp(blurred(prior, counts), _BLURRED))
    return update_discrete(prior, stats, prior.probabilities, _DISCRETE_TAU * tau)


def by_map(context: Context, speakers: list[Speaker]) -> Outcomes:
    settings = context.settings.map
    if discrete := [(s.emissions, s.labelled) for s in speakers if isinstance(s.emissions, DiscreteDensities)]:
        return [_discrete_map(prior, labelled, settings.tau) for prior, labelled in discrete]
    stats = gaussian_statistics(speakers, second=settings.variance_tau is not None)
    gaussians = [speaker.gaussians for speaker in speakers]
    return [*maximum_a_posteriori(gaussians, stats, settings.tau, settings.variance_tau, settings.weight_tau)]


METHOD = Method(by_map, densities=Emissions)

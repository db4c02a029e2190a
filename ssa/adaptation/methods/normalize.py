"""Speech normalisation (Kubala, Schwartz and Barry, 1989, section 2.1)."""

import torch
from torch import Tensor

from ssa.acoustic.discrete import DiscreteDensities
from ssa.acoustic.emissions import Emissions, RegionMap
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.adaptation.parallel_references import normalized, paired, reference_speech
from ssa.estimation.clustering import group_means
from ssa.estimation.statistics import Report


def _moved(emissions: Emissions, references: Tensor, mapping: RegionMap) -> Emissions:
    """The densities as they would be on the references' speech after `mapping`."""
    if isinstance(emissions, GaussianMixtures):
        scale = mapping.scale.double()
        covariances = emissions.covariances * (scale**2 if emissions.covariances.dim() == 2 else scale.outer(scale))
        return emissions.replace(means=mapping(emissions.means)).with_covariances(covariances)
    assert isinstance(emissions, DiscreteDensities)
    mapped, codes = mapping(references), emissions.quantize(references)
    unseen = (emissions.codebooks - references.mean(0)) * mapping.scale + mapped.mean(0)
    codebooks = torch.stack(
        [group_means(mapped, stream_codes, fallback) for stream_codes, fallback in zip(codes, unseen)]
    )
    return emissions.replace(codebooks=codebooks, metrics=emissions.metrics / mapping.scale)


@torch.no_grad()
def by_normalization(context: Context, speakers: list[Speaker]) -> Outcomes:
    forward, outcomes = context.settings.spectral.direction == "to-reference", Outcomes()
    for speaker in speakers:
        parallel = paired(context, speaker, reference_speech(context))[0]
        mapping, errors, _ = normalized(context, parallel)
        new = speaker.emissions.behind(mapping) if forward else _moved(speaker.emissions, parallel.second, mapping)
        note = (
            f"{len(parallel.pairs)} pairs, {len(mapping.centres)} regions; alignment error {errors[0]:.1f} to "
            f"{errors[-1]:.1f} in {len(errors)} iterations"
        )
        outcomes.append((new, Report(len(parallel.first), 0.0, note=note)))
    return outcomes


METHOD = Method(by_normalization, densities=Emissions, needs_parallel_speech=True)

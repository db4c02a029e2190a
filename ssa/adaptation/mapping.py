"""Speech normalisation and PDF mapping as methods (Kubala, Schwartz and Barry, 1989)."""

import torch
from torch import Tensor

from ssa.acoustic.discrete import DiscreteDensities
from ssa.acoustic.emissions import Emissions, RegionMap
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.evidence import Evidence, Labels
from ssa.adaptation.supervision import transcript_labels
from ssa.errors import InputError
from ssa.estimation.clustering import group_means
from ssa.estimation.codebooks import neighbourhoods, smoothed_densities, stream_metrics, train_codebooks
from ssa.estimation.normalization import Normalization, align_frames, normalize
from ssa.estimation.pdf_mapping import Matches, map_densities
from ssa.estimation.statistics import Report
from ssa.features.parallel import Parallel, pair_by_text
from ssa.features.speech import Batch, Speech
from ssa.kernels.warping import Warp
from ssa.search.aligning import Aligner

_FRAMES_A_CODEWORD = 25
_BLURRED = 0.3  # the share of each match that goes to near codewords, on either side
_FLOOR = 0.05  # the share of a mapped density that is spread evenly


def _references(context: Context) -> Speech:
    """A model that was trained on speech normalised to a prototype speaker is that speaker's."""
    references = context.references
    prototype = context.model.provenance.get("prototype")
    if prototype and prototype not in references.speakers:
        raise InputError(
            f"The model was trained on speech normalised to {prototype}. Give references= with that speaker."
        )
    return references.speakers[prototype] if prototype else references


def _paired(context: Context, speaker: Speaker, references: Speech) -> tuple[Parallel, Batch]:
    if not context.supervised:
        raise InputError("Spectral mapping pairs utterances by their transcripts. Use supervision=transcripts.")
    return pair_by_text(speaker.evidence.speech, references, context.model.lexicon.tokenize, context.model.front_end)


def _moved(emissions: Emissions, references: Tensor, mapping: RegionMap) -> Emissions:
    """The densities as they would be on the references' speech after `mapping`."""
    if isinstance(emissions, GaussianMixtures):
        scale = mapping.scale.double()
        covariances = emissions.covariances * (scale**2 if emissions.covariances.dim() == 2 else scale.outer(scale))
        return emissions.replace(means=mapping(emissions.means)).with_covariances(covariances)
    assert isinstance(emissions, DiscreteDensities)
    mapped, codes = mapping(references), emissions.quantize(references)
    unseen = (emissions.codebooks - references.mean(0)) * mapping.scale + mapped.mean(0)
    codebooks = torch.stack([group_means(mapped, own, fallback) for own, fallback in zip(codes, unseen)])
    return emissions.replace(codebooks=codebooks, metrics=emissions.metrics / mapping.scale)


def _normalized(context: Context, parallel: Parallel) -> Normalization:
    """The map runs in the direction asked for, but the path always has the speaker first."""
    own, front_end = context.settings.spectral, context.model.front_end
    if own.direction == "to-reference":
        return normalize(parallel, own.conditioning, front_end, own.regions)
    mapping, errors, path = normalize(parallel.swapped(), own.conditioning, front_end, own.regions)
    return Normalization(mapping, errors, Warp(path.second, path.first, path.costs))


@torch.no_grad()
def by_normalization(context: Context, speakers: list[Speaker]) -> Outcomes:
    forward, outcomes = context.settings.spectral.direction == "to-reference", Outcomes()
    for speaker in speakers:
        parallel = _paired(context, speaker, _references(context))[0]
        mapping, errors, _ = _normalized(context, parallel)
        new = speaker.emissions.behind(mapping) if forward else _moved(speaker.emissions, parallel.second, mapping)
        note = (
            f"{len(parallel.pairs)} pairs, {len(mapping.centres)} regions; alignment error {errors[0]:.1f} to "
            f"{errors[-1]:.1f} in {len(errors)} iterations"
        )
        outcomes.append((new, Report(len(parallel.first), 0.0, note=note)))
    return outcomes


def _labels(context: Context, speech: Speech) -> Labels:
    return transcript_labels(context.model, Aligner.for_speech(context.model, speech), speech, {})


def _own_densities(context: Context, base: DiscreteDensities, reference: Speech) -> DiscreteDensities:
    """One reference speaker's codebooks and densities, under the model's tying."""
    evidence = Evidence(reference, _labels(context, reference), context.model.front_end)
    features = evidence.parts[0][0]
    metrics = stream_metrics(context.model.front_end, features)
    own = base.replace(metrics=metrics, codebooks=train_codebooks(features, metrics, base.codebooks.shape[1]))
    return smoothed_densities(own, evidence.codeword_counts(own), context.model.tying)[0]


def _near(emissions: DiscreteDensities) -> Tensor:
    near = neighbourhoods(emissions.codebooks, emissions.metrics).float()
    return torch.eye(near.shape[1], device=near.device).lerp(near, _BLURRED)


def _mapped(
    context: Context, speaker: Speaker, target: DiscreteDensities, source: DiscreteDensities, reference: Speech
) -> Tensor:
    """The densities of `source` over the codewords of `target`, (streams, codewords, states)."""
    model, own = context.model, context.settings.spectral
    parallel, batch = _paired(context, speaker, reference)
    if speaker.emissions is model.emissions:
        path = align_frames(parallel, own.conditioning, model.front_end)
    else:  # after `normalize`, which improves only the path: the codebooks take the frames as they are
        path = _normalized(context, parallel).path
    aligner = Aligner.for_speech(model, reference.part(batch.utterances))
    frames, units, _ = aligner.align(batch, source, model.transitions, viterbi=True).posteriors
    states = torch.full_like(parallel.second[:, 0], -1).long().index_put((frames,), units)
    matches = Matches(
        source.quantize(parallel.second).repeat(own.codebooks, 1)[:, path.second],
        target.quantize(parallel.first)[:, path.first],
        states[path.second],
    )
    roots = torch.from_numpy(model.tying.root_of_state).to(model.device)
    phones = torch.from_numpy(model.tying.phone_of_state).to(model.device)
    classes = {"one": [], "phone": [phones], "state": [roots, phones]}[own.matrices]
    densities, near = (part.repeat(own.codebooks, 1, 1) for part in (source.probabilities.float(), _near(source)))
    return map_densities(densities, matches, near, _near(target), classes)


@torch.no_grad()
def by_pdf_mapping(context: Context, speakers: list[Speaker]) -> Outcomes:
    if not isinstance(base := context.model.emissions, DiscreteDensities):
        raise InputError(
            "method=pdf-map needs discrete densities. Train with recipe=discrete, or use method=normalize."
        )
    own, outcomes = context.settings.spectral, Outcomes()
    if own.average:
        sources = [(_own_densities(context, base, voice), voice) for voice in context.references.speakers.values()]
    else:
        sources = [(base, _references(context))]
    for speaker in speakers:
        speech = speaker.evidence.speech
        features = speech.batch(list(speech.utterances), context.model.front_end).features
        metrics = stream_metrics(context.model.front_end, features).repeat(own.codebooks, 1)
        size = min(base.codebooks.shape[1], max(2, len(features) // _FRAMES_A_CODEWORD))
        exponents = base.exponents.repeat(own.codebooks) / own.codebooks
        target = base.replace(metrics=metrics, codebooks=train_codebooks(features, metrics, size), exponents=exponents)
        mapped = torch.stack([_mapped(context, speaker, target, *source) for source in sources]).mean(0)
        sharpened = (own.sharpness * mapped.log()).softmax(1)
        note = f"{size} codewords a codebook, from {len(sources)} reference model(s)"
        new = target.replace(logits=((1 - _FLOOR) * sharpened + _FLOOR / size).log())
        outcomes.append((new, Report(len(features), 0.0, note=note)))
    return outcomes

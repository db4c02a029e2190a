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
from ssa.estimation.spectral_mapping import align_frames, co_occurrences, mapping_matrices, normalize
from ssa.estimation.statistics import Report
from ssa.features.parallel import Parallel, pair_by_text
from ssa.features.speech import Batch, Speech
from ssa.search.aligning import Aligner

_FRAMES_A_CODEWORD = 25
_SMOOTHING, _PHONE_SMOOTHING = (
    15.0,
    10.0,
)  # counts in each row, from its neighbours' rows and from the matrix of all phones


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


@torch.no_grad()
def by_normalization(context: Context, speakers: list[Speaker]) -> Outcomes:
    own, outcomes = context.settings.mapping, Outcomes()
    for speaker in speakers:
        parallel = _paired(context, speaker, _references(context))[0]
        forward = own.direction == "to-reference"
        mapping, errors = normalize(
            parallel if forward else parallel.swapped(), own.conditioning, context.model.front_end, own.regions
        )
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


def _mapped(
    context: Context, speaker: Speaker, target: DiscreteDensities, source: DiscreteDensities, reference: Speech
) -> Tensor:
    """The densities of `source` over the codewords of `target`, (streams, codewords, states)."""
    model, (parallel, batch) = context.model, _paired(context, speaker, reference)
    path = align_frames(
        parallel._replace(first=target.view(parallel.first)), context.settings.mapping.conditioning, model.front_end
    )
    codes = source.quantize(parallel.second)[:, path.second], target.quantize(parallel.first)[:, path.first]
    sizes = source.codebooks.shape[1], target.codebooks.shape[1]
    counts, near_source, near_target = (
        co_occurrences(*codes, sizes),
        *(neighbourhoods(own.codebooks, own.metrics) for own in (source, target)),
    )
    matrices = mapping_matrices(counts, near_source @ (counts + 1e-4) @ near_target, _SMOOTHING)
    densities = source.probabilities
    mapped = matrices.mT @ densities
    if context.settings.mapping.matrices == "phone":
        phone_of = torch.from_numpy(model.tying.phone_of_state).to(model.device)
        phones = torch.full_like(parallel.second[:, 0], -1).long()
        aligner = Aligner.for_speech(model, reference.part(batch.utterances))
        posteriors = aligner.align(batch, source, model.transitions, viterbi=True).posteriors
        phones[posteriors.frames] = phone_of[posteriors.units]
        phones = phones[path.second]
        for phone in phone_of.unique().tolist():
            own = co_occurrences(codes[0][:, phones == phone], codes[1][:, phones == phone], sizes)
            own = mapping_matrices(0.5 * own + 0.5 * near_source @ own @ near_target, matrices, _PHONE_SMOOTHING)
            mapped[..., phone_of == phone] = own.mT @ densities[..., phone_of == phone]
    return mapped


@torch.no_grad()
def by_pdf_mapping(context: Context, speakers: list[Speaker]) -> Outcomes:
    if not isinstance(base := context.model.emissions, DiscreteDensities):
        raise InputError(
            "method=pdf-map needs discrete densities. Train with recipe=discrete, or use method=normalize."
        )
    if context.settings.mapping.average:
        sources = [(_own_densities(context, base, own), own) for own in context.references.speakers.values()]
    else:
        sources = [(base, _references(context))]
    outcomes = Outcomes()
    for speaker in speakers:
        speech = speaker.evidence.speech
        features = speaker.emissions.view(speech.batch(list(speech.utterances), context.model.front_end).features)
        metrics = stream_metrics(context.model.front_end, features)
        size = min(base.codebooks.shape[1], max(2, len(features) // _FRAMES_A_CODEWORD))
        target = speaker.emissions.replace(metrics=metrics, codebooks=train_codebooks(features, metrics, size))
        assert isinstance(target, DiscreteDensities)
        densities = torch.stack([_mapped(context, speaker, target, *source) for source in sources]).mean(0)
        note = f"{size} codewords a stream, from {len(sources)} reference model(s)"
        outcomes.append(
            (target.replace(logits=densities.clamp(min=1e-3 / size).log()), Report(len(features), 0.0, note=note))
        )
    return outcomes

"""PDF mapping (Kubala, Schwartz and Barry, 1989, section 2.2)."""

import torch
from torch import Tensor

from ssa.acoustic.discrete import DiscreteDensities
from ssa.adaptation.context import Context, Outcomes, Speaker
from ssa.adaptation.methods import Method
from ssa.adaptation.parallel_references import normalized, paired, reference_speech
from ssa.errors import InputError
from ssa.estimation.codebooks import neighbourhoods, smoothed_densities, stream_metrics, train_codebooks
from ssa.estimation.normalization import align_frames
from ssa.estimation.pdf_mapping import Matches, map_densities
from ssa.estimation.statistics import Report
from ssa.features.speech import Speech
from ssa.search.alignment.forced import Aligner
from ssa.supervision.labelling.labels import LabelledSpeech, Labels
from ssa.supervision.transcripts import transcript_labels

_FRAMES_A_CODEWORD = 25
_BLURRED = 0.3  # the share of each match that goes to near codewords, on either side
_FLOOR = 0.05  # the share of a mapped density that is spread evenly


def _labels(context: Context, speech: Speech) -> Labels:
    return transcript_labels(context.model, Aligner.for_speech(context.model, speech), speech, {})


def _reference_densities(context: Context, base: DiscreteDensities, reference: Speech) -> DiscreteDensities:
    """One reference speaker's codebooks and densities, under the model's tying."""
    labelled = LabelledSpeech(reference, _labels(context, reference), context.model.front_end)
    features = labelled.parts[0][0]
    metrics = stream_metrics(context.model.front_end, features)
    requantised = base.replace(metrics=metrics, codebooks=train_codebooks(features, metrics, base.codebooks.shape[1]))
    return smoothed_densities(requantised, labelled.codeword_counts(requantised), context.model.tying)[0]


def _near(emissions: DiscreteDensities) -> Tensor:
    near = neighbourhoods(emissions.codebooks, emissions.metrics).float()
    return torch.eye(near.shape[1], device=near.device).lerp(near, _BLURRED)


def _mapped(
    context: Context, speaker: Speaker, target: DiscreteDensities, source: DiscreteDensities, reference: Speech
) -> Tensor:
    """The densities of `source` over the codewords of `target`, (streams, codewords, states)."""
    model, settings = context.model, context.settings.spectral
    parallel, batch = paired(context, speaker, reference)
    if speaker.emissions is model.emissions:
        path = align_frames(parallel, settings.conditioning, model.front_end)
    else:  # after `normalize`, which improves only the path: the codebooks take the frames as they are
        path = normalized(context, parallel).path
    aligner = Aligner.for_speech(model, reference.part(batch.utterances))
    frames, units, _ = aligner.align(batch, source, model.transitions, viterbi=True).posteriors
    states = torch.full_like(parallel.second[:, 0], -1).long().index_put((frames,), units)
    matches = Matches(
        source.quantize(parallel.second).repeat(settings.codebooks, 1)[:, path.second],
        target.quantize(parallel.first)[:, path.first],
        states[path.second],
    )
    roots = torch.from_numpy(model.tying.root_of_state).to(model.device)
    phones = torch.from_numpy(model.tying.phone_of_state).to(model.device)
    classes = {"one": [], "phone": [phones], "state": [roots, phones]}[settings.matrices]
    densities, near = (part.repeat(settings.codebooks, 1, 1) for part in (source.probabilities.float(), _near(source)))
    return map_densities(densities, matches, near, _near(target), classes)


@torch.no_grad()
def by_pdf_mapping(context: Context, speakers: list[Speaker]) -> Outcomes:
    if not isinstance(base := context.model.emissions, DiscreteDensities):
        raise InputError(
            "method=pdf-map needs discrete densities. Train with recipe=discrete, or use method=normalize."
        )
    settings, outcomes = context.settings.spectral, Outcomes()
    if settings.average:
        sources = [
            (_reference_densities(context, base, voice), voice) for voice in context.references.speakers.values()
        ]
    else:
        sources = [(base, reference_speech(context))]
    for speaker in speakers:
        speech = speaker.labelled.speech
        features = speech.batch(list(speech.utterances), context.model.front_end).features
        metrics = stream_metrics(context.model.front_end, features).repeat(settings.codebooks, 1)
        size = min(base.codebooks.shape[1], max(2, len(features) // _FRAMES_A_CODEWORD))
        exponents = base.exponents.repeat(settings.codebooks) / settings.codebooks
        target = base.replace(metrics=metrics, codebooks=train_codebooks(features, metrics, size), exponents=exponents)
        mapped = torch.stack([_mapped(context, speaker, target, *source) for source in sources]).mean(0)
        sharpened = (settings.sharpness * mapped.log()).softmax(1)
        note = f"{size} codewords a codebook, from {len(sources)} reference model(s)"
        new = target.replace(logits=((1 - _FLOOR) * sharpened + _FLOOR / size).log())
        outcomes.append((new, Report(len(features), 0.0, note=note)))
    return outcomes


METHOD = Method(by_pdf_mapping, densities=DiscreteDensities, needs_parallel_speech=True, may_follow=("normalize",))

"""Pairing a speaker's frames with those of references who read the same sentences (Kubala and others, 1989)."""

from ssa.adaptation.context import Context, Speaker
from ssa.errors import InputError
from ssa.estimation.normalization import Normalization, normalize
from ssa.features.parallel_speech import Parallel, pair_by_text
from ssa.features.speech import Batch, Speech
from ssa.kernels.warping import Warp


def reference_speech(context: Context) -> Speech:
    """A model that was trained on speech normalised to a prototype speaker is that speaker's."""
    references = context.references
    prototype = context.model.provenance.get("prototype")
    if prototype and prototype not in references.speakers:
        raise InputError(
            f"The model was trained on speech normalised to {prototype}. Give references= with that speaker."
        )
    return references.speakers[prototype] if prototype else references


def paired(context: Context, speaker: Speaker, references: Speech) -> tuple[Parallel, Batch]:
    if not context.supervised:
        raise InputError("Spectral mapping pairs utterances by their transcripts. Use supervision=transcripts.")
    return pair_by_text(speaker.labelled.speech, references, context.model.lexicon.tokenize, context.model.front_end)


def normalized(context: Context, parallel: Parallel) -> Normalization:
    """The map runs in the direction asked for, but the path always has the speaker first."""
    settings, front_end = context.settings.spectral, context.model.front_end
    if settings.direction == "to-reference":
        return normalize(parallel, settings.conditioning, front_end, settings.regions)
    mapping, errors, path = normalize(parallel.swapped(), settings.conditioning, front_end, settings.regions)
    return Normalization(mapping, errors, Warp(path.second, path.first, path.costs))

"""Labels from transcripts."""

from ssa.acoustic.model import Model
from ssa.features.speech import BATCH_FRAMES, Speech
from ssa.search.alignment.forced import Aligner
from ssa.search.speakers import Adapted, by_densities
from ssa.supervision import Supervision
from ssa.supervision.labelling.labels import Labels, split_by_utterance

_LONG = 120.0  # seconds; past this the best path stands in for all paths, which would need far more memory
SUPERVISION = Supervision(needs_transcripts=True)


def transcript_labels(model: Model, aligner: Aligner, speech: Speech, adapted: Adapted) -> Labels:
    labels: Labels = {}
    for part, emissions in by_densities(model, speech, adapted):
        for batch in aligner.transcribed(part).batches(model.front_end, emissions.batch_frames(BATCH_FRAMES)):
            long = speech.duration(batch.utterances[0]) > _LONG
            alignment = aligner.align(batch, emissions, model.transitions, viterbi=long)
            labels |= split_by_utterance(batch, alignment.posteriors)
    return labels

"""A picture of one alignment, for TensorBoard."""

from ssa import events
from ssa.acoustic.model import Model
from ssa.features.mfcc import Mfcc
from ssa.features.speech import Speech
from ssa.recognition.alignment import align
from ssa.reports import plots


def alignment_picture(model: Model, speech: Speech) -> bytes | None:
    """A PNG, of an utterance of about four seconds."""
    if not (written := [utterance for utterance in speech.utterances if utterance.text]):
        return None
    utterance = min(written, key=lambda utterance: abs(speech.duration(utterance) - 4))
    with events.collected():  # training has told of its faults
        if not (found := align(model.replace(emissions=model.unadapted, first_pass=None), speech.part([utterance]))):
            return None
    bands = Mfcc(speech.settings).bands(speech.cepstra[utterance.id])
    return plots.as_png(plots.alignment(bands, utterance.start, speech.settings.frame_shift, found[utterance.id]))

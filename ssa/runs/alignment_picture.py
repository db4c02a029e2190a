"""A picture of one alignment, for TensorBoard."""

from ssa import events
from ssa.acoustic.model import Model
from ssa.features.mfcc import Mfcc
from ssa.features.speech import Speech
from ssa.recognition.alignment import align
from ssa.reports import plots
from ssa.runs.run import Run


def show_alignment(run: Run, model: Model, speech: Speech) -> None:
    used = [utterance for utterance in speech.utterances if utterance.text and utterance.id not in run.set_aside]
    if not used:
        return
    utterance = min(used, key=lambda utterance: abs(speech.duration(utterance) - 4))
    with events.collected():  # training has told of its faults
        found = run.board and align(model.replace(emissions=model.unadapted, first_pass=None), speech.part([utterance]))
    if run.board and found:
        bands = Mfcc(speech.settings).bands(speech.cepstra[utterance.id])
        figure = plots.alignment(bands, utterance.start, speech.settings.frame_shift, found[utterance.id])
        run.board.picture("alignment", plots.as_png(figure))

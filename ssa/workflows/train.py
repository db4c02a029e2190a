"""`ssa train`"""

import logging
from dataclasses import replace

from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.adaptation.recognizer import align
from ssa.features.mfcc import Mfcc
from ssa.features.speech import Speech
from ssa.reports import plots
from ssa.reports.tables import Table
from ssa.settings.commands import Train
from ssa.training import team
from ssa.training.trainer import train
from ssa.workflows import inputs
from ssa.workflows.run import Run

WRITES = ("model.json", "model.safetensors", "checkpoint")
log = logging.getLogger(__name__)


def picture(run: Run, model: Model, speech: Speech) -> None:
    """Show TensorBoard how one utterance aligns."""
    aligned = [utterance for utterance in speech.utterances if utterance.id not in run.set_aside]
    utterance = min(aligned, key=lambda utterance: abs(speech.duration(utterance) - 4))
    if run.board and (
        found := align(model.replace(emissions=model.unadapted, first_pass=None), speech.part([utterance]))
    ):
        bands = Mfcc(speech.settings).bands(speech.cepstra[utterance.id])
        figure = plots.alignment(bands, utterance.start, speech.settings.frame_shift, found[utterance.id])
        run.board.picture("alignment", plots.as_png(figure))


def main(settings: Train, run: Run) -> None:
    with team.first_process_first():  # which fills the caches
        corpus = inputs.corpus(run, settings, training=True)
        lexicon = inputs.training_lexicon(settings, corpus)
        speech = Speech.load(corpus, settings.features, run.cache)
    checkpoint = run.out / "checkpoint"
    model = train(speech, lexicon, settings.recipe, seed=settings.seed, device=run.device, checkpoint=checkpoint)
    if not run.leads:
        return
    model.save(run.out)
    picture(run, model, speech)
    used = [utterance for utterance in speech.utterances if utterance.id not in run.set_aside]
    sizes = {
        "utterances": len(used),
        "speakers": model.provenance["speakers"],
        "hours": replace(speech, utterances=tuple(used)).seconds / 3600,
        "phones": len(model.lexicon.phones),
        "states": model.tying.states,
    }
    if isinstance(model.emissions, GaussianMixtures):
        sizes["gaussians"] = len(model.emissions.means)
    run.results(
        sizes | {name: run.latest[f"train/{name}"] for name in ("log_likelihood",) if f"train/{name}" in run.latest}
    )
    run.show(Table("Model", list(sizes), [list(sizes.values())]))
    checkpoint.unlink(missing_ok=True)

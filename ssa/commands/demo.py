"""`ssa demo`"""

import logging
import shlex

from ssa.commands import select
from ssa.features.speech import Speech
from ssa.reports.page import Page
from ssa.runs import inputs
from ssa.runs.alignment_picture import show_alignment
from ssa.runs.run import Run
from ssa.runs.simulations import speakers
from ssa.settings.commands import Demo, Select
from ssa.training.trainer import train

WRITES = select.WRITES
log = logging.getLogger(__name__)


def main(settings: Demo, run: Run) -> None:
    speech = Speech.load(inputs.other_corpus(run, "demo", training=True), cache=run.cache)
    log.info("1. Training monophones on %d minutes from %d voices.", speech.seconds / 60, len(speech.speakers))
    model = train(speech, seed=settings.seed, device=run.device)
    model.save(run.out / "model")
    show_alignment(run, model, speech)
    log.info(
        "2. For each new voice: finding its weak phones, choosing 10 sentences, adapting, and testing on 20 others."
    )
    page = Page(run.labelled("The ssa demo"))
    speakers.simulate(Select(model=str(run.out / "model"), size=10, seed=settings.seed), run, page)
    page.save(run.out / "report.html")
    log.info("To see the training, run: tensorboard --logdir %s", shlex.quote(str(run.out)))

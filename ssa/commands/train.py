"""`ssa train`"""

import logging
from contextlib import suppress
from dataclasses import replace

from ssa import events
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.extraction import usual_rate
from ssa.features.speech import Speech
from ssa.reports.tables import Table
from ssa.runs import english, inputs, partners
from ssa.runs.alignment_picture import show_alignment
from ssa.runs.run import Run
from ssa.settings.commands import Train
from ssa.supervision.labelling.corrections import with_corrections
from ssa.supervision.labelling.coverage import to_recognize
from ssa.supervision.labelling.recognized import check_partners
from ssa.training import distributed
from ssa.training.trainer import train

WRITES = ("model.json", "model.safetensors", "checkpoint")
log = logging.getLogger(__name__)


def _tell_what_is_unused(settings: Train, speech: Speech) -> None:
    written = sum(utterance.has_text for utterance in speech.utterances)
    if settings.supervision == "transcripts" and 0 < written < len(speech.utterances):
        log.info("With supervision=auto, the recordings without transcripts would be learned from too.")
    elif settings.supervision not in ("transcripts", "auto") and written:
        log.info("supervision=%s uses none of the transcripts; supervision=auto would.", settings.supervision)


def _cache_share_of_features(settings: Train, run: Run, corpus: Corpus) -> None:
    """Problems wait for the loading of the whole corpus, which meets them again."""
    features = replace(settings.features, sample_rate=settings.features.sample_rate or usual_rate(corpus.utterances))
    share = corpus.only(corpus.utterances[distributed.rank() :: distributed.world_size()])
    with events.collected(), suppress(InputError):
        Speech.load(share, features, run.cache, encoder=settings.encoder, device=run.device)
    distributed.wait_for_all()


def main(settings: Train, run: Run) -> None:
    with distributed.first_process_first():  # which fills the caches
        corpus = inputs.corpus(run, settings, training=True)
        lexicon = inputs.training_lexicon(settings, corpus)
        corrections = inputs.corrections(settings, corpus)
    if distributed.world_size() > 1:
        _cache_share_of_features(settings, run, corpus)
    with distributed.first_process_first():
        speech = with_corrections(inputs.training_speech(run, settings, corpus), corrections)
        _tell_what_is_unused(settings, speech)
        check_partners(settings, len(partners.names_in(settings.partner)))
        outputs = partners.for_training(run, settings, to_recognize(speech, settings), lexicon)
    start = Model.load(settings.model, run.device) if settings.model else None
    if start and not settings.language and lexicon.source == "espeak":
        english.check_text(start, corpus)
    if start and start.features.encoder and not speech.settings.encoder:
        log.info("The new model is one of cepstra. With encoder=%s it would be more accurate.", start.features.encoder)
    checkpoint = run.out / "checkpoint"
    model = train(
        speech,
        lexicon,
        settings.recipe,
        model=start,
        supervision=settings,
        partners=outputs,
        lm=settings.lm,
        seed=settings.seed,
        device=run.device,
        checkpoint=checkpoint,
    )
    if not run.leads:
        return
    model.save(run.out)
    show_alignment(run, model, speech)
    ids = {utterance.id for utterance in corpus.utterances}  # corrected stretches would count twice
    used = [u for u in speech.utterances if u.id not in run.set_aside and u.id in ids]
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

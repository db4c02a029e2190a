"""`System.train`"""

import logging
import random
from contextlib import suppress
from functools import partial
from pathlib import Path

from ssa import events
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.acoustic.model import Model
from ssa.api import corpora, models, more_text, new_model_errors, partners
from ssa.api.job import Job
from ssa.api.pronunciations import add_alphabet, training_lexicon
from ssa.api.report_pages import add_training_page
from ssa.corpus.audio import duration
from ssa.corpus.utterances import Corpus
from ssa.diarization.voiceprints import voiceprints
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.reports.alignment_picture import alignment_picture
from ssa.settings.commands import Train
from ssa.supervision.labelling.corrections import with_corrections
from ssa.supervision.labelling.coverage import to_recognize
from ssa.supervision.labelling.recognized import check_partners
from ssa.training import distributed, trainer

_ABOUT = 1.25  # times `minutes=`; a share is longer than that only if its utterances are long
log = logging.getLogger(__name__)


def _random_share(job: Job[Train], corpus: Corpus) -> Corpus:
    """Of the transcribed speech. With one seed, each share holds all smaller ones, as a learning curve needs."""
    if (minutes := job.settings.minutes) is None:
        return corpus
    written = [utterance for utterance in corpus.utterances if utterance.has_text and utterance.audio]
    random.Random(job.settings.seed).shuffle(written)
    seconds = 0.0
    while written and seconds < 60 * minutes:
        taken = written.pop()
        with suppress(InputError):  # which loading it reports
            seconds += (taken.end or duration(taken.file)) - taken.start
    if not 60 * minutes <= seconds <= _ABOUT * 60 * minutes:
        events.caution(
            "minutes", f"the transcribed utterances give a share of {seconds / 60:.1f}, and not {minutes:g}."
        )
    left = {utterance.id for utterance in written}
    return corpus.only(utterance for utterance in corpus.utterances if utterance.id not in left)


def _tell_what_is_unused(settings: Train, speech: Speech) -> None:
    written = sum(utterance.has_text for utterance in speech.utterances)
    if settings.supervision == "transcripts" and 0 < written < len(speech.utterances):
        log.info("With supervision=auto, the recordings without transcripts would be learned from too.")
    elif settings.supervision not in ("transcripts", "auto") and written:
        log.info("supervision=%s uses none of the transcripts; supervision=auto would.", settings.supervision)


def _describe(job: Job[Train], model: Model, corpus: Corpus, speech: Speech) -> None:
    ids = {utterance.id for utterance in corpus.utterances} - job.set_aside  # corrected stretches would count twice
    used = speech.only(utterance for utterance in speech.utterances if utterance.id in ids)
    sizes = {
        "utterances": len(used.utterances),
        "speakers": model.provenance["speakers"],
        "hours": used.seconds / 3600,
        "phones": len(model.lexicon.phones),
        "states": model.tying.states,
    }
    if isinstance(model.emissions, GaussianMixtures):
        sizes["gaussians"] = len(model.emissions.means)
    job.result.add_counts("Model", sizes)
    if "train/log_likelihood" in job.latest:
        job.result.add_figures(log_likelihood=job.latest["train/log_likelihood"])
    job.result.files["model.json"] = lambda path: model.save(path.parent)
    job.result.pictures["alignment"] = partial(alignment_picture, model, used)


def train(job: Job[Train], checkpoint: Path | None) -> Model:
    settings = job.settings
    with distributed.first_process_first():  # which fills the caches
        corpus = _random_share(job, corpora.corpus(job, training=True))
        test, texts = new_model_errors.read_test(job, corpus), more_text.read(job)
        lexicon = training_lexicon(settings, corpus)
        corrections = corpora.corrections(job, corpus)
    speech = with_corrections(corpora.training_speech(job, corpus), corrections)
    with distributed.first_process_first():
        _tell_what_is_unused(settings, speech)
        check_partners(settings, len(partners.names_in(settings.partner)))
        outputs = partners.for_training(job, to_recognize(speech, settings), lexicon)
    start = models.named_model(job, settings.model) if settings.model else None
    if start and start.features.encoder and not speech.settings.encoder:
        log.info("The new model is one of cepstra. With encoder=%s it would be more accurate.", start.features.encoder)
    elif not speech.settings.encoder:
        log.info(
            "A model of cepstra is good for aligning. To recognise from minutes of speech, encoder=whisper-base makes "
            "about half as many letter errors, and the slower encoder=w2v-bert-2.0 about a third as many."
        )
    model = trainer.train(
        speech,
        lexicon,
        settings.recipe,
        model=start,
        supervision=settings,
        partners=outputs,
        lm=settings.lm,
        seed=settings.seed,
        device=job.device,
        checkpoint=checkpoint,
    )
    if texts:
        model = more_text.added(job, model, texts, [*corpus.utterances, *speech.utterances], test)
    model = model.replace(voices=voiceprints(speech.utterances))
    _describe(job, model, corpus, speech)
    add_alphabet(job.result, model.lexicon, corpus)
    if not (tested := new_model_errors.add_test(job, model, test) if test and distributed.rank() == 0 else None):
        new_model_errors.add_held_out(job.result, model)
    add_training_page(job.result, corpus, model, tested)
    return model

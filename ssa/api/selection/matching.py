"""`target=training` by sound alone. With `test=`, it simulates: it trains on the choice, and scores that."""

from ssa.api import corpora, hypotheses, models
from ssa.api.job import Job
from ssa.api.pronunciations import training_lexicon
from ssa.api.selection.training_sets import add_recordings, candidates
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.reports.tables import Table
from ssa.selection.matching import matching
from ssa.settings.commands import Command, Select
from ssa.text.sphinx_english import ENGLISH


def _sample(job: Job[Select], corpus: Corpus) -> Speech:
    """In the features of `model=`; else in those that training would take, or those of the ready model."""
    settings = job.settings
    if settings.model or not (settings.test or settings.encoder):
        model = models.named_model(job, settings.model or ENGLISH)
        return corpora.features(job, corpus, models.with_encoder(model, settings.encoder))
    return corpora.training_speech(job, corpus)


def _test(job: Job[Select], corpus: Corpus) -> tuple[Corpus, Corpus]:
    """The sample, and the speech to test on."""
    settings = job.settings
    if not isinstance(settings.test, int):
        return corpus, corpus if settings.test == "same" else corpora.other_corpus(job, settings.test)
    groups = corpus.speakers.values()
    if not (sample := corpus.only(u for own in groups for u in own[: -settings.test])).utterances:
        raise InputError(f"test={settings.test} leaves nothing of {corpus.path} as the sample. Lower it.")
    return sample, corpus.only(u for own in groups for u in own[-settings.test :])


def _add_choice(job: Job[Command], chosen: Speech) -> None:
    rows = [[u.speaker, rank, u.id, u.text, chosen.duration(u)] for rank, u in enumerate(chosen.utterances, 1)]
    table = Table("", ["speaker", "rank", "utterance", "sentence", "seconds"], rows)
    job.result.files["selection.csv"] = table.write_csv
    job.result.add_figures(sentences=len(rows), seconds=chosen.seconds)
    add_recordings(job, chosen.utterances)
    speakers = sorted(chosen.speakers.items(), key=lambda pair: -pair[1].seconds)
    rows = [[name, len(own.utterances), own.seconds] for name, own in speakers]
    job.result.page.table(table := Table("Chosen", ["speaker", "recordings", "seconds"], rows))
    job.result.tables.append(table._replace(rows=rows[:10]))


def select_by_sound(job: Job[Select], corpus: Corpus, data: str) -> None:
    settings = job.settings
    sampled, test = _test(job, corpus) if settings.test else (corpus, None)
    sample, offered = _sample(job, sampled), candidates(job, data, corpus, test)
    pool = sample.of_corpus(offered)
    _add_choice(job, pool.only(chosen := matching(sample, pool, settings, settings.seed)))
    if test:
        speech = corpora.training_speech(job, offered.only(chosen))
        model = models.trained(job, speech, training_lexicon(settings, offered), settings.recipe, settings.seed)
        job.result.files["model"] = model.save
        recognizer = models.recognizer(job, model, settings.lm or "phones", test)
        hypotheses.add_hypotheses(job, recognizer, test.utterances, recognizer.decode(corpora.speech(job, test, model)))

"""How good a new model is: on the speech of `test=`, or else on the share that training held out."""

from dataclasses import fields

from ssa.acoustic.model import Model
from ssa.api import corpora, recognition
from ssa.api.job import Job
from ssa.api.keys import Given
from ssa.api.report_pages import Recognized
from ssa.api.results import Result
from ssa.corpus.utterances import Corpus, sharing_audio
from ssa.errors import InputError
from ssa.reports.tables import Table, confusion_table
from ssa.scoring.bootstrap import error_interval, resampled_groups
from ssa.scoring.writing import is_scored_by_characters, writing_scores
from ssa.settings.commands import Command, CorpusCommand, Decode, Train

_COMMONEST = 8  # confusions that are printed


def transcribed_test(job: Job[CorpusCommand], name: str) -> Corpus:
    corpus = corpora.other_corpus(job, name, tiers=job.settings.tiers)
    if not any(utterance.has_text for utterance in corpus.utterances):
        raise InputError(f"test={name} has no transcripts to score against. Add them, or leave test= out.")
    return corpus


def read_test(job: Job[Train], training: Corpus) -> Corpus | None:
    """It is checked before training, so that no fault in it shows only after a long wait."""
    if not (name := job.settings.test):
        return None
    corpus = transcribed_test(job, name)
    if shared := sharing_audio(corpus.utterances, training.utterances):
        raise InputError(
            f"test={name} has speech that the model is trained on, such as {shared[0].id}, and would flatter it. "
            "Keep the test's recordings outside data=."
        )
    return corpus


def add_test(job: Job[Train], model: Model, corpus: Corpus) -> Recognized:
    """The figures and files of `ssa decode`, with intervals and the commonest confusions of letters."""
    shared = {entry.name: getattr(job.settings, entry.name) for entry in fields(Command)}
    module = job.settings.encoder if isinstance(job.settings.encoder, Given) else None
    keys = Decode(**shared, data=Given(corpus), model=Given(model), encoder=module, cache_layers=True)
    decoding = job.inner(keys, found := Result())
    _, said, recognized = tested = recognition.evaluate(decoding)
    groups = resampled_groups({utterance.id: utterance.speaker for utterance in corpus.utterances})
    scores = writing_scores(said, recognized, model.lexicon, groups)
    if is_scored_by_characters(said, model.orthography):
        del scores["word"]
    intervals = {unit: error_interval(score) for unit, score in scores.items()}
    rows = [[unit.replace("_", " "), *interval] for unit, interval in intervals.items()]
    confusions = confusion_table(scores["letter"])
    errors = {unit: list(interval) for unit, interval in intervals.items()}
    model.provenance["test"] = {"utterances": len(said), "speakers": list(corpus.speakers), "errors": errors}
    result = job.result
    result.tables += [
        Table(f"Errors on {job.settings.test}, with 95% intervals", ["unit", "error %", "from", "to"], rows),
        confusions._replace(title="The commonest confusions of letters", rows=confusions.rows[:_COMMONEST]),
    ]
    result.score, result.transcripts = found.score, found.transcripts
    result.files |= found.files | {"letter_confusions.csv": confusions.write_csv}
    result.metrics |= found.metrics | {"intervals": {unit: list(own[1:]) for unit, own in intervals.items()}}
    result.headline |= found.headline
    return tested


def add_held_out(result: Result, model: Model) -> None:
    if errors := model.provenance.get("held_out"):
        result.add_figures(held_out_letter_error_rate=errors["letters"])
        result.notes.append(
            f"Letter error was {errors['letters']:.1f}% on {errors['seconds']:.0f} s that training held out. That is "
            "a rough figure, from before the last steps; give test= other transcribed speech to score the final model."
        )

"""The errors before and after adapting, correcting or training on more."""

import logging
from collections.abc import Sequence

from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profiles
from ssa.api import cached_labels, corpora, models
from ssa.api.hypotheses import Hypotheses, add_hypotheses, keyed_lines, orthography_of, scored, summary, words_of
from ssa.api.job import Job
from ssa.corpus.utterances import Corpus, Utterance
from ssa.features.speech import Speech
from ssa.recognition.recognizer import Recognizer
from ssa.reports.tables import gain_interval, gain_table
from ssa.scoring.writing import writing_scores
from ssa.search.spoken_words import reference_tokens
from ssa.settings.commands import Command, Select

log = logging.getLogger(__name__)


def compare(
    job: Job[Command], recognizer: Recognizer, utterances: Sequence[Utterance], before: Hypotheses, after: Hypotheses
) -> None:
    result, orthography = job.result, orthography_of(recognizer)
    result.add_lines("hyp.before.txt", keyed_lines(utterances, words_of(before), orthography))
    said = add_hypotheses(job, recognizer, utterances, after)
    if (new := result.score) is None:
        return
    old, unit = scored(utterances, said, words_of(before), orthography), result.metrics["unit"]
    if known := sorted(old.by_speaker.keys() & set(recognizer.model.provenance.get("speaker_names", ()))):
        reason = "If the test speech was trained on, its figures mislead."
        log.warning("The model was trained on a speaker named %s. %s", known[0], reason)
    table, interval = gain_table(f"{unit.capitalize()} accuracy", old, new), gain_interval(old, new)
    result.metrics |= {"before": summary(old), "gain_interval": [interval.low, interval.high]}
    result.add_figures(accuracy_before=old.total.accuracy, gain=interval.mean)
    result.tables.append(table)
    result.page.table(table)
    if interval.low is not None:
        result.page.text(f"The gain, with its 95% bootstrap interval over speakers: {interval} points.")
    if unit == "phone":
        from ssa.reports.plots import bars  # every command would wait for Matplotlib

        both = {"before": old, "after": new}
        errors = {name: {p: float(c.errors) for p, c in one.by_token.items()} for name, one in both.items()}
        result.page.figure("Errors by phone", bars(errors, "phone", "errors"))


def of_profiles(
    job: Job[Command], recognizer: Recognizer, test: Sequence[Utterance], speech: Speech, profiles: Profiles
) -> None:
    before = cached_labels.decoded(job.cache, recognizer.decoder, speech).hypotheses
    compare(job, recognizer, test, before, recognizer.decode(speech, profiles, two_pass=False))


def _recognized(job: Job[Select], model: Model, test: Corpus, lm: str | None) -> tuple[Recognizer, Hypotheses]:
    recognizer, speech = models.recognizer(job, model, lm, test), corpora.speech(job, test, model)
    if model.first_pass:
        return recognizer, recognizer.decode(speech)
    return recognizer, cached_labels.decoded(job.cache, recognizer.decoder, speech).hypotheses


def error_rates(job: Job[Select], model: Model, test: Corpus, lm: str | None) -> dict[str, float]:
    """By the units of `writing_scores`."""
    found = words_of(_recognized(job, model, test, None if lm in ("phones", "syllables") else lm)[1])
    scores = writing_scores(reference_tokens(test.utterances, model.lexicon, "word"), found, model.lexicon)
    return {unit: own.total.error_rate for unit, own in scores.items()}


def of_models(job: Job[Select], first: Model | None, second: Model, test: Corpus, lm: str | None) -> None:
    """The second is saved with the result."""
    job.result.files["model"] = second.save
    recognizer, after = _recognized(job, second, test, lm)
    if first is None:
        add_hypotheses(job, recognizer, test.utterances, after)
    else:
        compare(job, recognizer, test.utterances, _recognized(job, first, test, lm)[1], after)

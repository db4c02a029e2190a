"""Writing and scoring hypotheses."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from ssa import events
from ssa.corpus.utterances import Utterance
from ssa.recognition.recognizer import Recognizer
from ssa.reports import plots
from ssa.reports.page import Page
from ssa.reports.tables import confusion_table, counts_table, gain_interval, gain_table
from ssa.reports.timings import write_ctm
from ssa.runs.run import Run
from ssa.scoring.counts import Score, Transcripts, letter_errors, score
from ssa.search.results import Hypothesis
from ssa.search.spoken_words import Words, reference_tokens
from ssa.storage.files import write_lines

SCORE_FILES = ("speakers.csv", "tokens.csv", "confusions.csv")
HYPOTHESIS_FILES = ("ref.txt", "hyp.txt", "hyp.ctm", "utt2spk", *SCORE_FILES)
COMPARISON_FILES = (*HYPOTHESIS_FILES, "hyp.before.txt", "report.html")
Hypotheses = Mapping[str, Hypothesis]
_MANY_UNKNOWN = 10  # per cent
log = logging.getLogger(__name__)


def _write_text(path: Path, utterances: Sequence[Utterance], tokens: Transcripts) -> None:
    write_lines(path, (" ".join([utterance.id, *tokens.get(utterance.id, ())]) for utterance in utterances))


def words_of(hypotheses: Hypotheses) -> Words:
    return {name: hypothesis.words for name, hypothesis in hypotheses.items()}


def scored(utterances: Sequence[Utterance], said: Transcripts, recognized: Transcripts) -> Score:
    return score(said, recognized, {utterance.id: utterance.speaker for utterance in utterances}, ignore_case=False)


def summary(result: Score) -> dict[str, object]:
    return {
        **result.total.summary(),
        "by_speaker": {name: counts.summary() for name, counts in result.by_speaker.items()},
    }


def write_score(run: Run, result: Score, unit: str) -> None:
    counts_table("", "speaker", result.by_speaker, result.total).write_csv(run.out / "speakers.csv")
    counts_table("", unit, result.by_token, result.total).write_csv(run.out / "tokens.csv")
    confusion_table(result).write_csv(run.out / "confusions.csv")
    run.metrics |= {"unit": unit, **summary(result)}
    run.results({"accuracy": result.total.accuracy, "error_rate": result.total.error_rate})


def _report_unknown_words(run: Run, said: Words, known: set[str]) -> None:
    words = [word for sentence in said.values() for word in sentence]
    run.metrics["out_of_vocabulary"] = share = 100 * sum(word not in known for word in words) / max(len(words), 1)
    if share > _MANY_UNKNOWN:
        cure = "Give lm= an ARPA file or plenty of text like the speech, or use lm=subwords."
        log.info("%.0f%% of the words said are not in the language model, and so cannot be recognised. %s", share, cure)


def write_hypotheses(
    run: Run, recognizer: Recognizer, utterances: Sequence[Utterance], recognized: Hypotheses
) -> tuple[Words, Score | None]:
    """Every utterance gets a line, so one that could not be recognised counts as errors."""
    for name in sorted(name for name, hypothesis in recognized.items() if not hypothesis.complete):
        events.caution(
            name, "the search reached no end of a sentence; this is its best so far. Try a wider search.beam."
        )
    run.metrics["incomplete"] = sum(not hypothesis.complete for hypothesis in recognized.values())
    _write_text(run.out / "hyp.txt", utterances, words_of(recognized))
    write_ctm(
        run.out / "hyp.ctm",
        utterances,
        {name: hypothesis.tokens for name, hypothesis in recognized.items()},
        confidence=True,
    )
    write_lines(run.out / "utt2spk", (f"{utterance.id} {utterance.speaker}" for utterance in utterances))
    if not (said := reference_tokens(utterances, recognizer.model.lexicon, recognizer.decoder.unit)):
        return said, None
    for utterance in (
        utterance for utterance in utterances if utterance.id not in said and not utterance.unreadable_text
    ):
        events.caution(utterance.id, f"{utterance.audio} has no transcript, so it is recognised but not scored.")
    _write_text(run.out / "ref.txt", [utterance for utterance in utterances if utterance.id in said], said)
    result = scored(utterances, said, words_of(recognized))
    write_score(run, result, recognizer.decoder.unit)
    if recognizer.decoder.unit == "word":
        run.results({"letter_error_rate": letter_errors(said, words_of(recognized)).error_rate})
    if recognizer.decoder.unit == "word" and not recognizer.decoder.vocabulary.is_open:
        _report_unknown_words(run, said, set(recognizer.decoder.tokens))
    return said, result


def compare(
    run: Run, recognizer: Recognizer, utterances: Sequence[Utterance], before: Hypotheses, after: Hypotheses, page: Page
) -> None:
    _write_text(run.out / "hyp.before.txt", utterances, words_of(before))
    said, new = write_hypotheses(run, recognizer, utterances, after)
    if new is None:
        return
    old = scored(utterances, said, words_of(before))
    if known := sorted(old.by_speaker.keys() & set(recognizer.model.provenance.get("speaker_names", ()))):
        reason = "If the test speech was trained on, its figures mislead."
        log.warning("The model was trained on a speaker named %s. %s", known[0], reason)
    unit = recognizer.decoder.unit
    table = gain_table(f"{unit.capitalize()} accuracy", old, new)
    interval = gain_interval(old, new)
    run.metrics |= {"before": summary(old), "gain_interval": [interval.low, interval.high]}
    run.results({"accuracy_before": old.total.accuracy, "gain": interval.mean})
    run.show(table)
    page.table(table)
    if interval.low is not None:
        page.text(f"The gain, with its 95% bootstrap interval over speakers: {interval} points.")
    if unit == "phone":
        errors = {
            name: {p: float(c.errors) for p, c in result.by_token.items()}
            for name, result in (("before", old), ("after", new))
        }
        page.figure("Errors by phone", plots.bars(errors, "phone", "errors"))

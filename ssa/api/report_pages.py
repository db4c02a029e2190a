"""`report.html` of `train` and `decode`. A page is made only when its result is saved."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ssa.acoustic.model import Model
from ssa.api.results import Result
from ssa.corpus.utterances import Corpus, Utterance
from ssa.reports import verdicts
from ssa.reports.page import Page
from ssa.reports.samples import Sample, add_samples, compared
from ssa.reports.tables import confusion_table
from ssa.scoring.writing import writing_scores
from ssa.search.spoken_words import Words

_CONFUSIONS, _WORST, _TYPICAL, _DOUBTFUL = 15, 5, 3, 0.7  # rows; samples; a confidence


class Recognized(NamedTuple):
    utterances: Sequence[Utterance]
    said: Words
    words: Words


def _add_ranked(page: Page, ranked: Sequence[Sample], worst: str) -> None:
    """Of samples with the worst first."""
    first = max((len(ranked) - _TYPICAL) // 2, _WORST)
    add_samples(page, "Typical utterances", ranked[first : first + _TYPICAL])
    add_samples(page, worst, ranked[:_WORST])


def _add_errors(page: Page, result: Result, model: Model, found: Recognized) -> None:
    assert result.score
    tables = {f"{result.unit}s": result.score}
    if result.unit == "word" and not any("confusions of letters" in table.title for table in result.tables):
        tables["letters"] = writing_scores(found.said, found.words, model.lexicon)["letter"]
    for unit, score in tables.items():
        rows = [[cell or "(nothing)" for cell in row] for row in confusion_table(score).rows[:_CONFUSIONS]]
        if rows:
            page.table(confusion_table(score)._replace(title=f"The commonest confusions of {unit}", rows=rows))
    plain = model.orthography.plain if result.unit in ("word", "character") else str
    samples = [
        compared(u, *([plain(word) for word in side.get(u.id, ())] for side in (found.said, found.words)))
        for u in found.utterances
        if u.audio and u.id in found.said
    ]

    def share_wrong(sample: Sample) -> float:
        marks = [is_wrong for words in sample.lines.values() for _, is_wrong in words]
        return sum(marks) / (len(marks) + 4)  # so that a lone wrong word does not lead

    _add_ranked(page, sorted(samples, key=share_wrong, reverse=True), "The worst utterances, with their errors marked")


def _add_drafts(page: Page, result: Result) -> None:
    turns = [(own, turn) for own in result.transcripts.values() if own.audio for turn in own.timed_turns()]
    turns.sort(key=lambda pair: sum(word.confidence - 1 for word in pair[1].words) / (len(pair[1].words) + 2))
    samples = [
        Sample(
            Utterance(own.recording, turn.speaker, own.audio, None, turn.start, turn.end),
            {"recognised": [(word.text, word.confidence < _DOUBTFUL) for word in turn.words]},
            f"at {turn.start:.1f} s",
        )
        for own, turn in turns
    ]
    _add_ranked(page, samples, "The least sure utterances, with their doubtful words marked")


def _begun(verdict: verdicts.Verdict, result: Result) -> Page:
    page = Page("")
    page.verdict(*verdict)
    for table in result.tables:
        page.table(table)
    return page


def add_decoding_page(result: Result, corpus: Corpus, model: Model, found: Recognized, *, is_adapted: bool) -> None:
    def write(path: Path) -> None:
        verdict = verdicts.of_decoding(model, result.score, result.metrics, result.problems, is_adapted=is_adapted)
        page = _begun(verdict, result)
        _add_errors(page, result, model, found) if result.score else _add_drafts(page, result)
        page.problems(result.problems)
        page.save(path, result.labelled(f"Recognition of {corpus.path.absolute().name}"))

    result.files["report.html"] = write


def add_training_page(result: Result, corpus: Corpus, model: Model, tested: Recognized | None) -> None:
    def write(path: Path) -> None:
        page = _begun(verdicts.of_training(model, result.score, result.metrics, result.problems), result)
        if tested:
            _add_errors(page, result, model, tested)
        doubted, written = (
            {p.subject for p in result.problems},
            [u for u in corpus.utterances if u.audio and u.has_text],
        )
        samples = [Sample(u, {"transcript": [(word, False) for word in str(u.text).split()]}) for u in written]
        add_samples(
            page, "Transcripts with a problem", [own for own in samples if own.utterance.id in doubted][:_WORST]
        )
        if not tested:
            add_samples(page, "Some of the training speech", samples[:: 1 + len(samples) // _TYPICAL])
        page.problems(result.problems)
        page.save(path, result.labelled(f"Training on {corpus.path.absolute().name}"))

    result.files["report.html"] = write

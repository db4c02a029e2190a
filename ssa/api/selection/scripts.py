"""Selected sentences as part of a result."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ssa import events
from ssa.api.job import Job
from ssa.corpus.utterances import Utterance
from ssa.reports import plots
from ssa.reports.tables import Table
from ssa.selection.pool import Budget
from ssa.selection.selector import Sentence
from ssa.settings.commands import Select
from ssa.storage.files import file_name

_SHOWN, _CURVE_POINTS = 30, 200
_COLUMNS = ("speaker", "rank", "utterance", "sentence", "seconds", "serves", "unit", "divergence")


class Row(NamedTuple):
    speaker: str | None  # for whom it was chosen; None for a training set
    utterance: Utterance | None  # if it has been recorded
    sentence: Sentence


def _add_divergence(job: Job[Select], groups: Collection[list[Sentence]]) -> None:
    steps = np.unique(np.linspace(1, min(map(len, groups)), _CURVE_POINTS).astype(int)).tolist()
    curve = [(step, float(np.mean([sentences[step - 1].divergence for sentences in groups]))) for step in steps]
    job.result.metrics["divergence"] = curve
    for step, value in curve:
        events.record(step, {"selection/divergence": value})
    figure = plots.curves({job.settings.criterion: curve}, "sentences", "divergence")
    job.result.page.figure("Divergence from the error distribution", figure)


def _add_amounts(job: Job[Select], sentences: float, seconds: float) -> None:
    """For each speaker."""
    job.result.add_figures(sentences=sentences, seconds=seconds)
    budget = Budget.of(job.settings)
    if job.settings.fill and (
        sentences < budget.size if job.settings.seconds is None else seconds < 0.8 * budget.seconds
    ):
        cure = "A larger pool would fill the budget."
        events.caution("pool", f"only {sentences:.3g} sentences ({seconds:.0f} s) could be chosen. {cure}")


def add_script(job: Job[Select], rows: Sequence[Row], *, show: bool = False) -> None:
    result, groups, cells = job.result, defaultdict[str | None, list[Sentence]](list), []
    for speaker, utterance, one in rows:
        groups[speaker].append(one)
        about = [one.text, one.seconds, " ".join(one.serves), one.unit, one.divergence]
        cells.append([speaker, len(groups[speaker]), utterance and utterance.id, *about])
    table = Table("Sentences", _COLUMNS, cells)
    result.chosen, result.files["selection.csv"] = [row.utterance or row.sentence for row in rows], table.write_csv
    result.add_lines("script.txt", (row.sentence.text for row in rows))
    for speaker, own in groups.items() if len(groups) > 1 else ():
        result.add_lines(f"scripts/{file_name(str(speaker))}.txt", (sentence.text for sentence in own))
    _add_amounts(job, len(rows) / (count := max(len(groups), 1)), sum(row.sentence.seconds for row in rows) / count)
    if show:
        first = [[row[0], *row[3:6]] for row in cells[:_SHOWN]]
        result.tables.append(Table("Sentences to record", ["speaker", *_COLUMNS[3:6]], first))
    listed = table._replace(rows=cells[: 20 * _SHOWN])
    result.page.table(listed if any(row.utterance for row in rows) else listed.without("utterance"))
    result.page.text(
        "A sentence serves the weak phones that it has most of. The divergence is how far the sounds of the sentences "
        "so far are from being distributed like the model's errors."
    )
    if rows:
        _add_divergence(job, groups.values())

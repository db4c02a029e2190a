"""Selected sentences as part of a result."""

from collections import defaultdict
from collections.abc import Sequence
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


class Row(NamedTuple):
    speaker: str | None  # for whom it was chosen; None for a training set
    utterance: Utterance | None  # if it has been recorded
    sentence: Sentence


def add_script(job: Job[Select], rows: Sequence[Row], *, show: bool = False) -> None:
    settings = job.settings
    job.result.chosen = [row.utterance or row.sentence for row in rows]
    groups: dict[str | None, list[Sentence]] = defaultdict(list)
    cells = []
    for speaker, utterance, sentence in rows:
        groups[speaker].append(sentence)
        cells.append(
            [
                speaker,
                len(groups[speaker]),
                utterance and utterance.id,
                sentence.text,
                sentence.seconds,
                " ".join(sentence.serves),
                sentence.unit,
                sentence.divergence,
            ]
        )
    table = Table(
        "Sentences", ["speaker", "rank", "utterance", "sentence", "seconds", "serves", "unit", "divergence"], cells
    )
    job.result.files["selection.csv"] = table.write_csv
    job.result.add_lines("script.txt", (row.sentence.text for row in rows))
    for speaker, own_rows in groups.items() if len(groups) > 1 else ():
        job.result.add_lines(f"scripts/{file_name(str(speaker))}.txt", (sentence.text for sentence in own_rows))

    count, budget = max(len(groups), 1), Budget.of(settings)
    seconds = sum(row.sentence.seconds for row in rows) / count
    if settings.fill and (
        len(rows) / count < budget.size if settings.seconds is None else seconds < 0.8 * budget.seconds
    ):
        events.caution(
            "pool",
            f"only {len(rows) / count:.3g} sentences ({seconds:.0f} s) could be chosen. A larger pool would "
            "fill the budget.",
        )
    job.result.add_figures(**{"sentences": len(rows) / count, "seconds": seconds})
    if show:
        job.result.tables.append(
            Table(
                "Sentences to record",
                ["speaker", "sentence", "seconds", "serves"],
                [[c[0], *c[3:6]] for c in cells[:_SHOWN]],
            )
        )
    listed = table._replace(rows=cells[: 20 * _SHOWN])
    job.result.page.table(listed if any(row.utterance for row in rows) else listed.without("utterance"))
    job.result.page.text(
        "A sentence serves the weak phones that it has most of. The divergence is how far the sounds of the sentences "
        "so far are from being distributed like the model's errors."
    )
    if rows:
        length = min(map(len, groups.values()))
        steps = np.unique(np.linspace(1, length, _CURVE_POINTS).astype(int)).tolist()
        curve = [
            (step, float(np.mean([sentences[step - 1].divergence for sentences in groups.values()]))) for step in steps
        ]
        job.result.metrics["divergence"] = curve
        for step, value in curve:
            events.record(step, {"selection/divergence": value})
        job.result.page.figure(
            "Divergence from the error distribution",
            plots.curves({settings.criterion: curve}, "sentences", "divergence"),
        )

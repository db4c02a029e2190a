"""Writing what was selected."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssa import events
from ssa.corpus.utterances import Utterance
from ssa.reports import plots
from ssa.reports.page import Page
from ssa.reports.tables import Table
from ssa.runs.run import Run
from ssa.selection.pool import Budget
from ssa.selection.selector import Sentence
from ssa.settings.selection import SelectionSettings
from ssa.storage.files import file_name, write_lines

WRITES = ("script.txt", "scripts", "selection.csv", "recordings.txt")
_SHOWN, _CURVE_POINTS = 30, 200


class Row(NamedTuple):
    speaker: str | None  # for whom it was chosen; None for a training set
    utterance: Utterance | None  # if it has been recorded
    sentence: Sentence


def write(run: Run, settings: SelectionSettings, rows: Sequence[Row], page: Page, *, show: bool = False) -> None:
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
    table.write_csv(run.out / "selection.csv")
    write_lines(run.out / "script.txt", (row.sentence.text for row in rows))
    for speaker, own_rows in groups.items() if len(groups) > 1 else ():
        write_lines(run.out / "scripts" / f"{file_name(str(speaker))}.txt", (sentence.text for sentence in own_rows))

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
    run.results({"sentences": len(rows) / count, "seconds": seconds})
    if show:
        run.show(
            Table(
                "Sentences to record",
                ["speaker", "sentence", "seconds", "serves"],
                [[c[0], *c[3:6]] for c in cells[:_SHOWN]],
            )
        )
    listed = table._replace(rows=cells[: 20 * _SHOWN])
    page.table(listed if any(row.utterance for row in rows) else listed.without("utterance"))
    page.text(
        "A sentence serves the weak phones that it has most of. The divergence is how far the sounds of the sentences "
        "so far are from being distributed like the model's errors."
    )
    if rows:
        length = min(map(len, groups.values()))
        steps = np.unique(np.linspace(1, length, _CURVE_POINTS).astype(int)).tolist()
        curve = [
            (step, float(np.mean([sentences[step - 1].divergence for sentences in groups.values()]))) for step in steps
        ]
        run.metrics["divergence"] = curve
        for step, value in curve:
            events.record(step, {"selection/divergence": value})
        page.figure(
            "Divergence from the error distribution",
            plots.curves({settings.criterion: curve}, "sentences", "divergence"),
        )

"""A self-contained HTML report. All text is escaped, and the page may load and run nothing."""

import base64
import re
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, tostring

from ssa.events import Problem
from ssa.reports.tables import Table, problem_table, shown
from ssa.storage.files import write_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEAD = """<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; media-src data:; style-src 'unsafe-inline'">"""
STYLE = """<style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 76rem; margin: 2rem auto; padding: 0 1rem; color: #1c1c1c }
h2 { font-size: 1.1rem; margin-top: 2rem }
div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: left; border-bottom: 1px solid #e4e4e4; vertical-align: top }
th { border-bottom-color: #888 }
.number { text-align: right }
td.number, td:first-child { white-space: nowrap }
img { max-width: 100% }
figure { margin: 0 }
svg { display: block; width: 100%; min-width: 48rem; font-size: 13px; text-anchor: middle }
audio { display: block; width: 100%; height: 2.2rem; margin-top: .3rem }
mark { background: #c9ecd9 }
.faults mark { background: #ffd9c9 }
.verdict { padding: .1rem 1rem; border-left: .3rem solid #888; background: #f4f5f7 }
.verdict.good { border-color: #1a7f4b }
.verdict.bad { border-color: #b3261e }
</style>"""
_PROBLEMS = 100  # that are listed


def data_url(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


class Page:
    def __init__(self, title: str) -> None:
        self.title, self._parts = title, list[str]()

    def extend(self, other: "Page") -> None:
        self._parts += other._parts

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def verdict(self, summary: str, is_good: bool | None, next_steps: Sequence[str]) -> None:
        """In the steps, what stands between backticks is a command."""
        steps = (re.sub("`([^`]*)`", r"<code>\1</code>", f"<li>{escape(step)}</li>") for step in next_steps)
        kind = {True: " good", False: " bad", None: ""}[is_good]
        self._parts += [
            f'<div class="verdict{kind}"><p><b>{escape(summary)}</b></p><p>What to do next:</p><ul>',
            *steps,
            "</ul></div>",
        ]

    def problems(self, problems: Sequence[Problem]) -> None:
        """What was set aside comes first."""
        if problems:
            self.table(problem_table(sorted(problems, key=lambda problem: not problem.set_aside)[:_PROBLEMS]))
        if len(problems) > _PROBLEMS:
            self.text(f"problems.csv has the other {len(problems) - _PROBLEMS}.")

    def table(self, table: Table) -> None:
        classes = [' class="number"' * table.is_numeric(column) for column in range(len(table.header))]

        def row(tag: str, cells: Sequence[object]) -> str:
            return (
                "<tr>"
                + "".join(f"<{tag}{attribute}>{escape(shown(cell))}</{tag}>" for attribute, cell in zip(classes, cells))
                + "</tr>"
            )

        self.heading(table.title)
        self._parts += [
            "<div><table>",
            row("th", table.header),
            *(row("td", cells) for cells in table.rows),
            "</table></div>",
        ]

    def figure(self, title: str, figure: "Figure") -> None:
        from ssa.reports.plots import as_png  # most pages can do without waiting for Matplotlib

        self.heading(title)
        self._parts.append(f'<img alt="{escape(title)}" src="{data_url("image/png", as_png(figure))}">')

    def player(self, flac: bytes) -> None:
        self._parts.append(f'<audio controls preload="metadata" src="{data_url("audio/flac", flac)}"></audio>')

    def clip(self, drawing: Element, flac: bytes) -> None:
        """An SVG drawing, with a player below it."""
        self._parts.append(f"<figure><div>{tostring(drawing, encoding='unicode')}</div>")
        self.player(flac)
        self._parts.append("</figure>")

    def transcripts(
        self, title: str, versions: Mapping[str, Sequence[tuple[str, bool]]], *, are_faults: bool = False
    ) -> None:
        """Versions of one utterance, as words that are marked or not."""
        self._parts.append(f'<table class="{"faults" * are_faults}"><tr><th colspan="2">{escape(title)}</th></tr>')
        for name, words in versions.items():
            line = " ".join(f"<mark>{escape(word)}</mark>" if marked else escape(word) for word, marked in words)
            self._parts.append(
                f'<tr><td>{escape(name)}</td><td dir="auto">{line.replace("</mark> <mark>", " ")}</td></tr>'
            )
        self._parts.append("</table><br>")

    def save(self, path: Path, title: str = "") -> None:
        title = escape(title or self.title)
        write_lines(path, [_HEAD, STYLE, f"<title>{title}</title><h1>{title}</h1>", *self._parts, "</html>"])

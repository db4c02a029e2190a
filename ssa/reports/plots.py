"""Figures. They use no pyplot, so they need no display and leave no global state."""

import warnings
from collections.abc import Mapping, Sequence
from io import BytesIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ssa.scoring.bootstrap import Interval
from ssa.search.results import Segmentation

_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#555555", "#882255", "#999933", "#332288", "#000000"),
)
_MARKERS = "osD^vP*"


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def _axes(x: str, y: str, size: tuple[float, float] = (7.5, 4.2)) -> tuple[Figure, Axes]:
    figure = Figure(size, dpi=110, layout="constrained")
    axes = figure.subplots()
    axes.set(xlabel=_literal(x), ylabel=_literal(y), axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="0.92")
    return figure, axes


def as_png(figure: Figure) -> bytes:
    with BytesIO() as buffer, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # a script that the font lacks
        figure.savefig(buffer, format="png")
        return buffer.getvalue()


def _style(name: str, order: Sequence[str]) -> tuple[str, str]:
    number = order.index(name)
    return _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]


def curves(
    series: Mapping[str, Sequence[tuple[float, float | Interval]]],
    x: str,
    y: str,
    order: Sequence[str] = (),
    level: float | None = None,
    level_name: str = "",
) -> Figure:
    """A line for each series, coloured by its place in `order`, with a band where its points have intervals."""
    figure, axes = _axes(x, y)
    axes.locator_params(axis="x", integer=True)
    for name, points in series.items():
        xs, ys = zip(*sorted(points, key=lambda point: point[0]))
        mean, low, high = np.array([value if isinstance(value, Interval) else Interval(value) for value in ys], float).T
        colour, marker = _style(name, order or list(series))
        axes.plot(xs, mean, color=colour, marker=marker * (len(xs) < 30), markersize=4, label=_literal(name))
        axes.fill_between(xs, low, high, color=colour, alpha=0.12, linewidth=0)
    if level is not None:
        axes.axhline(level, color="0.5", linestyle="--", linewidth=1, label=_literal(level_name))
    figure.legend(loc="outside right upper", frameon=False, fontsize=8)
    return figure


def against(series: Mapping[str, Sequence[tuple[float, float]]], x: str, y: str, order: Sequence[str]) -> Figure:
    """Points above the diagonal did better than the baseline."""
    figure, axes = _axes(x, y, (6, 4.2))
    for name, points in series.items():
        colour, marker = _style(name, order)
        xs, ys = zip(*points)
        axes.scatter(xs, ys, s=22, color=colour, marker=marker, label=_literal(name))
        axes.axline((points[0][0],) * 2, slope=1, color="0.6", linewidth=0.8)
    figure.legend(loc="outside right upper", frameon=False, fontsize=8)
    return figure


def bars(series: Mapping[str, Mapping[str, float]], x: str, y: str) -> Figure:
    figure, axes = _axes(x, y, (11, 3.6))
    names = sorted({name for values in series.values() for name in values})
    for number, (label, values) in enumerate(series.items()):
        places = np.arange(len(names)) + 0.8 * ((number + 0.5) / len(series) - 0.5)
        heights = [values.get(name, 0) for name in names]
        axes.bar(places, heights, 0.8 / len(series), color=_COLOURS[number % len(_COLOURS)], label=_literal(label))
    axes.set_xticks(range(len(names)), list(map(_literal, names)), fontsize=9, rotation=90 * (len(names) > 45))
    axes.margins(x=0.01)
    axes.legend(frameon=False, fontsize=8)
    return figure


def alignment(bands: np.ndarray, start: float, shift: float, found: Segmentation, seconds: float = 6.0) -> Figure:
    """The first seconds of a smoothed spectrogram, (frames, bands), with its phones and words."""
    figure, axes = _axes("seconds", "mel band", (12, 3.2))
    bands = bands[: round(seconds / shift)]
    end, top = start + len(bands) * shift, bands.shape[1]
    axes.grid(visible=False)
    axes.imshow(bands.T, origin="lower", aspect="auto", extent=(start, end, 0, top), cmap="Greys")
    for tokens, height, size in ((found.phones, 1.03, 7), (found.words, 1.13, 9)):
        for token in (token for token in tokens if token.end <= end):
            axes.vlines([token.start, token.end], 0, top, color=_COLOURS[size > 7], linewidth=size / 10)
            axes.text((token.start + token.end) / 2, height * top, _literal(token.text), ha="center", fontsize=size)
    return figure

"""A spectrogram with its word and phone boundaries, as SVG, so that the browser sets the words in any script."""

from collections.abc import Iterable, Sequence
from io import BytesIO
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from PIL import Image

from ssa.corpus.utterances import Seconds
from ssa.reports.page import data_url
from ssa.reports.tables import shown
from ssa.search.results import Segmentation, Token

RATE = 16_000
_WINDOW, _HOP, _BINS = 128, 48, 96  # samples of a wide-band analysis; bins of 256 points, up to 6 kHz
_RANGE = 55.0  # decibels from black to white
_GAMMA = 0.75
_WIDTH, _TOP, _BOTTOM = 1200, 42, 182  # of the drawing; of the picture in it
_SURE, _DOUBTFUL, _FAULT = "#0072b2", "#d55e00", "#e69f00"


def picture(samples: np.ndarray) -> bytes:
    """A JPEG, of samples at `RATE`."""
    emphasised = np.pad(samples[1:] - 0.97 * samples[:-1], _WINDOW // 2 + 1)
    frames = np.lib.stride_tricks.sliding_window_view(emphasised, _WINDOW)[::_HOP]
    levels = 20 * np.log10(np.abs(np.fft.rfft(frames * np.hanning(_WINDOW), 2 * _WINDOW)[:, :_BINS]) + 1e-6)
    with BytesIO() as buffer:
        top = max(float(levels.max()), -40.0)
        lightness = ((top - levels.T[::-1]) / _RANGE).clip(0, 1) ** _GAMMA
        Image.fromarray((255 * lightness).astype(np.uint8)).save(buffer, "jpeg")
        return buffer.getvalue()


def _add(parent: Element, tag: str, text: str | None = None, **attributes: object) -> Element:
    values = {name.replace("_", "-"): f"{v:.1f}" if isinstance(v, float) else str(v) for name, v in attributes.items()}
    element = SubElement(parent, tag, values)
    element.text = text and shown(text)
    return element


def spectrogram(
    samples: np.ndarray, start: Seconds, found: Segmentation, marked: Sequence[tuple[Seconds, Seconds]], doubt: float
) -> Element:
    """Of samples at `RATE`. The `marked` times are shaded, and words that score below `doubt` are coloured."""
    end = start + len(samples) / RATE
    drawing = Element("svg", viewBox=f"0 0 {_WIDTH} {_BOTTOM + 20}", role="img")
    band = {"y": _TOP, "height": _BOTTOM - _TOP}

    def x(time: Seconds) -> float:
        return _WIDTH * (min(max(time, start), end) - start) / (end - start)

    def visible(tokens: Iterable[Token]) -> list[Token]:
        return [token for token in tokens if token.start < end and token.end > start]

    def label(token: Token, top: int, colour: str, size: int, line: float) -> None:
        left, right = x(token.start), x(token.end)
        _add(
            drawing,
            "path",
            d=f"M{left:.1f} {top}V{_BOTTOM}M{right:.1f} {top}V{_BOTTOM}",
            stroke=colour,
            stroke_width=line,
        )
        squeezed = {"textLength": right - left, "lengthAdjust": "spacingAndGlyphs"}
        fitted = squeezed if 0.6 * size * len(token.text) > right - left else {}
        text = _add(
            drawing, "text", token.text, x=(left + right) / 2, y=top + size + 2, fill=colour, font_size=size, **fitted
        )
        _add(text, "title", f"{token.text}: {token.start:.2f} to {token.end:.2f} s")

    _add(
        drawing,
        "image",
        None,
        href=data_url("image/jpeg", picture(samples)),
        width=_WIDTH,
        preserveAspectRatio="none",
        **band,
    )
    for first, last in marked:
        _add(drawing, "rect", None, x=x(first) - 2, width=x(last) - x(first) + 4, fill=_FAULT, opacity=0.25, **band)
    for token in visible(found.phones):
        label(token, 26, "#777", 10, 0.3)
    for token in visible(found.words):
        label(token, 2, _DOUBTFUL if token.confidence < doubt else _SURE, 15, 1.0)
    for second in range(int(start + 0.2) + 1, int(end - 0.2) + 1):
        _add(drawing, "text", f"{second} s", x=x(second), y=_BOTTOM + 16, fill="#555")
    return drawing

"""TextGrids in the four forms that Praat saves: text, short text, chronological text and binary."""

import io
import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ssa.errors import InputError
from ssa.text.reading import composed, decode, read_bytes
from ssa.transcript.formats import trigraphs
from ssa.transcript.tiers import Interval, Tier, interval
from ssa.transcript.timeline import Span

_BINARY = b"ooBinaryFile\x08TextGrid"
_CHRONOLOGICAL = "Praat chronological TextGrid text file"
# As in Praat, only strings, flags and free-standing numbers count. Labels, [indices] and !comments do not.
_VALUE = re.compile(r'("(?:[^"]|"")*+"|<\w+>|(?<![^\s=])[-+.]?\d[^\s"!]*)|!.*|\[[ \d]*\]')


class _Text:
    """The values of a text file, in turn."""

    def __init__(self, text: str) -> None:
        self._text, self._position = text, 0
        self._values = [match for match in _VALUE.finditer(text) if match[1]][::-1]

    def _next(self) -> str:
        if not self._values:
            raise ValueError("it ends too early")
        self._position = self._values[-1].start()
        return self._values.pop()[1]

    def _unexpected(self, wanted: str, value: str) -> ValueError:
        line = self._text.count("\n", 0, self._position) + 1
        return ValueError(f"line {line} has {value[:30]!r} where {wanted} belongs")

    def string(self) -> str:
        if (value := self._next())[0] != '"':
            raise self._unexpected("text in quotes", value)
        return value[1:-1].replace('""', '"')

    kind = string

    def time(self) -> float:
        value = self._next()
        try:
            return float(value.replace(",", "."))
        except ValueError:
            raise self._unexpected("a time", value) from None

    def count(self) -> int:
        if not (value := self._next()).isdecimal():
            raise self._unexpected("a count", value)
        return int(value)

    def exists(self) -> bool:
        return self._next().lower() != "<absent>"

    def finished(self) -> bool:
        return not self._values


class _Binary:
    """The values of a binary file, in turn. Numbers are big-endian."""

    def __init__(self, data: bytes) -> None:
        self._stream, self._size = io.BytesIO(data), len(data)

    def _bytes(self, size: int) -> bytes:
        if len(data := self._stream.read(size)) < size:
            raise ValueError("it ends too early")
        return data

    def string(self) -> str:
        """A length and bytes; or 0xFFFF, a length in characters, and UTF-16."""
        if (size := int.from_bytes(self._bytes(2))) < 0xFFFF:
            return self._bytes(size).decode("latin-1")
        units = bytearray()
        for _ in range(int.from_bytes(self._bytes(2))):
            units += self._bytes(2)
            if 0xD8 <= units[-2] <= 0xDB:
                units += self._bytes(2)
        return units.decode("utf-16-be")

    def kind(self) -> str:
        return self._bytes(self._bytes(1)[0]).decode("latin-1")

    def time(self) -> float:
        return float(struct.unpack(">d", self._bytes(8))[0])

    def count(self) -> int:
        return int.from_bytes(self._bytes(4))

    def exists(self) -> bool:
        return bool(self._bytes(1)[0])

    def finished(self) -> bool:
        return self._stream.tell() == self._size


class Grid(NamedTuple):
    """A TextGrid with its text as it is typed in Praat, trigraphs and all."""

    span: Span
    tiers: list[Tier]
    spans: list[Span]  # of the tiers, which need not be that of the whole

    def as_read(self) -> list[Tier]:
        return [with_texts(tier, lambda text: composed(trigraphs.decoded(text))) for tier in self.tiers]


def with_texts(tier: Tier, changed: Callable[[str], str]) -> Tier:
    intervals = tuple(entry._replace(text=changed(entry.text)) for entry in tier.intervals)
    return tier._replace(name=changed(tier.name), intervals=intervals)


def _add_tier(values: _Text | _Binary, grid: Grid) -> Tier:
    """One that is still empty."""
    kind = values.kind()
    if kind.lower() not in ("intervaltier", "texttier"):
        raise ValueError(f"{kind[:30]!r} stands where a tier should begin")
    grid.tiers.append(Tier(values.string(), (), points=kind.lower() == "texttier"))
    grid.spans.append((values.time(), values.time()))
    return grid.tiers[-1]


def _entry(path: Path, values: _Text | _Binary, tier: Tier) -> Interval:
    start = values.time()
    return interval(path, start, start if tier.points else values.time(), values.string())


def _tier_by_tier(path: Path, values: _Text | _Binary) -> Grid:
    grid = Grid((values.time(), values.time()), [], [])
    for _ in range(values.count() if values.exists() else 0):
        tier = _add_tier(values, grid)
        grid.tiers[-1] = tier._replace(intervals=tuple(_entry(path, values, tier) for _ in range(values.count())))
    if not values.finished():
        raise ValueError("it holds more than its sizes say")
    return grid


def _in_order_of_time(path: Path, values: _Text) -> Grid:
    grid = Grid((values.time(), values.time()), [], [])
    tiers = [_add_tier(values, grid) for _ in range(values.count())]
    entries: list[list[Interval]] = [[] for _ in tiers]
    while not values.finished():
        if not 1 <= (number := values.count()) <= len(tiers):
            raise ValueError(f"it has no tier {number}")
        entries[number - 1].append(_entry(path, values, tiers[number - 1]))
    return grid._replace(tiers=[tier._replace(intervals=tuple(own)) for tier, own in zip(tiers, entries)])


def read_grid(path: Path, encoding: str | None = None, *, as_typed: bool = False) -> Grid:
    data = read_bytes(path)
    try:
        if data.startswith(_BINARY):
            return _tier_by_tier(path, _Binary(data.removeprefix(_BINARY)))
        values = _Text(decode(data, path, encoding, as_typed=as_typed))
        if (file_type := values.string().lower()) == _CHRONOLOGICAL.lower():
            return _in_order_of_time(path, values)
        if not file_type.startswith("ootextfile") or values.string().lower() != "textgrid":
            raise ValueError("its first lines do not say that it is one")
        return _tier_by_tier(path, values)
    except ValueError as error:
        raise InputError(f"{path} is not a TextGrid: {error}. Open it in Praat and save it again.") from error


def read_textgrid(path: Path, encoding: str | None = None) -> list[Tier]:
    """All tiers in order, with point tiers and blank intervals."""
    return read_grid(path, encoding).as_read()

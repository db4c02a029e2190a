"""TextGrids in the four forms that Praat saves: text, short text, chronological text and binary. We write the first."""

import io
import re
import struct
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from ssa.errors import InputError
from ssa.storage.files import write_lines
from ssa.text.reading import decode, read_bytes
from ssa.transcript.formats import trigraphs
from ssa.transcript.layout import beside, speaker_tiers
from ssa.transcript.tiers import Interval, Seconds, Tier, interval
from ssa.transcript.transcript import Transcript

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
        return unicodedata.normalize("NFC", units.decode("utf-16-be"))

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


def _empty_tier(values: _Text | _Binary) -> Tier:
    kind = values.kind()
    if kind.lower() not in ("intervaltier", "texttier"):
        raise ValueError(f"{kind[:30]!r} stands where a tier should begin")
    name, _start, _end = values.string(), values.time(), values.time()
    return Tier(trigraphs.decoded(name), (), points=kind.lower() == "texttier")


def _entry(path: Path, values: _Text | _Binary, tier: Tier) -> Interval:
    start = values.time()
    return interval(path, start, start if tier.points else values.time(), trigraphs.decoded(values.string()))


def _tier_by_tier(path: Path, values: _Text | _Binary) -> list[Tier]:
    _start, _end = values.time(), values.time()
    tiers = []
    for _ in range(values.count() if values.exists() else 0):
        tier = _empty_tier(values)
        tiers.append(tier._replace(intervals=tuple(_entry(path, values, tier) for _ in range(values.count()))))
    if not values.finished():
        raise ValueError("it holds more than its sizes say")
    return tiers


def _in_order_of_time(path: Path, values: _Text) -> list[Tier]:
    _start, _end = values.time(), values.time()
    tiers = [_empty_tier(values) for _ in range(values.count())]
    entries: list[list[Interval]] = [[] for _ in tiers]
    while not values.finished():
        if not 1 <= (number := values.count()) <= len(tiers):
            raise ValueError(f"it has no tier {number}")
        entries[number - 1].append(_entry(path, values, tiers[number - 1]))
    return [tier._replace(intervals=tuple(intervals)) for tier, intervals in zip(tiers, entries)]


def read_textgrid(path: Path, encoding: str | None = None) -> list[Tier]:
    """All tiers in order, with point tiers and blank intervals."""
    data = read_bytes(path)
    try:
        if data.startswith(_BINARY):
            return _tier_by_tier(path, _Binary(data.removeprefix(_BINARY)))
        values = _Text(decode(data, path, encoding))
        if (file_type := values.string().lower()) == _CHRONOLOGICAL.lower():
            return _in_order_of_time(path, values)
        if not file_type.startswith("ootextfile") or values.string().lower() != "textgrid":
            raise ValueError("its first lines do not say that it is one")
        return _tier_by_tier(path, values)
    except ValueError as error:
        raise InputError(f"{path} is not a TextGrid: {error}. Open it in Praat and save it again.") from error


def _filled(intervals: Sequence[Interval], start: Seconds, end: Seconds) -> Iterator[Interval]:
    for entry in intervals:
        if entry.start > start:
            yield Interval(start, entry.start, "")
        yield entry
        start = entry.end
    if start < end:
        yield Interval(start, end, "")


def _quoted(text: str) -> str:
    return '"' + trigraphs.escaped(text).replace('"', '""') + '"'


def _number(time: Seconds) -> str:
    """Never with an exponent, which some readers refuse."""
    return text if "e" not in (text := repr(float(time))) else f"{time:.15f}"


def _tier_lines(tier: Tier, start: Seconds, end: Seconds) -> Iterator[str]:
    kind, entries = ("TextTier", "points") if tier.points else ("IntervalTier", "intervals")
    intervals = tier.intervals if tier.points else list(_filled(tier.intervals, start, end))
    yield from (
        f'class = "{kind}"',
        f"name = {_quoted(tier.name)}",
        f"xmin = {_number(start)}",
        f"xmax = {_number(end)}",
    )
    yield f"{entries}: size = {len(intervals)}"
    for number, (first, last, text) in enumerate(intervals, 1):
        yield f"{entries} [{number}]:"
        if tier.points:
            yield from (f"    number = {_number(first)}", f"    mark = {_quoted(text)}")
        else:
            yield from (f"    xmin = {_number(first)}", f"    xmax = {_number(last)}", f"    text = {_quoted(text)}")


def write_textgrid(path: Path, transcript: Transcript) -> None:
    """In Praat's long text format. An alignment has tiers of words and phones, and any other of turns and words."""
    pairs = (own[1:] if transcript.is_aligned else own[:2] for own in speaker_tiers(transcript))
    tiers = beside(transcript.tiers, [tier for pair in pairs if pair[0].intervals for tier in pair if tier.intervals])
    filled = [tier.intervals for tier in tiers if tier.intervals]
    start, end = (
        min([0, *(part[0].start for part in filled)]),
        max([transcript.duration, *(part[-1].end for part in filled)]),
    )
    lines = [
        'File type = "ooTextFile"',
        'Object class = "TextGrid"',
        "",
        f"xmin = {_number(start)} ",
        f"xmax = {_number(end)} ",
    ]
    lines += ["tiers? <exists> ", f"size = {len(tiers)} ", "item []: "]
    for number, tier in enumerate(tiers, 1):
        lines += [f"    item [{number}]:", *(f"        {line} " for line in _tier_lines(tier, start, end))]
    write_lines(path, lines)

"""Lines of `start end label`, as Audacity, HTK, TIMIT and Whisper's tables have them, and plain text."""

import re
from pathlib import Path, PurePosixPath

from ssa.errors import InputError
from ssa.text.reading import numbered_lines, read_text
from ssa.transcript.formats.subtitles import TIMING, parse_subtitles
from ssa.transcript.tiers import Interval, Tier, interval, untimed

PAUSES = frozenset(
    {"sil", "sp", "pau", "<sil>", "<p:>", "<p>", "<eps>", "!sil", "{sl}", "h#", "sent-start", "sent-end"}
)
Lines = list[tuple[int, str]]
_SECONDS = r"\d{1,9}(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_AUDACITY = re.compile(rf"({_SECONDS})(?:\s*;\s*|,\s*|\s+)({_SECONDS})(?:(?:\s*;|,|\s)\s*(.*))?")
_QUOTED_TIMES = re.compile(r'^"([\d.,]+)"([\t;,])"([\d.,]+)"')
_WHOLE_NUMBERS = re.compile(r"(\d{1,15})\s+(\d{1,15})\s+(.*)")
_HEADER = re.compile(r"\W?start\W+end\W+(?:text|label)\W?", re.IGNORECASE)
_SCORED = re.compile(r"(\S+)\s+-?\d+\.\d+(?:\s+(\S+)(?:\s+-?\d+\.\d+)?)?")  # a label, its score, and perhaps a word
_HTK_UNIT = 1e-7  # seconds
_FEWEST_SAMPLES = 3000  # more than any year
_SHORTEST_WORD = 0.02  # seconds, on average: times that give less count samples


def _is_audacity(lines: Lines) -> bool:
    """Spoken numbers must not pass for times. Audacity writes six decimals, and tabs."""
    rows = [match for _, line in lines if (match := _AUDACITY.fullmatch(line))]
    fractions = [len(re.sub(r"^\d+[.,]?", "", time)) for match in rows for time in match.group(1, 2)]
    tabbed = all("\t" in match[0] or ";" in match[0] for match in rows)
    labelled = any(match[3] for match in rows)
    fewest_decimals = 6 if not labelled else 1 if tabbed or len(rows) > 2 else 3
    return 2 * len(rows) >= len(lines) > 0 and max(fractions) >= fewest_decimals


def _audacity(path: Path, lines: Lines, unit: float) -> list[Tier]:
    labels = []
    for number, line in lines:
        if not (match := _AUDACITY.fullmatch(line)):
            raise InputError(
                f"{path}, line {number} is no label, unlike the others. Write a start, an end and the text."
            )
        start, end = (unit * float(time.replace(",", ".")) for time in match.group(1, 2))
        labels.append(interval(f"{path}, line {number}", start, end, match[3] or ""))
    regions = tuple(label for label in labels if label.end > label.start)
    points = tuple(label for label in labels if label.end == label.start)
    if not regions:
        return [Tier("text", (untimed(" ".join(point.text for point in points)),))]
    return [Tier("labels", regions), *([Tier("points", points, points=True)] if points else [])]


def _htk_words(rows: list[tuple[int, int, str]]) -> list[tuple[int, int, str]]:
    """HVite adds a score to each label; with phones as labels, the first phone of each word also names the word."""
    scored = [match for _, _, label in rows if (match := _SCORED.fullmatch(label))]
    if len(scored) < len(rows):
        return rows
    by_phones, words = any(match[2] for match in scored), list[tuple[int, int, str]]()
    for (start, end, _), match in zip(rows, scored):
        if match[2] or not by_phones or not words or match[1].lower() in PAUSES:
            words.append((start, end, match[2] or match[1]))
        else:
            words[-1] = words[-1][0], end, words[-1][2]
    return words


def _htk(path: Path, lines: Lines, *, labelled: bool) -> tuple[Interval, ...] | None:
    """None if the lines do not start with times. `labelled` files need not start at zero."""
    rows = [(int(m[1]), int(m[2]), m[3]) for _, line in lines if (m := _WHOLE_NUMBERS.fullmatch(line))]
    times = [time for row in rows for time in row[:2]]
    if 0 < len(rows) < len(lines) <= 2 * len(rows) and max(times) * _HTK_UNIT > 0.1 and labelled:
        number = next(number for number, line in lines if not _WHOLE_NUMBERS.fullmatch(line))
        raise InputError(f"{path}, line {number} is no label, unlike the others. Write a start, an end and the text.")
    if not rows or len(rows) < len(lines) or times[-1] < _FEWEST_SAMPLES or not (labelled or times[0] == 0):
        return None
    words = [row for row in _htk_words(rows) if row[2].lower() not in PAUSES]
    text = " ".join(label for _, _, label in words)
    if times[-1] * _HTK_UNIT < _SHORTEST_WORD * max(len(text.split()), 1):
        return (untimed(text),) if times == sorted(times) else None
    return tuple(interval(path, start * _HTK_UNIT, end * _HTK_UNIT, label) for start, end, label in words)


def _label_rows(lines: Lines) -> Lines:
    """Without Audacity's frequencies, and the empty rows and quotes that a spreadsheet adds."""
    rows = [(number, line) for number, line in lines if not line.startswith("\\") and line.strip(";,")]
    return [(number, _QUOTED_TIMES.sub(r"\1\2\3", line)) for number, line in rows]


def parse_labels(text: str, path: Path) -> list[Tier]:
    """The extension says nothing here, so the lines decide. Plain text is one interval without times."""
    lines = list(numbered_lines(text))
    if ">" in text and any(TIMING.fullmatch(line) for _, line in lines[:5]):
        return parse_subtitles(text, path)
    rows = _label_rows(lines)
    if header := next((place + 1 for place, (_, line) in enumerate(rows[:5]) if _HEADER.fullmatch(line)), 0):
        return _audacity(path, rows[header:], 1 if _is_audacity(rows[header:]) else 0.001)
    if _is_audacity(rows):
        return _audacity(path, rows, 1)
    if (labels := _htk(path, lines, labelled=path.suffix.lower() in (".lab", ".rec"))) is not None:
        return [Tier("words", labels)]
    return [Tier("text", (untimed(" ".join(line for _, line in lines)),))]


def read_labels(path: Path, encoding: str | None = None) -> list[Tier]:
    return parse_labels(read_text(path, encoding), path)


def read_master_labels(path: Path, encoding: str | None = None) -> list[Tier]:
    """HTK's MLF: for each recording a name in quotes, its labels, and a line with a full stop."""
    tiers, name, labels = [], None, Lines()
    for number, line in numbered_lines(read_text(path, encoding)):
        if name is None and len(line) > 2 and line[0] == line[-1] == '"':
            name, labels = PurePosixPath(line[1:-1].replace("\\", "/")).stem, []
        elif name is None and line.upper() != "#!MLF!#":
            raise InputError(
                f'{path}, line {number}: {line[:40]!r} stands where a name such as "*/a.lab" belongs. Add one.'
            )
        elif line == ".":
            words = untimed(" ".join(label for _, label in labels if label.lower() not in PAUSES))
            timed = _htk(path, labels, labelled=True)
            tiers.append(Tier("words", (words,) if timed is None else timed, recording=name))
            name = None
        else:
            labels.append((number, line))
    if name is not None:
        raise InputError(
            f"{path} ends inside the labels of {name}. Copy it again, or end them with a line with a full stop."
        )
    return tiers

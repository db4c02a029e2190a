"""The formats of NIST's scoring tools, each of which may hold many recordings: CTM, STM and trn."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from ssa import events
from ssa.errors import InputError
from ssa.storage.files import write_lines
from ssa.text.reading import read_lines
from ssa.transcript.tiers import Interval, Tier, interval, non_negative, untimed
from ssa.transcript.transcript import Transcript
from ssa.transcript.words import Token, Turn, as_tokens

Lines = list[tuple[int, str]]
_ID_LAST = re.compile(r"\(\s*([^\s()]+)(?:\s+-?\d+)?\s*\)$")  # PocketSphinx adds a score
_FRACTION = re.compile(r"\s\d*[.,]\d+\s")
_CHANNEL_NAMES = {"left": 0, "l": 0, "right": 1, "r": 1} | {letter: number for number, letter in enumerate("abcdefgh")}
_ALTERNATION = ("<ALT_BEGIN>", "<ALT>", "<ALT_END>")
_NO_SPEECH = ("ignore_time_segment_in_scoring", "inter_segment_gap", "excluded_region")


def content_lines(path: Path, encoding: str | None) -> Lines:
    return [(number, line) for number, line in read_lines(path, encoding) if not line.startswith(";;")]


def channel_numbers(names: Iterable[str]) -> dict[str, int | None]:
    """From 0, of `A`, `B`, `left` or `right`, or of numbers, which count from 1 unless one of them is 0."""
    listed = set(names)
    first = 0 if "0" in listed else 1
    known = _CHANNEL_NAMES | {str(number + first): number for number in range(64)}
    return {name: known.get(name.lower()) for name in listed}


def _tiers(rows: list[tuple[str, str, str | None, Interval]]) -> list[Tier]:
    """A tier for each recording, channel and speaker."""
    grouped = defaultdict(list)
    for recording, channel, speaker, entry in rows:
        grouped[recording, channel, speaker].append(entry)
    channels = channel_numbers(channel for _, channel, _ in grouped)
    return [
        Tier(speaker or "words", tuple(entries), speaker=speaker, channel=channels[channel], recording=recording)
        for (recording, channel, speaker), entries in grouped.items()
    ]


def _ctm_row(path: Path, number: int, line: str) -> tuple[str, str, None, Interval]:
    try:
        recording, channel, start, length, word, *_ = line.split()
        begin, span = non_negative(start), non_negative(length)
    except ValueError:
        raise InputError(f"{path}, line {number} is not CTM. Write `recording channel start duration word`.") from None
    return recording, channel, None, interval(f"{path}, line {number}", begin, begin + span, word)


def _first_alternatives(lines: Lines) -> Iterator[tuple[int, str]]:
    """Between <ALT_BEGIN> and <ALT_END>, each <ALT> starts another wording, and @ is none."""
    state = "<ALT_END>"
    for number, line in lines:
        word = "".join(line.split()[4:5]).upper()
        if word in _ALTERNATION:
            state = word
        elif state == "<ALT_END>" or (state == "<ALT_BEGIN>" and word != "@"):
            yield number, line


def looks_like_ctm(lines: Lines) -> bool:
    """Spoken digits have the look of CTM, but no fractions of a second."""
    lines = list(islice(_first_alternatives(lines), 5))
    try:
        rows = [_ctm_row(Path(), number, line) for number, line in lines]
    except InputError:
        return False
    return bool(rows) and any(_FRACTION.search(line) for _, line in lines)


def read_ctm(path: Path, encoding: str | None = None) -> list[Tier]:
    lines = content_lines(path, encoding)
    marks = [mark for _, line in lines if (mark := "".join(line.split()[4:5]).upper()) in _ALTERNATION]
    if marks and marks[-1] != "<ALT_END>":
        raise InputError(f"{path} ends inside an <ALT_BEGIN>. Close that with an <ALT_END> line.")
    if marks:
        events.caution(str(path), "where it offers several wordings (<ALT>), the first is taken. Put the best first.")
    return _tiers([_ctm_row(path, number, line) for number, line in _first_alternatives(lines)])


def read_stm(path: Path, encoding: str | None = None) -> list[Tier]:
    rows: list[tuple[str, str, str | None, Interval]] = []
    for number, line in content_lines(path, encoding):
        try:
            recording, channel, speaker, start, end, *words = line.split()
            times = non_negative(start), non_negative(end)
        except ValueError:
            raise InputError(
                f"{path}, line {number} is not STM. Write `recording channel speaker start end words`."
            ) from None
        labelled = bool(words) and re.fullmatch(r"<(?!unk>)[^<>]*>", words[0], re.IGNORECASE) is not None
        text = " ".join(words[labelled:])
        if speaker.lower() not in _NO_SPEECH and text.lower() not in _NO_SPEECH:
            rows.append((recording, channel, speaker, interval(f"{path}, line {number}", *times, text)))
    return _tiers(rows)


def trn_fields(line: str) -> tuple[str, str] | None:
    """The id and the words of `words (id)`."""
    last = _ID_LAST.search(line)
    return (last[1], " ".join(re.sub("</?s>", " ", line[: last.start()]).split())) if last else None


def trn_lines(path: Path, lines: Lines) -> Iterator[tuple[int, str, str]]:
    """Each line's number, id and words, without the `(2)` of a pronunciation."""
    for number, line in lines:
        if not (fields := trn_fields(line)):
            raise InputError(f"{path}, line {number} does not end with (utterance-id). Add the id.")
        yield number, fields[0], re.sub(r"(?<=\S)\(\d+\)", "", fields[1])


def read_trn(path: Path, encoding: str | None = None) -> list[Tier]:
    lines = trn_lines(path, content_lines(path, encoding))
    return [Tier("text", (untimed(text),), recording=name) for _, name, text in lines]


def write_ctm(path: Path, *transcripts: Transcript, phones: bool = False, confidence: bool = True) -> None:
    """Lines of `recording channel start duration token [confidence]`, sorted as sclite wants them."""

    def tokens(turn: Turn) -> list[Token]:
        return turn.phones if phones else [t for word in turn.words for t in word.spoken or as_tokens([word])]

    turns = ((turn.ctm_source or (own.recording, "1"), turn) for own in transcripts for turn in own.turns)
    rows = sorted((*source, token.start, token) for source, turn in turns for token in tokens(turn))
    write_lines(
        path,
        (
            f"{recording} {channel} {start:.3f} {round(token.end, 3) - round(start, 3):.3f} {token.text}"
            + f" {token.confidence:.3f}" * confidence
            for recording, channel, start, token in rows
        ),
    )

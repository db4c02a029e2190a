"""What people write in a transcript that nobody said: speaker labels, time stamps and remarks.

What is surely markup is dropped. What may be either gets a silent reading beside its spoken ones, so that the audio
can choose.
"""

import re
from collections import Counter
from collections.abc import Iterator

from ssa.text.orthography.words import UNKNOWN, Tokenizer, Written

_CLOCK = r"\d{1,2}:[0-5]\d"
_STAMP = rf"{_CLOCK}:[0-5]\d(?:[.,:;-]\d+)?|{_CLOCK}[.,]\d{{2,3}}"
_EVENTS = (
    "laugh|chuckl|giggl|cough|sigh|sniff|sneez|gasp|groan|breath|inhal|exhal|clears? throat|applau|music|noise|"
    "paus|silence|cry|cries|sob|whisper"
)
_EVENT = rf"(?:\w+ )?(?:{_EVENTS})(?:e|s|es|ed|ing|bing|ter|se)?(?: \w+)?"
_SURELY_MARKUP = re.compile(
    rf"[\[(<#]\s*(?:{_STAMP}|{_CLOCK})(?:\s*(?:-+>?|–)\s*(?:{_STAMP}|{_CLOCK}))?\s*[\])>#]:?"
    rf"|(?<![\w:])(?:{_STAMP})(?!\w):?|\bspeaker[ _]?(?:\d+|[a-z])\s?:",
    re.IGNORECASE,
)
_REMARK = re.compile(rf"\({_EVENT}\.?\)|\{{{_EVENT}\}}|\*{_EVENT}\*", re.IGNORECASE)
_LABEL = re.compile(
    r"(?:^|(?<=[.?!…\"”)\]] ))[ \t>-]*((?:(?i:mrs?|ms|dr|prof)\. )?[^\W\d][\w'-]*(?: [\w'-]+){0,2}):(?=\s)",
    re.MULTILINE,
)
_NOT_WRITTEN_DOWN = re.compile(
    r"\((inaudible|unintelligible|indistinct|unclear|crosstalk|untranscribed|\?+|x{2,})\)\W*", re.IGNORECASE
)
_FULL_STOP = re.compile(r"[.?!…。？！।][\"'”’»)]*$")
_TITLE = re.compile(r"\b(Mrs?|Ms|Dr|St|Prof|[A-HJ-Z])\.$")
_LONGEST_REMARK = 4  # pieces


def _keeps_its_colon(typed: str, tokenizer: Tokenizer) -> bool:
    """Then the colon is a letter, and the word no speaker's label."""
    return not tokenizer.orthography.is_of_format_2 and any(word[-1] == ":" for word in tokenizer(typed))


def without_sure_markup(text: str) -> str:
    """A label in capitals, where a line or sentence starts, is sure unless the whole text is in capitals."""
    text = _REMARK.sub("\n", _SURELY_MARKUP.sub("\n", text))
    if text.isupper():
        return text
    return _LABEL.sub(lambda label: "\n" if label[1].isupper() else label[0], text)


def _in_brackets(typed: list[str]) -> Iterator[int]:
    for first in (i for i, piece in enumerate(typed) if piece.startswith("(")):
        ends = [i for i in range(first, min(first + _LONGEST_REMARK, len(typed))) if ")" in typed[i]]
        yield from range(first, ends[0] + 1) if ends else ()


def _in_labels(typed: list[str], text: str) -> Iterator[tuple[int, bool]]:
    """Pieces of what looks like a name before a colon, and whether it comes up again."""
    names = {f"{name}:" for name in _LABEL.findall(text) if not any(word.islower() for word in name.split())}
    counts = Counter(piece for piece in typed if piece.endswith(":") and not piece[0].islower())
    for last in (i for i, piece in enumerate(typed) if piece in counts):
        size = next((n for n in (4, 3, 2, 1) if " ".join(typed[max(0, last + 1 - n) : last + 1]) in names), 0)
        recurs = counts[typed[last]] > 1
        yield from ((i, recurs) for i in range(max(0, last + 1 - (size or recurs)), last + 1))


def _perhaps_markup(typed: list[str], text: str) -> dict[int, bool]:
    """By the number of each such piece, whether it is likelier to be markup than speech."""
    clocks = [i for i, piece in enumerate(typed) if re.fullmatch(_CLOCK, piece)]
    times = [int(typed[i].replace(":", "")) for i in clocks]
    running = len(times) > 2 and times == sorted(times)
    return dict.fromkeys(_in_brackets(typed), False) | dict(_in_labels(typed, text)) | dict.fromkeys(clocks, running)


def spoken_pieces(text: str, tokenizer: Tokenizer) -> list[Written]:
    """The pieces of a transcript, less its markup. `(inaudible)` and the like stand for any sound."""
    if not any(sign in text for sign in ":({*"):
        return tokenizer.written(text)
    text = without_sure_markup(text)
    pieces = tokenizer.written(text)
    for number, likely in _perhaps_markup([piece.typed for piece in pieces], text).items():
        typed, readings = pieces[number]
        if _NOT_WRITTEN_DOWN.fullmatch(typed):
            pieces[number] = Written(typed, ((UNKNOWN,),))
        elif () not in readings and not _keeps_its_colon(typed, tokenizer):
            pieces[number] = Written(typed, ((), *readings) if likely else (*readings, ()))
    return pieces


def ends_sentence(typed: str) -> bool:
    return bool(_FULL_STOP.search(typed)) and not _TITLE.search(typed)

"""Reading what another recogniser made of the speech: CTM or plain text."""

import bisect
import math
import re
from collections import defaultdict
from collections.abc import Container
from pathlib import Path

from ssa import events
from ssa.corpus.layouts.paths import as_id, walk
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.search.results import Hypothesis, Token
from ssa.text.lexicon import Lexicon
from ssa.text.reading import read_lines
from ssa.text.words import UNKNOWN

_ALWAYS = (-math.inf, math.inf)  # the times of a word that has none
_ID_LAST = re.compile(r"(.*?)\s*\((\S+)(?: -?\d+)?\)")
_FRACTION = re.compile(r"\s\d*[.,]\d+\s")
_VARIANT = re.compile(r"(?<=\w)\(\d+\)")
Lines = list[tuple[int, str]]


def _ctm_fields(line: str) -> tuple[str, str, Token] | None:
    try:
        recording, channel, start, length, word, *_ = line.split()
        begin, span = float(start.replace(",", ".")), float(length.replace(",", "."))
    except ValueError:
        return None
    return (recording, channel, Token(word, begin, begin + span)) if 0 <= begin < math.inf and span >= 0 else None


def _from_ctm(path: Path, lines: Lines, speech: Speech) -> dict[str, list[Token]]:
    """A line names a recording, or an utterance from whose start its times count."""
    by_name: dict[str, list[tuple[Token, str]]] = defaultdict(list)
    for number, line in lines:
        if not (fields := _ctm_fields(line)):
            raise InputError(f"{path}, line {number} is not CTM. Write `recording channel start duration word`.")
        by_name[fields[0]].append((fields[2], fields[1].translate(str.maketrans("ABab", "1212"))))
    for rows in by_name.values():
        rows.sort(key=lambda row: row[0].start + row[0].end)
    recognized = {}
    for utterance in speech.utterances:
        if utterance.recording and utterance.id in by_name:
            recognized[utterance.id] = [
                t._replace(start=t.start + utterance.start, end=t.end + utterance.start)
                for t, _ in by_name[utterance.id]
            ]
        elif (name := _known_as(utterance.recording_id, utterance, by_name)) is not None:
            rows, times = by_name[name], (utterance.start, utterance.end or math.inf)
            first, end = (
                bisect.bisect_left(rows, time, key=lambda row: (row[0].start + row[0].end) / 2) for time in times
            )
            recognized[utterance.id] = [
                t
                for t, channel in rows[first:end]
                if utterance.channel is None or channel == str(utterance.channel + 1)
            ]
    return recognized


def _known_as(name: str, utterance: Utterance, known: Container[str]) -> str | None:
    """By its id, or by its file's name if the id is not `speaker-name` for want of a name of its own."""
    stem = as_id(utterance.file.stem)
    names = (name,) if name == f"{utterance.speaker}-{stem}" else (name, stem, f"{stem}{utterance.file.suffix}")
    return next((candidate for candidate in names if candidate in known), None)


def _texts(path: Path, speech: Speech, encoding: str | None) -> dict[str, list[Token]]:
    if path.is_dir():
        files = {
            as_id(spelling): file
            for file in walk(path)
            if file.suffix.lower() == ".txt"
            for spelling in (file.stem, f"{file.parent.name}-{file.stem}")
        }
        names = {u.id: _known_as(u.id, u, files) for u in speech.utterances}
        texts = {
            utterance_id: " ".join(line for _, line in read_lines(files[name], encoding))
            for utterance_id, name in names.items()
            if name
        }
        return {name: [Token(text, *_ALWAYS)] for name, text in texts.items()}
    lines = [(number, line) for number, line in read_lines(path, encoding) if not line.startswith(";;")]
    # Spoken digits have the look of CTM, but no fractions of a second.
    timed = all(_ctm_fields(line) for _, line in lines[:5]) and any(_FRACTION.search(line) for _, line in lines[:5])
    if path.suffix.lower() == ".ctm" or timed:
        return _from_ctm(path, lines, speech)
    keyed: dict[str, list[Token]] = defaultdict(list)
    for _, line in lines:
        # PocketSphinx and sclite put the id last, in brackets.
        name, text = (last[2], last[1]) if (last := _ID_LAST.fullmatch(line)) else (*line.split(maxsplit=1), "")[:2]
        keyed[name].append(Token(text, *_ALWAYS))
    names = {u.id: _known_as(u.id, u, keyed) for u in speech.utterances}
    if len(names) == 1 and not any(names.values()):  # the bare transcript of the one recording
        return {speech.utterances[0].id: [Token(line, *_ALWAYS) for _, line in lines]}
    return {utterance_id: keyed[name] for utterance_id, name in names.items() if name}


def read_output(
    path: Path, speech: Speech, lexicon: Lexicon, unit: str = "word", encoding: str | None = None
) -> dict[str, Hypothesis]:
    """By utterance id, with case, punctuation and numerals normalised as in transcripts.

    `path` is a CTM, a file of `id words` lines, a folder with a text file for each recording, or the plain
    transcript of a corpus's only recording.
    """
    if not path.exists():
        raise InputError(f"partner={path} does not exist. Give a model's folder, a CTM or a text file.")
    if not (found := _texts(path, speech, encoding)):
        raise InputError(
            f"{path} names none of the utterances, such as {speech.utterances[0].id}. Use the corpus's ids in it."
        )
    for utterance in (utterance for utterance in speech.utterances if utterance.id not in found):
        events.caution(utterance.id, f"{path} has nothing for it, so that partner confirms none of its words.")

    def words(text: str) -> list[str]:
        if unit == "phone":
            return text.split()
        return [lexicon.display(word) for word in lexicon.tokenize(_VARIANT.sub("", text)) if word != UNKNOWN]

    return {
        name: Hypothesis([token._replace(text=word) for token in tokens for word in words(token.text)])
        for name, tokens in found.items()
    }

"""A table as JSON, with a record for each utterance: NeMo's manifests and Hugging Face's `metadata.jsonl`."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ssa.corpus.layouts import Layout
from ssa.corpus.layouts.paths import is_audio
from ssa.corpus.layouts.rows import columns, utterances_in
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.text.reading import composed, glimpse, read_text
from ssa.text.tables import Row

SUFFIXES = (".json", ".jsonl", ".ndjson", ".json.gz", ".jsonl.gz")
_BETWEEN = re.compile(r"[\s,\[\]]*")
_FIELD = re.compile(r'"([^"\n]{1,40})"\s*:\s*"([^"\n]*)"')


def records(path: Path, encoding: str | None) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each object with the number of its line, whether they stand one to a line or in a list."""
    text, decoder = read_text(path, encoding), json.JSONDecoder(strict=False)
    number, counted, place = 1, 0, 0
    while (place := _BETWEEN.match(text, place).end()) < len(text):  # type: ignore[union-attr]
        number, counted = number + text.count("\n", counted, place), place
        try:
            record, place = decoder.raw_decode(text, place)
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", "a value is too large")
            raise InputError(f"{path}, line {number} is not JSON ({cause}). Write it again.") from error
        if not isinstance(record, dict):
            raise InputError(f'{path}, line {number} is no record. Write one such as {{"audio": …}} on each line.')
        yield number, record


def _cell(value: Any) -> str:
    """Hugging Face writes audio as a record with a path."""
    value = value.get("path") if isinstance(value, dict) else value
    return "" if value is None else composed(str(value)).strip()


def _row(number: int, record: dict[str, Any]) -> Row:
    values = list(record.values())
    return number, {key: cell for key, place in columns(record).items() if (cell := _cell(values[place]))}


def lists_audio(path: Path) -> bool:
    """By its start alone, so that a manifest with a fault further on is reported rather than passed over."""
    head = glimpse(path) if path.name.lower().endswith(SUFFIXES) else ""
    named = any("audio" in columns([key]) and is_audio(Path(value)) for key, value in _FIELD.findall(head))
    return named and not re.search(r'"(?:sources|recording_id)"\s*:', head)  # those are Lhotse's


def read(path: Path, encoding: str | None) -> list[Utterance]:
    return utterances_in(path, [_row(number, record) for number, record in records(path, encoding)])


def parts(root: Path) -> dict[str, Path]:
    """A file that is named after a recording describes only that one."""
    files = sorted(root.iterdir())
    recordings = {name for path in filter(is_audio, files) for name in (path.stem, path.name)}
    return {path.name: path for path in files if path.stem not in recordings and lists_audio(path)}


LAYOUT = Layout(lambda path, _: lists_audio(path), lambda path, _, encoding: read(path, encoding), parts)

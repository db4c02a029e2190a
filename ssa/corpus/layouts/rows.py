"""From the rows of a table, however it was stored, to utterances."""

import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from ssa import events
from ssa.corpus.layouts.paths import as_id, locate, name_files
from ssa.corpus.utterances import Seconds, Utterance
from ssa.errors import InputError
from ssa.text.tables import Row
from ssa.transcript.formats.nist import channel_numbers
from ssa.transcript.tiers import clock_seconds

AUDIO_FOLDERS = ("", "clips", "wavs", "wav", "audio", "audios")
_TIMES = {
    "start": ("start", "starttime", "begin", "begintime", "onset", "offset"),
    "end": ("end", "endtime", "stop"),
    "duration": ("duration", "dur", "length"),
}
_HEADINGS = {
    "audio": (
        *("audio", "path", "filename", "file", "filepath", "audiopath", "audiofile", "wav", "wavfilename"),
        *("audiofilepath", "audiofilename", "wavpath", "wavfile"),
    ),
    "text": ("text", "sentence", "transcript", "transcription", "normalizedtext", "wrd"),
    "speaker": ("speaker", "speakerid", "speakername", "clientid", "spk", "spkid"),
    "id": ("id", "utteranceid", "uttid"),
    "channel": ("channel",),
    "part": ("split",),
    **{key: tuple(n + unit for n in names for unit in ("", "s", "sec", "seconds")) for key, names in _TIMES.items()},
    **{f"{key} in ms": tuple(n + unit for n in names for unit in ("ms", "msec")) for key, names in _TIMES.items()},
}


def columns(headings: Iterable[str]) -> dict[str, int]:
    """The place of each column that has a meaning."""
    names = [re.sub(r"[\W_]", "", heading.lower()) for heading in headings]
    found = {key: [names.index(name) for name in known if name in names] for key, known in _HEADINGS.items()}
    places = {key: known[0] for key, known in found.items() if known}
    for unit in ("", " in ms"):  # after an onset, the offset is the end
        if names and names[places.get(f"start{unit}", 0)].startswith("onset") and len(found[f"start{unit}"]) > 1:
            places.setdefault(f"end{unit}", found[f"start{unit}"][-1])
    return places


def _seconds(path: Path, row: Row, key: str) -> Seconds | None:
    number, cells = row
    cell, unit = (cells[key], 1) if key in cells else (cells.get(f"{key} in ms"), 1000)
    try:
        if cell is None or 0 <= clock_seconds(cell) < math.inf:
            return None if cell is None else clock_seconds(cell) / unit
    except ValueError:
        pass
    raise InputError(f"{path}, line {number}: {cell!r} is not a time. Write it in seconds, such as 12.5.")


def span_of(path: Path, row: Row, *, has_starts: bool) -> tuple[Seconds, Seconds | None] | None:
    """None for the whole file. In a table without any starts, a duration only describes the file."""
    start, end = _seconds(path, row, "start"), _seconds(path, row, "end")
    if end is None and (start is not None or has_starts) and (length := _seconds(path, row, "duration")):
        end = (start or 0) + length
    if start is not None and end is not None and end < start:
        raise InputError(f"{path}, line {row[0]} ends at {end:g} s, before it starts. Correct its times.")
    return None if start is None and end is None else (start or 0.0, end)


def _channels(path: Path, rows: Sequence[Row]) -> dict[str, int | None]:
    channels = channel_numbers({cells["channel"] for _, cells in rows if "channel" in cells})
    if odd := sorted(name for name, channel in channels.items() if channel is None):
        events.caution(str(path), f"its channel column holds {odd[0]!r}, so it is not used. Write 1 or 2, or A or B.")
    return {} if odd else channels


def _check_filled(path: Path, rows: Sequence[Row]) -> None:
    needed = ("audio", "speaker") if any("speaker" in cells for _, cells in rows) else ("audio",)
    for number, key in ((number, key) for number, cells in rows for key in needed if key not in cells):
        raise InputError(f"{path}, line {number} has nothing in the {key} column. Fill it in or remove the row.")


def utterances_in(path: Path, rows: Sequence[Row]) -> list[Utterance]:
    _check_filled(path, rows)
    root, channels = path.parent, _channels(path, rows)
    folders = [*(root / name for name in AUDIO_FOLDERS), root.absolute().parent, Path()]
    files = {name: locate(name, folders) for name in {cells["audio"] for _, cells in rows}}  # many rows may share one
    audio = [files[cells["audio"]] for _, cells in rows]
    speakers = [as_id(cells.get("speaker", root.absolute().name)) for _, cells in rows]
    has_starts = any("start" in cells or "start in ms" in cells for _, cells in rows)
    utterances = []
    for row, file, speaker, name in zip(rows, audio, speakers, name_files(audio, speakers)):
        cells, span = row[1], span_of(path, row, has_starts=has_starts)
        channel, (start, end) = channels.get(cells.get("channel", "")), span or (0.0, None)
        own_name = name + f"-{cells.get('channel')}" * (len(channels) > 1 and channel is not None)
        utterance_id = as_id(cells.get("id", f"{own_name}-{round(100 * start):07d}" if span else own_name))
        recording = name if span or own_name != name else None
        text, part = cells.get("text"), cells.get("part")
        utterances.append(Utterance(utterance_id, speaker, file, text, start, end, channel, recording, part=part))
    return utterances

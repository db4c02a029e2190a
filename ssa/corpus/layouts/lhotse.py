"""Lhotse manifests: recordings with supervisions, or cuts."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ssa import events
from ssa.corpus.layouts import Layout
from ssa.corpus.layouts.kaldi import command_source
from ssa.corpus.layouts.paths import as_id, locate
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.text.reading import read_lines

Record = dict[str, Any]


def is_manifest(path: Path) -> bool:
    return path.name.endswith((".jsonl", ".jsonl.gz"))


def parts(root: Path) -> dict[str, Path]:
    """The manifest that leads each part; cuts win over supervisions, and those over bare recordings."""
    found = {}
    for kind in ("recordings", "supervisions", "cuts"):
        for path in sorted(filter(is_manifest, root.glob(f"*{kind}*"))):
            before, _, after = re.sub(r"\.jsonl.*", "", path.name).partition(kind)
            found[f"{before.rstrip('_-')}{after}".strip("_-") or "all"] = path
    return found


def _records(path: Path, encoding: str | None) -> Iterator[Record]:
    for number, line in read_lines(path, encoding):
        try:
            yield json.loads(line)
        except json.JSONDecodeError as error:
            raise InputError(f"{path}, line {number} is not JSON ({error.msg}). Write it again.") from error


def _utterance(folders: Sequence[Path], recording: Record | None, supervision: Record, offset: float) -> Utterance:
    name = as_id(supervision["id"])
    speaker = as_id(str(supervision.get("speaker") or name))
    text = supervision.get("text")
    try:
        if recording is None:
            raise InputError(f"no manifest has its recording {supervision['recording_id']}. Add it.")
        if recording.get("transforms"):
            raise InputError("its recording has transforms, which are not applied. Save the transformed audio.")
        channel = supervision.get("channel", 0)
        wanted = channel[0] if isinstance(channel, list) else channel
        source = next((s for s in recording["sources"] if wanted in s["channels"]), recording["sources"][0])
        if source["type"] not in ("file", "command"):
            raise InputError(f"its audio is of type {source['type']}, which is not read. Save it as a file.")
        file, picked = command_source(source["source"]) if source["type"] == "command" else (source["source"], None)
    except InputError as error:
        events.set_aside(name, str(error))
        return Utterance(name, speaker, None, text)
    if picked is None and not isinstance(channel, list) and wanted in source["channels"]:
        picked = source["channels"].index(wanted)
    start = float(offset) + float(supervision.get("start", 0.0))
    end = start + float(supervision["duration"])
    if not math.isfinite(end):
        raise ValueError(f"{name} runs from {start} to {end}")
    return Utterance(name, speaker, locate(file, folders), text, start, end, picked, as_id(recording["id"]))


def read(path: Path, encoding: str | None) -> list[Utterance]:
    folders, utterances = [path.parent, *path.absolute().parents[1:3], Path()], []
    try:
        recordings = {}
        if "supervisions" in path.name:
            beside = path.with_name(path.name.replace("supervisions", "recordings"))
            recordings = {record["id"]: record for record in _records(beside, encoding)}
        for record in _records(path, encoding):
            if "recording_id" in record:
                utterances.append(_utterance(folders, recordings.get(record["recording_id"]), record, 0.0))
            else:
                recording = record if "sources" in record else record["recording"]
                whole = {"id": record["id"], "duration": record["duration"], "channel": record.get("channel", 0)}
                for supervision in record.get("supervisions") or [whole]:
                    utterances.append(_utterance(folders, recording, supervision, record.get("start", 0.0)))
    except (KeyError, TypeError, AttributeError, IndexError, ValueError) as error:
        raise InputError(
            f"{path} is not a manifest of recordings, supervisions or plain cuts ({error!r}). Write it with Lhotse."
        ) from error
    return utterances


LAYOUT = Layout(
    lambda path, _: is_manifest(path) and path.is_file(), lambda path, _, encoding: read(path, encoding), parts
)

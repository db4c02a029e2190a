"""Lhotse manifests: recordings with supervisions, or cuts."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ssa import events
from ssa.corpus.layouts import Layout, json_lines
from ssa.corpus.layouts.conversions import command_source
from ssa.corpus.layouts.paths import as_id, locate
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.text.reading import composed

Record = dict[str, Any]


def is_manifest(path: Path) -> bool:
    return path.name.endswith((".jsonl", ".jsonl.gz")) and path.is_file() and not json_lines.lists_audio(path)


def parts(root: Path) -> dict[str, Path]:
    """The manifest that leads each part; cuts win over supervisions, and those over bare recordings."""
    found = {}
    for kind in ("recordings", "supervisions", "cuts"):
        for path in sorted(filter(is_manifest, root.glob(f"*{kind}*"))):
            before, _, after = re.sub(r"\.jsonl.*", "", path.name).partition(kind)
            found[f"{before.rstrip('_-')}{after}".strip("_-") or "all"] = path
    return found


def _channels(record: Record) -> list[int]:
    channel = record.get("channel", 0)
    return channel if isinstance(channel, list) else [channel]


def _source(recording: Record, channels: list[int]) -> tuple[str, int | None]:
    """The file that has these channels, or the first of them, and which of its own channels is meant."""
    if others := [step["name"] for step in recording.get("transforms") or () if step["name"] != "Resample"]:
        raise InputError(
            f"its recording has transforms ({others[0]}), which are not applied. Save the transformed audio."
        )
    source = next((s for s in recording["sources"] if channels[0] in s["channels"]), recording["sources"][0])
    if source["type"] not in ("file", "command"):
        raise InputError(f"its audio is of type {source['type']}, which is not read. Save it as a file.")
    file, picked = command_source(source["source"]) if source["type"] == "command" else (source["source"], None)
    present = [channel for channel in channels if channel in source["channels"]]
    if present and (len(present) < len(channels) or 1 < len(present) < len(source["channels"])):
        events.caution(recording["id"], f"of its channels {channels}, only the first is read. Mix them into one file.")
    alone = len(present) == 1 or 0 < len(present) < len(source["channels"])
    return file, source["channels"].index(present[0]) if picked is None and alone else picked


def _utterance(folders: Sequence[Path], recording: Record | None, supervision: Record, offset: float) -> Utterance:
    name = as_id(supervision["id"])
    speaker = as_id(str(supervision.get("speaker") or name))
    text = None if supervision.get("text") is None else composed(supervision["text"])
    try:
        if recording is None:
            raise InputError(f"no manifest has its recording {supervision['recording_id']}. Add it.")
        file, picked = _source(recording, _channels(supervision))
    except InputError as error:
        events.set_aside(name, str(error))
        return Utterance(name, speaker, None, text)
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
            recordings = {record["id"]: record for _, record in json_lines.records(beside, encoding)}
        for _, record in json_lines.records(path, encoding):
            if "recording_id" in record:
                utterances.append(_utterance(folders, recordings.get(record["recording_id"]), record, 0.0))
            else:
                recording = record if "sources" in record else record["recording"]
                whole = {"id": record["id"], "duration": record["duration"], "channel": _channels(record)}
                # A cut of one channel is heard on that channel, whatever its supervisions were written for.
                own = {"channel": record["channel"]} if isinstance(record.get("channel"), int) else {}
                for supervision in record.get("supervisions") or [whole]:
                    utterances.append(_utterance(folders, recording, supervision | own, record.get("start", 0.0)))
    except (KeyError, TypeError, AttributeError, IndexError, ValueError, OverflowError) as error:
        raise InputError(
            f"{path} is not a manifest of recordings, supervisions or plain cuts ({error!r}). Write it with Lhotse."
        ) from error
    return utterances


LAYOUT = Layout(lambda path, _: is_manifest(path), lambda path, _, encoding: read(path, encoding), parts)

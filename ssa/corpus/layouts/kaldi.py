"""Kaldi data folders: `wav.scp`, and optionally `text`, `utt2spk`, `segments` and `reco2file_and_channel`."""

import math
import shlex
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ssa import events
from ssa.corpus.layouts import Layout
from ssa.corpus.layouts.conversions import command_source
from ssa.corpus.layouts.paths import locate
from ssa.corpus.utterances import Seconds, Utterance
from ssa.errors import InputError
from ssa.storage.files import write_lines
from ssa.text.reading import read_keyed
from ssa.transcript.formats.nist import channel_numbers


class _Segment(NamedTuple):
    recording: str
    start: Seconds = 0.0
    end: Seconds | None = None
    channel: int | None = None


def _segment(path: Path, name: str, line: str) -> _Segment:
    """As in Kaldi's extract-segments, an end of -1 is the end of the file, and channels count from 0."""
    try:
        recording, first, last, *rest = line.split()
        start, end = float(first), float(last)
        channel = channel_numbers({"0", *rest[:1]})[rest[0]] if rest else None
        if (0 <= start < end < math.inf or (0 <= start < math.inf and end == -1)) and (channel is None) != bool(rest):
            return _Segment(recording, start, None if end == -1 else end, channel)
    except ValueError:
        pass
    raise InputError(
        f"{path} gives `{line}` for {name}. Write the recording, its start, a later end, and perhaps a channel from 0."
    )


def _ctm_names(path: Path, encoding: str | None) -> dict[str, tuple[str, str]]:
    names = {}
    for recording, line in read_keyed(path, encoding).items() if path.exists() else ():
        if len(fields := line.split()) != 2:
            raise InputError(f"{path} gives `{line}` for {recording}. Write the file's name and its channel, A or B.")
        names[recording] = fields[0], fields[1]
    return names


def _sides(sources: dict[str, str], ctm_names: dict[str, tuple[str, str]]) -> dict[str, int | None]:
    """The channels of recordings that have one file as their source, and differ only in reco2file_and_channel."""
    sharing: dict[str, dict[str, str]] = defaultdict(dict)
    for recording in ctm_names.keys() & sources.keys():
        sharing[sources[recording]][recording] = ctm_names[recording][1]
    calls = [sides for sides in sharing.values() if len(set(sides.values())) > 1]
    return {recording: channel_numbers(sides.values())[side] for sides in calls for recording, side in sides.items()}


def read(root: Path, encoding: str | None) -> list[Utterance]:
    def table(name: str) -> dict[str, str]:
        return read_keyed(root / name, encoding) if (root / name).exists() else {}

    sources, texts, speakers, segments = map(table, ("wav.scp", "text", "utt2spk", "segments"))
    ctm_names = _ctm_names(root / "reco2file_and_channel", encoding)
    folders, sides = [root, *root.absolute().parents[:2], Path()], _sides(sources, ctm_names)
    utterances = []
    for name in segments or sources:
        try:
            recording, start, end, channel = (
                _segment(root / "segments", name, segments[name]) if segments else _Segment(name)
            )
            if recording not in sources:
                raise InputError(f"its recording {recording} is not in {root / 'wav.scp'}. Add it there.")
            source = sources[recording]
            file, picked = command_source(source) if source.endswith("|") else (source, None)
        except InputError as error:
            events.set_aside(name, str(error))
            # It stays in the corpus, so that its words count as errors.
            utterances.append(Utterance(name, speakers.get(name, name), None, texts.get(name)))
            continue
        if name not in speakers and (root / "utt2spk").exists():
            events.caution(name, f"{root / 'utt2spk'} lacks it, so it is a speaker of its own.")
        speaker = speakers.get(name, recording if channel is None else f"{recording}-{channel}")
        channel = next((known for known in (picked, channel, sides.get(recording)) if known is not None), None)
        whole = Utterance(name, speaker, locate(file, folders), texts.get(name), ctm_name=ctm_names.get(recording))
        utterances.append(
            replace(whole, start=start, end=end, channel=channel, recording=recording if segments else None)
        )
    for name in sorted(texts.keys() - (segments or sources).keys()):
        events.set_aside(name, f"{root / 'text'} has a transcript for it, but there is no audio. Add it to wav.scp.")
        utterances.append(Utterance(name, speakers.get(name, name), None, texts[name]))
    return utterances


def write(root: Path, utterances: Sequence[Utterance]) -> None:
    """Write utterances, each with its times and text, as a data folder."""
    ordered = sorted(utterances, key=lambda utterance: utterance.id)
    channels: dict[str, set[int | None]] = defaultdict(set)
    for utterance in ordered:
        channels[utterance.recording_id].add(utterance.channel)

    def source(utterance: Utterance) -> str:
        path = str(utterance.file.absolute())
        if utterance.channel is None or len(channels[utterance.recording_id]) > 1:
            return path
        return f"sox {shlex.quote(path)} -t wav - remix {utterance.channel + 1} |"

    def segment(u: Utterance) -> str:
        channel = f" {u.channel}" * (u.channel is not None and len(channels[u.recording_id]) > 1)
        return f"{u.id} {u.recording_id} {u.start:.3f} {u.end or -1:.3f}{channel}"

    speakers: dict[str, list[str]] = {}
    for utterance in ordered:
        speakers.setdefault(utterance.speaker, []).append(utterance.id)
    write_lines(root / "wav.scp", sorted({f"{u.recording_id} {source(u)}" for u in ordered}))
    write_lines(root / "segments", map(segment, ordered))
    write_lines(root / "text", (f"{u.id} {u.text}" for u in ordered))
    write_lines(root / "utt2spk", (f"{u.id} {u.speaker}" for u in ordered))
    write_lines(root / "spk2utt", (" ".join([name, *ids]) for name, ids in sorted(speakers.items())))


LAYOUT = Layout(lambda path, _: path.name == "wav.scp", lambda path, _, encoding: read(path.parent, encoding))

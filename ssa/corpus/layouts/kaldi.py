"""Kaldi data folders: `wav.scp`, and optionally `text`, `utt2spk` and `segments`."""

import math
import shlex
from collections.abc import Sequence
from pathlib import Path

from ssa import events
from ssa.corpus.layouts import Layout
from ssa.corpus.layouts.paths import is_audio, locate
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.files import write_lines
from ssa.text.reading import read_keyed

# Options that change only the container, rate or depth, and whether each takes a value.
_HARMLESS = {
    "flac": dict.fromkeys(("-c", "-d", "-s", "-cd", "-dc", "-cds", "-dcs", "--decode", "--stdout", "--silent"), False),
    "sox": dict.fromkeys(("-t", "-r", "-b", "-e", "-c", "rate"), True) | dict.fromkeys(("-", "-q", "-D", "-G"), False),
    "sph2pipe": {"-f": True, "-p": False},
}


def command_source(command: str) -> tuple[str, int | None]:
    """The file and channel that a conversion command would read. The command is never run."""
    try:
        program, *arguments = shlex.split(command.removesuffix("|")) or [""]
    except ValueError:
        program, arguments = command, []
    name, files, channel = Path(program).name, [], None
    understood, rest = name in _HARMLESS, iter(arguments)
    for argument in rest if understood else ():
        if (name, argument) in (("sph2pipe", "-c"), ("sox", "remix")):
            number = next(rest, "")
            understood &= number.isdecimal() and int(number) > 0
            channel = int(number) - 1 if understood else None
        elif argument in _HARMLESS[name]:
            if _HARMLESS[name][argument]:
                next(rest, None)
        elif is_audio(Path(argument)):
            files.append(argument)
        else:
            understood = False
    if not understood or len(files) != 1:
        raise InputError(
            f"its audio comes from the command `{command}`, and commands are never run; only plain flac, sox "
            "and sph2pipe conversions are understood. Run it yourself and list the file that it makes."
        )
    return files[0], channel


def _segment(path: Path, name: str, fields: Sequence[str]) -> tuple[str, float, float | None]:
    try:
        recording, start, end = fields[0], float(fields[1]), float(fields[2])
        if 0 <= start < end < math.inf or (start >= 0 and end == -1):
            return recording, start, None if end == -1 else end
    except (IndexError, ValueError):
        pass
    raise InputError(f"{path} gives `{' '.join(fields)}` for {name}. Write the recording, its start and a later end.")


def read(root: Path, encoding: str | None) -> list[Utterance]:
    def table(name: str) -> dict[str, str]:
        return read_keyed(root / name, encoding) if (root / name).exists() else {}

    sources, texts, speakers, segments = map(table, ("wav.scp", "text", "utt2spk", "segments"))
    folders = [root, *root.absolute().parents[:2], Path()]
    utterances = []
    for name in segments or sources:
        try:
            recording, start, end = (
                _segment(root / "segments", name, segments[name].split()) if segments else (name, 0.0, None)
            )
            if recording not in sources:
                raise InputError(f"its recording {recording} is not in {root / 'wav.scp'}. Add it there.")
            source = sources[recording]
            file, channel = command_source(source) if source.endswith("|") else (source, None)
        except InputError as error:
            events.set_aside(name, str(error))
            # It stays in the corpus, so that its words count as errors.
            utterances.append(Utterance(name, speakers.get(name, name), None, texts.get(name)))
            continue
        if name not in speakers and (root / "utt2spk").exists():
            events.caution(name, f"{root / 'utt2spk'} lacks it, so it is a speaker of its own.")
        speaker, audio = speakers.get(name, recording), locate(file, folders)
        utterances.append(
            Utterance(name, speaker, audio, texts.get(name), start, end, channel, recording if segments else None)
        )
    for name in sorted(texts.keys() - (segments or sources).keys()):
        events.set_aside(name, f"{root / 'text'} has a transcript for it, but there is no audio. Add it to wav.scp.")
        utterances.append(Utterance(name, speakers.get(name, name), None, texts[name]))
    return utterances


def write(root: Path, utterances: Sequence[Utterance]) -> None:
    """Write utterances, each with its times and text, as a data folder."""
    ordered = sorted(utterances, key=lambda utterance: utterance.id)

    def source(utterance: Utterance) -> str:
        path = str(utterance.file.absolute())
        return (
            path if utterance.channel is None else f"sox {shlex.quote(path)} -t wav - remix {utterance.channel + 1} |"
        )

    speakers: dict[str, list[str]] = {}
    for utterance in ordered:
        speakers.setdefault(utterance.speaker, []).append(utterance.id)
    write_lines(root / "wav.scp", sorted({f"{u.recording_id} {source(u)}" for u in ordered}))
    write_lines(root / "segments", (f"{u.id} {u.recording_id} {u.start:.3f} {u.end or -1:.3f}" for u in ordered))
    write_lines(root / "text", (f"{u.id} {u.text}" for u in ordered))
    write_lines(root / "utt2spk", (f"{u.id} {u.speaker}" for u in ordered))
    write_lines(root / "spk2utt", (" ".join([name, *ids]) for name, ids in sorted(speakers.items())))


LAYOUT = Layout(lambda path, _: path.name == "wav.scp", lambda path, _, encoding: read(path.parent, encoding))

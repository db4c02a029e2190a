"""CMU Sphinx: `NAME.fileids` and `.transcription`, in `etc/` with the audio under `wav/`, or beside the audio."""

import re
from pathlib import Path

from ssa import events
from ssa.corpus.layouts import Layout
from ssa.corpus.layouts.paths import as_id, locate
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.text.reading import read_lines


def parts(root: Path) -> dict[str, Path]:
    flat = (path for path in root.glob("*.fileids") if path.with_suffix(".transcription").exists())
    return {path.stem: path for path in sorted(root.glob("etc/*.fileids")) or sorted(flat)}


def read(fileids: Path, encoding: str | None) -> list[Utterance]:
    above = fileids.parent.parent if fileids.parent.name else fileids.absolute().parent.parent
    root = above if fileids.absolute().parent.name == "etc" else fileids.parent
    transcription = fileids.with_suffix(".transcription")
    texts: dict[str, list[str]] = {}
    for number, line in read_lines(transcription, encoding) if transcription.exists() else ():
        match = re.fullmatch(r"(.*)\(([^()]+)\)", line)
        if not match:
            raise InputError(f"{transcription}, line {number} does not end with (utterance-id). Add the id.")
        text = re.sub(r"(?<=\S)\(\d+\)|</?s>", "", match[1])
        texts.setdefault(Path(match[2].strip()).name.lower(), []).append(" ".join(text.split()))
    paths = [Path(line.replace("\\", "/")) for _, line in read_lines(fileids, encoding)]
    repeats = len({path.name for path in set(paths)}) < len(set(paths))
    utterances = []
    for path in paths:
        speaker = as_id(path.parent.name or root.absolute().name)
        waiting = texts.get(path.name.lower())
        name = as_id(f"{speaker}-{path.name}" if repeats else path.name)
        audio = locate(str(path), [root / "wav", root, above / "wav", above])
        utterances.append(Utterance(name, speaker, audio, waiting.pop(0) if waiting else None))
    for name in (name for name, waiting in texts.items() if waiting):
        events.set_aside(name, f"{transcription} has a transcript for it, but {fileids.name} lacks it. Add it there.")
    return utterances


LAYOUT = Layout(
    lambda path, _: path.suffix == ".fileids" and path.is_file(), lambda path, _, encoding: read(path, encoding), parts
)

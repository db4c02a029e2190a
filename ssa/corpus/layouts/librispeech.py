"""LibriSpeech: `SPEAKER/CHAPTER/`, with the chapter's transcripts in one `.trans.txt`."""

from collections.abc import Sequence
from pathlib import Path

from ssa.corpus.layouts import Layout
from ssa.corpus.layouts.paths import as_id, is_audio
from ssa.corpus.utterances import Utterance
from ssa.text.reading import read_keyed


def is_transcript(path: Path) -> bool:
    return path.name.endswith(".trans.txt")


def read(files: Sequence[Path], encoding: str | None) -> list[Utterance]:
    texts = {
        (path.parent, name): text
        for path in filter(is_transcript, files)
        for name, text in read_keyed(path, encoding).items()
    }
    audio = [((path.parent, path.stem), path) for path in filter(is_audio, files)]
    audio += [(key, key[0] / f"{key[1]}.flac") for key in texts.keys() - {key for key, _ in audio}]
    return [Utterance(as_id(key[1]), as_id(key[1].split("-")[0]), path, texts.get(key)) for key, path in audio]


LAYOUT = Layout(lambda _, files: any(map(is_transcript, files)), lambda _, files, encoding: read(files, encoding))

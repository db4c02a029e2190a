"""A folder for each speaker, with each transcript named after its audio. TIMIT, VCTK and LibriTTS are of this kind."""

import re
from collections.abc import Sequence
from pathlib import Path

from ssa.corpus.layouts import Layout
from ssa.corpus.layouts.pairing import Transcripts, is_audio_folder
from ssa.corpus.layouts.paths import as_id, is_audio, name_files
from ssa.corpus.utterances import Utterance

_DIALECT_REGION = re.compile(r"dr[1-8]", re.IGNORECASE)
_LIBRITTS = re.compile(r"(\d+)_\d+_\d{6}_\d{6}")


def _speaker(root: Path, audio: Path, transcripts: Transcripts) -> str:
    """The first folder below `root` that is named after a person."""
    if libritts := _LIBRITTS.fullmatch(audio.stem):
        return libritts[1]
    folders = audio.relative_to(root).parts[:-1]
    if len(folders) > 1 and _DIALECT_REGION.fullmatch(folders[-2]):
        return folders[-1]
    for depth, name in enumerate(folders):
        if is_audio_folder(name) and transcripts.has_text_folder(root.joinpath(*folders[:depth])):
            folders = folders[:depth] + folders[depth + 1 :]
            break
    return as_id(folders[0] if folders else root.absolute().name)


def _recordings(files: Sequence[Path]) -> list[Path]:
    """Without the `SA1.WAV.wav` that was converted from a `SA1.WAV` beside it."""
    audio = set(filter(is_audio, files))
    return [path for path in files if path in audio and path.with_suffix("") not in audio]


def read(root: Path, files: Sequence[Path], encoding: str | None) -> list[Utterance]:
    """An utterance for each recording. Its transcript is still `unread`, and may turn out to hold several."""
    audio, transcripts = _recordings(files), Transcripts(root, files, encoding)
    speakers = [_speaker(root, path, transcripts) for path in audio]
    utterances = [
        Utterance(name, speaker, path, unread=tuple(transcripts.of(path)))
        for path, speaker, name in zip(audio, speakers, name_files(audio, speakers))
    ]
    transcripts.report_unpaired()
    return utterances


def _read_folder_or_recording(path: Path, files: Sequence[Path], encoding: str | None) -> list[Utterance]:
    if path.is_dir():
        return read(path, files, encoding)
    beside = Transcripts(path.parent, sorted(filter(Path.is_file, path.parent.iterdir())), encoding)
    return [Utterance(as_id(path.stem), as_id(path.parent.absolute().name), path, unread=tuple(beside.of(path)))]


LAYOUT = Layout(lambda path, _: path.is_dir() or is_audio(path), _read_folder_or_recording)

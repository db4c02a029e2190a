"""A folder for each speaker, with each transcript named after its audio. TIMIT, VCTK and LibriTTS are of this kind."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from ssa.corpus.audio import AUDIO_SUFFIXES, SOUND_SUFFIXES
from ssa.corpus.layouts import Layout
from ssa.corpus.layouts.links import Links
from ssa.corpus.layouts.pairing import Transcripts, is_audio_folder
from ssa.corpus.layouts.paths import as_id, folded, is_audio, name_files
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.transcript import formats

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
    """Without the video that a sound file was taken from, or the `SA1.WAV.wav` that was made of a `SA1.WAV`."""
    audio = list(filter(is_audio, files))
    names, best = set(map(str, audio)), dict[str, int]()
    ranked = [(os.path.splitext(path)[0], AUDIO_SUFFIXES.index(path.suffix.lower()), path) for path in audio]
    for stem, rank, _ in ranked:
        best[stem] = min(rank, best.get(stem, rank))
    return [
        path for stem, rank, path in ranked if stem not in names and (rank < len(SOUND_SUFFIXES) or rank == best[stem])
    ]


def read(root: Path, files: Sequence[Path], encoding: str | None) -> list[Utterance]:
    """An utterance for each recording. Its transcript is still `unread`, and may turn out to hold several."""
    audio, transcripts = _recordings(files), Transcripts(root, files, encoding)
    places = [*audio, *transcripts.recordings_elsewhere.values()]
    audio, speakers = (
        [*audio, *transcripts.recordings_elsewhere],
        [_speaker(root, path, transcripts) for path in places],
    )
    utterances = [
        Utterance(name, speaker, path, unread=tuple(transcripts.of(path)))
        for path, speaker, name in zip(audio, speakers, name_files(audio, speakers))
    ]
    transcripts.report_unpaired()
    return utterances


def _recording_of(annotation: Path, beside: Sequence[Path], encoding: str | None) -> Path:
    recordings = _recordings(beside)
    named = (audio for audio in recordings if folded(audio.stem) == folded(annotation.stem))
    if audio := next(named, None) or Links(annotation.parent, recordings, encoding).recording_of(annotation):
        return audio
    links = ", ".join(formats.linked_media(annotation, encoding))
    lack = f"none of the recordings that it links to is there ({links})" if links else "it links to no recording"
    raise InputError(f"No audio file has the name of {annotation}, and {lack}. Put its recording beside it.")


def _read_folder_or_recording(path: Path, files: Sequence[Path], encoding: str | None) -> list[Utterance]:
    if path.is_dir():
        return read(path, files, encoding)
    files = sorted(filter(Path.is_file, path.parent.iterdir()))
    audio = path if is_audio(path) else _recording_of(path, files, encoding)
    unread = Transcripts(path.parent, files, encoding).of(audio)
    unread = unread if audio == path else [path, *(other for other in unread if other.suffix.lower() == ".rttm")]
    return [Utterance(as_id(audio.stem), as_id(path.parent.absolute().name), audio, unread=tuple(unread))]


LAYOUT = Layout(
    lambda path, _: path.is_dir() or is_audio(path) or path.suffix.lower() in formats.TIERED, _read_folder_or_recording
)

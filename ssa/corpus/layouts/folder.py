"""A folder for each speaker, with each transcript beside its audio as `.txt`, `.lab` or `.TextGrid`."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from praatio.utilities import textgrid_io
from praatio.utilities.errors import PraatioException

from ssa import events
from ssa.corpus.layouts import Layout
from ssa.corpus.layouts.paths import as_id, is_audio, name_files
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.text.reading import read_lines, read_text

_TRANSCRIPTS = (".textgrid", ".lab", ".txt")  # later ones win
_NOT_TRANSCRIPTS = re.compile(r"readme|licen[cs]e|lexicon|synthetic|script|sentences|pool", re.IGNORECASE)
_TIMED_LABEL = re.compile(r"(\d+)\s+(\d+)\s+(.*)")
_OTHER_AUDIO = (".m4a", ".aac", ".mp4", ".webm", ".wma", ".amr", ".3gp", ".caf")
_WORD_TIER = re.compile(r"(.+?)(?: - \d+)? - words")
_FEWEST_SAMPLES = 3000  # more than any year
_LONGEST_GAP = 0.3  # seconds between two words of one utterance
Interval = tuple[float, float, str]


def _key(path: Path) -> tuple[Path, str]:
    return path.parent, unicodedata.normalize("NFC", path.stem).lower()


def _plain_text(path: Path, encoding: str | None) -> str:
    lines = [line for _, line in read_lines(path, encoding)]
    timed = [match for line in lines if (match := _TIMED_LABEL.fullmatch(line))]
    times = [int(time) for match in timed for time in match.group(1, 2)]
    # HTK labels and TIMIT prompts start with two times, in samples or less. Spoken digits must not pass for those.
    has_times = len(timed) == len(lines) > 0 and times == sorted(times) and times[-1] >= _FEWEST_SAMPLES
    if has_times and (times[0] == 0 or path.suffix.lower() == ".lab"):
        return " ".join(match[3] for match in timed if match[3] not in ("sil", "sp"))
    return " ".join(lines)


def _runs(words: list[Interval]) -> list[Interval]:
    runs: list[Interval] = []
    for start, end, text in words:
        if runs and start - runs[-1][1] <= _LONGEST_GAP:
            runs[-1] = runs[-1][0], end, f"{runs[-1][2]} {text}"
        else:
            runs.append((start, end, text))
    return runs


def _from_textgrid(utterance: Utterance, path: Path, encoding: str | None) -> list[Utterance]:
    """A `words` tier is one transcript, and in a tier `NAME - words` each run of words is an utterance.

    Otherwise each interval is an utterance, and each tier a speaker.
    """
    try:
        tiers = textgrid_io.parseTextgridStr(read_text(path, encoding), False)["tiers"]
        spoken = {
            tier["name"]: [(float(start), float(end), text) for start, end, text in tier["entries"] if text.strip()]
            for tier in tiers
            if tier["class"] == "IntervalTier" and not tier["name"].lower().endswith(("phones", "phone"))
        }
    except (PraatioException, ValueError, IndexError, KeyError, AttributeError) as error:
        raise InputError(f"{path} is not a TextGrid ({error}). Save it from Praat as a text file.") from error
    for name, intervals in spoken.items():
        if name.lower() in ("words", "word"):
            return [replace(utterance, text=" ".join(text for _, _, text in intervals))]
    by_words = [(match[1], words) for name, words in spoken.items() if (match := _WORD_TIER.fullmatch(name))]
    if by_words:
        spoken = {
            name: [run for other, words in by_words if other == name for run in _runs(words)] for name, _ in by_words
        }
    spoken = {name: intervals for name, intervals in spoken.items() if intervals}
    pieces = []
    for name, intervals in spoken.items():
        speaker, stem = (as_id(name), f"{utterance.id}-{as_id(name)}") if len(spoken) > 1 else (None, utterance.id)
        for start, end, text in intervals:
            utterance_id = f"{stem}-{round(100 * start):07d}"
            pieces.append(
                replace(
                    utterance,
                    id=utterance_id,
                    speaker=speaker or utterance.speaker,
                    text=text,
                    start=start,
                    end=end,
                    recording=utterance.id,
                )
            )
    return pieces or [utterance]


def read(root: Path, files: Sequence[Path], encoding: str | None) -> list[Utterance]:
    audio = list(filter(is_audio, files))
    transcripts = {_key(path): path for suffix in _TRANSCRIPTS for path in files if path.suffix.lower() == suffix}
    speakers = [
        as_id(path.relative_to(root).parts[0] if path.parent != root else root.absolute().name) for path in audio
    ]
    utterances = []
    for path, speaker, name in zip(audio, speakers, name_files(audio, speakers)):
        utterance = Utterance(name, speaker, path)
        transcript = transcripts.get(_key(path)) or transcripts.get((path.parent, path.name.lower()))
        try:
            if transcript and transcript.suffix.lower() == ".textgrid":
                utterances += _from_textgrid(replace(utterance, transcript=transcript), transcript, encoding)
            else:
                utterances.append(replace(utterance, text=_plain_text(transcript, encoding) if transcript else None))
        except InputError as error:
            events.set_aside(name, str(error))
            utterances.append(replace(utterance, unreadable_text=True))
    readable = set(map(_key, audio))
    for path in (unread := [path for path in files if path.suffix.lower() in _OTHER_AUDIO]):
        if _key(path) not in readable:
            events.set_aside(str(path), f"{path.suffix} files cannot be read. Convert it to WAV or FLAC.")
    with_audio = readable | set(map(_key, unread)) | {(path.parent, path.name.lower()) for path in audio}
    folders = {path.parent for path in audio}
    for key, path in transcripts.items():
        if key not in with_audio and path.parent in folders and not _NOT_TRANSCRIPTS.match(path.name):
            events.set_aside(str(path), "no audio file has its name. Add the audio, or rename or delete this file.")
    return utterances


def _read_folder_or_recording(path: Path, files: Sequence[Path], encoding: str | None) -> list[Utterance]:
    if path.is_dir():
        return read(path, files, encoding)
    names = path.stem.lower(), path.name.lower()
    beside = [other for other in path.parent.iterdir() if other.stem.lower() in names and not is_audio(other)]
    return read(path.parent, [path, *beside], encoding)


LAYOUT = Layout(lambda path, _: path.is_dir() or is_audio(path), _read_folder_or_recording)

"""LibriSpeech's sentences joined into their chapters again, with transcripts that are right or have planted faults."""

import random
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

import ssa
from ssa.corpus.audio import read_audio
from ssa.corpus.utterances import Seconds, Utterance
from ssa.storage.files import write_lines

RATE = 16_000
LEFT_OUT, ADDED = 0.1, 0.05  # shares of the sentences


class Line(NamedTuple):
    """A sentence of a chapter's transcript."""

    sentence: Utterance
    offset: Seconds | None  # where it starts in the chapter; None if it was added, and is not said there


class Chapter(NamedTuple):
    name: str
    speaker: str
    audio: Path
    lines: list[Line]

    @property
    def text(self) -> str:
        return "\n".join(line.sentence.text or "" for line in self.lines)


def _joined(sentences: list[Utterance], audio: Path) -> list[Line]:
    """The audio is written once, with the sentences' offsets beside it."""
    if not (kept := audio.with_suffix(".npy")).exists():
        parts = [read_audio(sentence, RATE).numpy().clip(-1, 1) for sentence in sentences]
        audio.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(audio, np.concatenate(parts), RATE, "PCM_16")
        np.save(kept, np.cumsum([0, *map(len, parts[:-1])]) / RATE)
    return list(map(Line, sentences, np.load(kept).tolist()))


def read_chapters(corpus: Path, out: Path) -> list[Chapter]:
    chapters = []
    for name, group in groupby(ssa.read_corpus(corpus).utterances, lambda u: u.id.rpartition("-")[0]):
        sentences, audio = list(group), out / "chapter-audio" / f"{name}.wav"
        chapters.append(Chapter(name, sentences[0].speaker, audio, _joined(sentences, audio)))
    return chapters


def with_faults(chapters: Sequence[Chapter], seed: int = 0) -> list[Chapter]:
    """Sentences are left out of the text at random, and those of other speakers are added."""
    chance, faulty = random.Random(seed), []
    for chapter in chapters:
        others = [line.sentence for other in chapters if other.speaker != chapter.speaker for line in other.lines]
        lines = []
        for line in chapter.lines:
            lines += [Line(chance.choice(others), None)] * (chance.random() < ADDED)
            lines += [line] * (chance.random() >= LEFT_OUT)
        faulty.append(chapter._replace(lines=lines or chapter.lines))
    return faulty


def end_to_end(chapters: Sequence[Chapter], seconds: Seconds, audio: Path) -> Chapter:
    """One recording of the chapters in turn, and round again, until it is that long."""
    lines, written = [], 0
    with soundfile.SoundFile(audio, "w", RATE, 1, "PCM_16") as file:
        for number in range(10**6):
            chapter, room = chapters[number % len(chapters)], round(seconds * RATE) - written
            samples = soundfile.read(chapter.audio, room, dtype="int16")[0]
            for sentence, offset in chapter.lines:
                if offset is not None and offset * RATE >= room:
                    break
                lines.append(Line(sentence, None if offset is None else offset + written / RATE))
            file.write(samples)
            if (written := written + len(samples)) >= seconds * RATE:
                break
    return Chapter(audio.stem, "many", audio, lines)


def as_corpus(chapters: Sequence[Chapter], folder: Path) -> Path:
    """A Kaldi data folder, so that every version of the text shares the audio and its cached features."""
    write_lines(folder / "wav.scp", (f"{chapter.name} {chapter.audio}" for chapter in chapters))
    write_lines(folder / "utt2spk", (f"{chapter.name} {chapter.speaker}" for chapter in chapters))
    write_lines(folder / "text", (f"{chapter.name} {' '.join(chapter.text.split())}" for chapter in chapters))
    return folder

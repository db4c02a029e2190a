"""Utterances, and corpora of them."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from ssa.transcript.tiers import Seconds as Seconds
from ssa.transcript.transcript import Original


@dataclass(frozen=True, slots=True)
class Utterance:
    """A stretch of one speaker's speech in an audio file."""

    id: str
    speaker: str
    audio: Path | None  # None if the corpus names none that can be read, which has been reported
    text: str | None = None  # as the user wrote it; None if there is no transcript
    start: Seconds = 0.0
    end: Seconds | None = None  # None for the end of the file
    channel: int | None = None  # from 0; None mixes the channels
    recording: str | None = None  # the file's id, if it holds several utterances
    whole: str | None = None  # the id of the long utterance that this piece was cut from
    unreadable_text: bool = False  # it has a transcript that could not be read, which has been reported
    ctm_name: tuple[str, str] | None = None  # the file and channel, if the corpus has its own names for them
    transcript: Path | None = None  # the timed file that it came from
    unread: tuple[Path, ...] = ()  # from a layout: the files that may hold its transcript, the preferred one first
    part: str | None = None  # from a layout: such as train, if one table lists all parts of the corpus
    originals: tuple[Original, ...] = ()  # the TextGrid and the ELAN file of its recording
    is_segment: bool = False  # somebody marked it in one of those, so its transcript is to be one piece
    is_gap: bool = False  # nobody marked it, so it may hold no speech. It has no speaker if it could be anybody's
    is_unnamed: bool = False  # its speaker is a voice that was found, with a label in the place of a name

    @property
    def file(self) -> Path:
        assert self.audio, "utterances without audio never get as far as being read"
        return self.audio

    @property
    def has_text(self) -> bool:
        """An empty transcript is rather one that nobody has written yet."""
        return bool(self.text and not self.text.isspace())

    @property
    def recording_id(self) -> str:
        return self.recording or self.id

    @property
    def ctm_source(self) -> tuple[str, str]:
        """The first two fields of its lines in a CTM."""
        return self.ctm_name or (self.recording_id, str((self.channel or 0) + 1))


@dataclass(frozen=True)
class Corpus:
    """Utterances in id order, with the lexicon and language model that lie beside them."""

    path: Path
    utterances: tuple[Utterance, ...]
    lexicon: Path | None = None
    language_model: Path | None = None
    synthetic: bool = False

    @property
    def speakers(self) -> dict[str, list[Utterance]]:
        return by_speaker(self.utterances)

    def only(self, utterances: Iterable[Utterance]) -> "Corpus":
        return replace(self, utterances=tuple(sorted(utterances, key=lambda utterance: utterance.id)))


def by_speaker(utterances: Iterable[Utterance]) -> dict[str, list[Utterance]]:
    grouped = defaultdict(list)
    for utterance in utterances:
        grouped[utterance.speaker].append(utterance)
    return dict(sorted(grouped.items()))


def sharing_audio(utterances: Iterable[Utterance], others: Iterable[Utterance]) -> list[Utterance]:
    """Those of `utterances` that overlap one of the `others` in the same channel of the same file."""
    spans = defaultdict(list)
    for other in (other for other in others if other.audio):
        spans[other.file.resolve(), other.channel].append((other.start, other.end or math.inf))

    def is_shared(own: Utterance) -> bool:
        near = spans.get((own.file.resolve(), own.channel), ())
        return any(start < (own.end or math.inf) and own.start < end for start, end in near)

    return [utterance for utterance in utterances if utterance.audio and is_shared(utterance)]

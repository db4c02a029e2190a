"""Finding the turns of recordings, short enough to transcribe, with or without a model."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile

from ssa import events
from ssa.corpus.audio import AudioError, open_recording, read_audio, sample_rate
from ssa.corpus.corrections.store.turns import StoredTurn, Turns, left_open
from ssa.corpus.utterances import Corpus, Utterance
from ssa.diarization.gaps import with_speech_of_gaps
from ssa.diarization.naming import labels
from ssa.diarization.turns import with_turns
from ssa.features.pauses import find_cuts
from ssa.studio.editing.library import Recording

OPENING = 60.0  # seconds
_LONGEST, _PAUSE, _SHIFT = 12.0, 0.4, 0.01  # seconds of a turn; of a pause at which a longer one is cut; of a frame


def _turns_of(utterance: Utterance, recording: Recording) -> Iterator[StoredTurn]:
    """A segment that somebody marked stays whole."""
    start, end = utterance.start, min(utterance.end or recording.seconds, recording.seconds)
    edges = [start, end]
    if end - start > _LONGEST and not utterance.is_segment:
        with suppress(AudioError):  # it is reported when it is recognised
            samples, size = read_audio(utterance, rate := sample_rate(utterance.file)).numpy(), round(_SHIFT * rate)
            energy = np.log(samples[: len(samples) // size * size].reshape(-1, size).var(1) + 1e-10)
            edges[1:1] = (start + cut * size / rate for cut in find_cuts(energy, size / rate, _PAUSE, _LONGEST)[1:-1])
    like = StoredTurn(recording.id, start, end, utterance.speaker, utterance.channel)
    return (like.between(*span) for span in pairwise(edges) if span[0] < span[1])


def opening_turns(recording: Recording) -> list[StoredTurn]:
    """Those of its first minute, to work on while the rest is divided. That will also tell whose they are."""
    with tempfile.TemporaryDirectory() as folder, events.collected(), open_recording(recording.file) as file:
        size, path = min(round(OPENING * file.rate), file.frames), Path(folder, "opening.wav")
        soundfile.write(path, np.concatenate(list(file.blocks(0, size, size))), file.rate, "FLOAT")
        found = with_turns(Corpus(path, (Utterance("opening", "opening", path),))).utterances
        turns = [turn._replace(speaker="") for own in found for turn in _turns_of(own, recording)]
    return [turn for turn in turns if turn.end < OPENING - 1]


def found_turns(recordings: Sequence[Recording], num_speakers: int | None, taken: set[str]) -> list[StoredTurn]:
    """One voice has one label in all these recordings. It is none of the labels `taken`, which other voices have."""
    corpus = Corpus(recordings[0].file.parent, tuple(u for own in recordings for u in own.utterances))
    named, by_file = set(corpus.speakers), {own.file: own for own in recordings}
    corpus = with_speech_of_gaps(corpus)
    corpus = with_turns(corpus.only(u for u in corpus.utterances if not u.has_text), num_speakers)
    turns = [t for u in events.track(corpus.utterances, "Cutting at pauses") for t in _turns_of(u, by_file[u.file])]
    unnamed = sorted({u.speaker for u in corpus.utterances if u.is_unnamed}, key=lambda name: (len(name), name))
    names = dict(zip(unnamed, labels(taken | named)))
    return [turn._replace(speaker=names.get(turn.speaker, turn.speaker)) for turn in turns]


def _speaker_of(turn: StoredTurn, found: Sequence[StoredTurn]) -> str:
    """The one who speaks most of it, or else nearest to it."""
    shares = [(other.speaker, min(turn.end, other.end) - max(turn.start, other.start)) for other in found]
    seconds = Counter[str]()
    for name, shared in shares:
        seconds[name] += round(1000 * max(shared, 0))
    return max(shares, key=lambda share: (seconds[share[0]], share[1]))[0]


def add_turns(store: Turns, recordings: Sequence[Recording], found: Sequence[StoredTurn], *, is_all: bool) -> None:
    """Around the turns that are there already. Of those, only a speaker who was not known is filled in."""
    by_recording: dict[str, list[StoredTurn]] = {recording.id: [] for recording in recordings}
    for turn in found:
        by_recording[turn.recording].append(turn)
    with store.changing():
        for name, own in by_recording.items():
            there = store.of(name)
            for turn in (turn for turn in there if not turn.speaker and own):
                store.write(turn._replace(speaker=_speaker_of(turn, own)))
            for turn in own:
                for part in left_open([turn], there) if any(map(turn.overlaps, there)) else [turn]:
                    store.write(part)
            store.database.rows("UPDATE recordings SET is_divided = ? WHERE id = ?", is_all, name)

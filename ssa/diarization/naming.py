"""Names for the voices that were found: those of known people, and otherwise one label for each voice."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy
from torch import Tensor

from ssa import sharing
from ssa.corpus.utterances import Corpus, Utterance
from ssa.diarization.voiceprints import ENOUGH, unlikeness, voiceprint, voiceprints
from ssa.features.cache import audio_key
from ssa.storage.cache import Cached
from ssa.storage.tensors import Stored
from ssa.transcript.timeline import Span

# The most `unlikeness` for a name, and for a shared label. A wrong name misleads more than two labels for one voice do.
SURELY, _PROBABLY = 0.15, 0.25


class _Voice(NamedTuple):
    """In one recording."""

    turns: list[Utterance]
    print: Tensor
    seconds: float

    @property
    def recording(self) -> str:
        return self.turns[0].recording_id


def turn_of(like: Utterance, speaker: str, span: Span, *, is_unnamed: bool = False) -> Utterance:
    """A stretch of the recording of `like`."""
    name = f"{like.recording_id}-{speaker}-{round(1000 * span[0]):08d}"
    timed = replace(like, id=name, recording=like.recording_id, start=span[0], end=span[1], text=None, is_gap=False)
    return replace(timed, speaker=speaker, is_unnamed=is_unnamed)


def labels(taken: Container[str]) -> Iterator[str]:
    return (label for number in count(1) if (label := f"speaker{number}") not in taken)


def _voice(turns: list[Utterance], cache: Path | None) -> _Voice:
    def stored() -> Stored:
        mean, seconds = voiceprint(turns)
        return Stored({"seconds": seconds}, {"mean": mean})

    found = Cached(cache, "labels", "voiceprint", list(map(audio_key, turns))).get(stored)
    return _Voice(turns, found.tensors["mean"], found.description["seconds"])


def _unnamed_voices(corpus: Corpus, cache: Path | None) -> list[_Voice]:
    """In the order in which they first speak."""
    grouped = defaultdict[tuple[str, str], list[Utterance]](list)
    for own in sorted((u for u in corpus.utterances if u.is_unnamed), key=lambda u: (u.recording_id, u.start)):
        grouped[own.recording_id, own.speaker].append(own)
    return list(sharing.in_turn(lambda turns: _voice(turns, cache), list(grouped.values()), "Comparing voices"))


def _people(voices: Sequence[_Voice], known: Mapping[str, Tensor], corpus: Corpus) -> dict[int, str]:
    """By the place of each voice that is surely a known person's. Nobody is two voices of one recording."""
    present, found = {(u.recording_id, u.speaker) for u in corpus.utterances if not u.is_unnamed}, dict[int, str]()
    distances = unlikeness(np.stack([voice.print for voice in voices]), np.stack(list(known.values())))
    for place in distances.min(1).argsort().tolist():
        voice, name = voices[place], list(known)[distances[place].argmin()]
        if distances[place].min() <= SURELY and voice.seconds >= ENOUGH and (voice.recording, name) not in present:
            present.add((voice.recording, name))
            found[place] = name
    return found


def _groups(voices: Sequence[_Voice]) -> list[int]:
    """A number for each. Those of different recordings that all sound alike share one."""
    if len(voices) < 2:
        return [1] * len(voices)
    prints, recordings = np.stack([voice.print for voice in voices]), np.array([voice.recording for voice in voices])
    distances = np.where(recordings[:, None] == recordings, 2, unlikeness(prints, prints))
    tree = scipy.cluster.hierarchy.complete(distances[np.triu_indices(len(voices), 1)])
    return list(scipy.cluster.hierarchy.fcluster(tree, _PROBABLY, "distance").tolist())


def with_names(corpus: Corpus, known: Mapping[str, Tensor] | None = None, cache: Path | None = None) -> Corpus:
    """Each speaker who `is_unnamed` is compared with the `known` voiceprints, and with the corpus's other speakers."""
    if not (voices := _unnamed_voices(corpus, cache)):
        return corpus
    named = [own for own in corpus.utterances if not own.is_unnamed]
    known = {**(known or {}), **voiceprints(named)}
    names = _people(voices, known, corpus) if known else {}
    strangers = [place for place in range(len(voices)) if place not in names]
    label_of = defaultdict[int, str](labels({*known, *(own.speaker for own in named)}).__next__)
    found = dict(zip(strangers, map(label_of.__getitem__, _groups([voices[place] for place in strangers]))))
    for place, voice in enumerate(voices):
        speaker = names.get(place) or found[place]
        named += (turn_of(own, speaker, (own.start, own.end or 0), is_unnamed=place in found) for own in voice.turns)
    return corpus.only(named)

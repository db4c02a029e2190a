"""Knowing people by their voiceprints, with voices that the network was not trained on."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

import ssa
from benchmarks.bench import Bench
from ssa.diarization.naming import SURELY
from ssa.diarization.voiceprints import combined, unlikeness, voiceprint
from ssa.reports.tables import Table

_UTTERANCES = 8  # of each sitting


def _row(name: str, utterances: Iterable[ssa.Utterance], sitting_of: Callable[[ssa.Utterance], str]) -> list[object]:
    """Every sitting of a person is compared with every other one."""
    sittings = defaultdict[tuple[str, str], list[ssa.Utterance]](list)
    for own in utterances:
        sittings[own.speaker, sitting_of(own)].append(own)
    found = {key: combined([voiceprint(own[:_UTTERANCES])]) for key, own in sittings.items()}
    people, prints = zip(*((person, own) for (person, _), own in found.items() if own is not None))
    is_named = unlikeness(np.stack(prints), np.stack(prints)) <= SURELY
    pairs = Counter((people[a] == people[b], bool(is_named[a, b])) for a in range(len(people)) for b in range(a))
    return [name, *(f"{pairs[same, True]} of {pairs[same, True] + pairs[same, False]}" for same in (True, False))]


def measure(bench: Bench) -> Iterator[Table]:
    def read(name: str, **how: str) -> tuple[ssa.Utterance, ...]:
        return ssa.read_corpus(bench.corpora / name, **how).utterances

    # In each of those conversations, S1 and S2 are other people.
    talks = [
        replace(u, speaker=f"{u.recording}-{u.speaker}") if u.speaker in ("S1", "S2") else u
        for u in read("sarawak", tiers="Sarawak")
    ]
    rows = [
        _row("librispeech, by chapter", read("librispeech/dev"), lambda own: own.file.parent.name),
        _row("mboshi, by day", read("mboshi/test"), lambda own: own.file.name.split("_")[1][:10]),
        _row("sarawak, by conversation", talks, lambda own: own.recording_id),
    ]
    yield Table("Names", ["", "the same person is known", "a stranger is taken for them"], rows)

"""Where a transcript and its recording part, and telling the user so."""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ssa.corpus.utterances import Seconds, Utterance, by_speaker
from ssa.events import Problem
from ssa.search.placing.placements import Placement
from ssa.search.placing.placer import Placed
from ssa.search.results import frame_edges
from ssa.settings.features import FeatureSettings

_QUOTED = 12  # words
_POOR_SCORE, _FEWEST_WORDS = 0.5, 20  # the mean for a speaker, with unsaid words as 0; over at least so many


class Fault(NamedTuple):
    """A gap, or with `unsaid` words the time at which they were expected."""

    start: Seconds
    end: Seconds
    unsaid: list[str]  # as typed

    @property
    def quoted(self) -> str:
        words = self.unsaid
        return " ".join(words if len(words) <= _QUOTED else [*words[: _QUOTED - 4], "…", *words[-4:]])


def _unsaid_runs(placement: Placement) -> Iterable[tuple[int, list[str]]]:
    """The typed words of each, after the number of words that were said before it."""
    text, unsaid = placement.text, placement.unsaid
    said_before = np.searchsorted([word.choice for word in placement.words], unsaid).tolist()
    for count, run in groupby(zip(said_before, unsaid), lambda pair: pair[0]):
        pieces = dict.fromkeys(text.piece_of_choice[choice] for _, choice in run)
        yield count, [text.pieces[piece].typed for piece in pieces]


def faults_of(placement: Placement, utterance: Utterance, settings: FeatureSettings) -> list[Fault]:
    """In the order of time."""
    words = placement.words
    spans: list[tuple[int, int, list[str]]] = [(first, end, []) for first, end in placement.gaps]
    for count, typed in _unsaid_runs(placement) if placement.unsaid else ():
        end = words[count].first if count < len(words) else len(placement.states)
        spans.append((words[count - 1].end if count else 0, end, typed))
    timed = ((frame_edges(utterance, settings, [first, end]), typed) for first, end, typed in sorted(spans))
    return [Fault(start, end, typed) for (start, end), typed in timed]


def _described(fault: Fault, utterance: Utterance) -> str:
    place = f"{utterance.audio}, {fault.start:.2f} to {fault.end:.2f} s"
    if fault.unsaid:
        cure = "Listen there, and correct the transcript."
        return f'{place}: {len(fault.unsaid)} word(s) were not found in the speech: "{fault.quoted}". {cure}'
    return f"{place}: this gap holds speech or noise that is not in the transcript. Write it down, if it matters."


def problems_of(placed: Placed) -> list[Problem]:
    speech, found = placed.recordings.whole, []
    for utterance in speech.utterances:
        placement = placed.placements[utterance.id]
        if placement.refusal:
            found.append(Problem(utterance.id, placement.refusal, True))
        elif utterance.id in placed.doubted:
            reason = "fits its transcript poorly, perhaps only because the model is of another language. Listen to it."
            found.append(Problem(utterance.id, f"{utterance.audio} {reason}", False))
        else:
            faults = faults_of(placement, utterance, speech.settings)
            found += [Problem(utterance.id, _described(fault, utterance), False) for fault in faults]
    for speaker, utterances in by_speaker(speech.utterances).items():
        placements = [placed.placements[u.id] for u in utterances if not placed.placements[u.id].refusal]
        scores = [word.score for placement in placements for word in placement.words]
        count = len(scores) + sum(len(placement.unsaid) for placement in placements)
        if speaker in placed.unsuited or (count >= _FEWEST_WORDS and sum(scores) < _POOR_SCORE * count):
            reason = (
                "this speech fits its transcripts poorly. Check that they belong together, and that the model suits it."
            )
            found.append(Problem(speaker, reason, False))
    return found


def fault_counts(placements: Iterable[Placement]) -> dict[str, int]:
    """Of the transcripts that were not refused."""
    kept = [placement for placement in placements if not placement.refusal]
    runs = [typed for placement in kept if placement.unsaid for _, typed in _unsaid_runs(placement)]
    gaps = sum(len(placement.gaps) for placement in kept)
    return {"gaps": gaps, "unsaid_runs": len(runs), "unsaid_words": sum(map(len, runs))}

"""Where a transcript and its recording part, and telling the user so."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ssa.corpus.utterances import Seconds, Utterance, by_speaker
from ssa.events import Problem
from ssa.search.alignment.with_gaps.aligner import AlignedSpeech
from ssa.search.alignment.with_gaps.alignments import TextAlignment
from ssa.search.results import frame_edges
from ssa.settings.features import FeatureSettings
from ssa.text.orthography.scripts import HAS_UNSPACED

_QUOTED = 12  # words
_FILLER = 1.5  # seconds; a shorter gap is a hesitation, a false start, a laugh or a word from the listener
_POOR_SCORE, _FEWEST_WORDS = 0.5, 20  # the mean for a speaker, with unsaid words as 0; over at least so many


class Fault(NamedTuple):
    """A gap, or with `unsaid` words the time at which they were expected."""

    start: Seconds
    end: Seconds
    unsaid: list[str]  # as typed

    def meets(self, other: "Fault") -> bool:
        return self.start < other.end and other.start < self.end

    @property
    def quoted(self) -> str:
        words = self.unsaid
        return " ".join(words if len(words) <= _QUOTED else [*words[: _QUOTED - 4], "…", *words[-4:]])


def _unsaid_runs(alignment: TextAlignment) -> Iterable[tuple[int, list[str]]]:
    """The typed words of each, after the number of words that were said before it."""
    text, unsaid = alignment.text, alignment.unsaid
    said_before = np.searchsorted([word.choice for word in alignment.words], unsaid).tolist()
    for count, run in groupby(zip(said_before, unsaid), lambda pair: pair[0]):
        typed: dict[tuple[int, int], str] = {}
        for _, choice in run:
            piece = text.pieces[number := text.piece_of_choice[choice]]
            if HAS_UNSPACED.search(piece.typed):  # then the piece may be a whole sentence
                typed[number, choice] = "".join(text.choices[choice][0])
            else:
                typed[number, -1] = piece.typed
        yield count, list(typed.values())


def faults_of(alignment: TextAlignment, utterance: Utterance, settings: FeatureSettings) -> list[Fault]:
    """In the order of time."""
    words = alignment.words
    spans: list[tuple[int, int, list[str]]] = [(first, end, []) for first, end in alignment.gaps]
    for count, typed in _unsaid_runs(alignment) if alignment.unsaid else ():
        end = words[count].first if count < len(words) else len(alignment.states)
        spans.append((words[count - 1].end if count else 0, end, typed))
    timed = ((frame_edges(utterance, settings, [first, end]), typed) for first, end, typed in sorted(spans))
    return [Fault(start, end, typed) for (start, end), typed in timed]


def _is_worth_telling(fault: Fault, others: Sequence[Fault]) -> bool:
    """A gap in the place of unsaid words is told with those."""
    return bool(fault.unsaid) or (fault.end - fault.start >= _FILLER and not any(map(fault.meets, others)))


def told(faults: Sequence[Fault]) -> list[Fault]:
    """Those of an utterance that deserve a warning."""
    unsaid = [fault for fault in faults if fault.unsaid]
    return [fault for fault in faults if _is_worth_telling(fault, unsaid)]


def described(fault: Fault, utterance: Utterance) -> str:
    place = f"{utterance.audio}, {fault.start:.2f} to {fault.end:.2f} s"
    if fault.unsaid:
        cure = "Listen there, and correct the transcript."
        return f'{place}: {len(fault.unsaid)} word(s) were not found in the speech: "{fault.quoted}". {cure}'
    return f"{place}: this gap holds speech or noise that is not in the transcript. Write it down, if it matters."


def problems_of(aligned: AlignedSpeech) -> list[Problem]:
    speech, found = aligned.recordings.whole, []
    for utterance in speech.utterances:
        alignment = aligned.alignments[utterance.id]
        if alignment.refusal:
            found.append(Problem(utterance.id, alignment.refusal, True))
        elif utterance.id in aligned.forced:
            reason = "fits its transcript poorly, perhaps only because the model is of another language. Listen to it."
            found.append(Problem(utterance.id, f"{utterance.audio} {reason}", False))
        else:
            faults = faults_of(alignment, utterance, speech.settings)
            found += [Problem(utterance.id, described(fault, utterance), False) for fault in told(faults)]
    for speaker, utterances in by_speaker(speech.utterances).items():
        alignments = [aligned.alignments[u.id] for u in utterances if not aligned.alignments[u.id].refusal]
        scores = [word.score for alignment in alignments for word in alignment.words]
        count = len(scores) + sum(len(alignment.unsaid) for alignment in alignments)
        if speaker in aligned.unsuited or (count >= _FEWEST_WORDS and sum(scores) < _POOR_SCORE * count):
            reason = (
                "this speech fits its transcripts poorly. Check that they belong together, and that the model suits it."
            )
            found.append(Problem(speaker, reason, False))
    return found


def fault_counts(alignments: Iterable[TextAlignment]) -> dict[str, int]:
    """Of the transcripts that were not refused."""
    accepted = [alignment for alignment in alignments if not alignment.refusal]
    runs = [typed for alignment in accepted if alignment.unsaid for _, typed in _unsaid_runs(alignment)]
    gaps = sum(len(alignment.gaps) for alignment in accepted)
    return {"gaps": gaps, "unsaid_runs": len(runs), "unsaid_words": sum(map(len, runs))}

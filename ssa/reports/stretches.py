"""The files in which a person corrects the chosen stretches: a table, TextGrids and ELAN files."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import starmap

from ssa.corpus.audio import duration
from ssa.corpus.corrections.entries import NO_SPEECH, Correction
from ssa.corpus.corrections.table import COLUMNS
from ssa.corpus.corrections.tiers import drafts_as_tiers
from ssa.corpus.utterances import Utterance
from ssa.reports.tables import Table
from ssa.selection.phrases import Phrase
from ssa.transcript.tiers import Interval, Tier
from ssa.transcript.transcript import Transcript
from ssa.transcript.words import Turn, Word


def shared_recordings(utterances: Iterable[Utterance]) -> set[str]:
    """Those with several speakers, in which the times alone may not tell whose a stretch is."""
    speakers = defaultdict(set)
    for utterance in utterances:
        speakers[utterance.recording_id].add(utterance.speaker)
    return {name for name, own in speakers.items() if len(own) > 1}


def as_correction(phrase: Phrase, shared: set[str], text: str = "") -> Correction:
    name, speaker = phrase.utterance.recording_id, phrase.utterance.speaker
    return Correction(name, phrase.start, phrase.end, text, phrase.draft, speaker if name in shared else None)


def stretch_table(entries: Sequence[Correction], *, is_done: bool) -> Table:
    blank = NO_SPEECH if is_done else ""
    rows = [[e.recording, e.start, e.end, e.draft, e.text or blank, e.speaker] for e in entries]
    table = Table("Stretches", [*COLUMNS, "speaker"], rows)
    return table if any(entry.speaker for entry in entries) else table.without("speaker")


def _on_own_tiers(ranked: Sequence[tuple[int, Phrase]], shared: set[str]) -> tuple[Tier, ...]:
    by_speaker = defaultdict[str | None, list[tuple[int, Interval]]](list)
    for rank, phrase in ranked:
        _, start, end, _, draft, speaker, _ = as_correction(phrase, shared)
        by_speaker[speaker].append((rank, Interval(start, end, draft)))
    return tuple(tier for speaker, own in by_speaker.items() for tier in drafts_as_tiers(own, speaker))


def _as_turn(rank: int, phrase: Phrase) -> Turn:
    return Turn(phrase.utterance.speaker, phrase.start, phrase.end, (Word(phrase.draft, None, None),), rank=rank)


def as_drafts(phrases: Sequence[Phrase], shared: set[str]) -> Iterator[Transcript]:
    """For each recording that has some: drafts for its own TextGrid or ELAN file, or else tiers to correct them in."""
    ranked = defaultdict[str, list[tuple[int, Phrase]]](list)
    for rank, phrase in enumerate(phrases, 1):
        ranked[phrase.utterance.recording_id].append((rank, phrase))
    for name, own in ranked.items():
        audio, originals = own[0][1].utterance.file, own[0][1].utterance.originals
        if originals:
            turns = tuple(sorted(starmap(_as_turn, own), key=lambda turn: turn.start))
            yield Transcript(name, turns, audio, duration(audio), is_draft=True, originals=originals)
        else:
            yield Transcript(name, (), audio, duration(audio), _on_own_tiers(own, shared))

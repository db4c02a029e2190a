"""From tiers to utterances: those that have transcripts, and those that are still to get one."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ssa.corpus.layouts.paths import as_id
from ssa.corpus.timed.channels import speaker_channels
from ssa.corpus.utterances import Utterance
from ssa.transcript.cutting import runs_of
from ssa.transcript.speaker_names import UNNAMED
from ssa.transcript.speech_tiers import is_word_tier, speaker_of
from ssa.transcript.tiers import Interval, Tier

_LONGEST_GAP = 0.3  # seconds between two words of one utterance
_LONGEST_WORD = 2.5  # seconds


class Stretches(NamedTuple):
    """Of one speaker, with the flags that their utterances get."""

    tier: Tier
    is_segment: bool = False
    is_gap: bool = False


def _holds_words(tier: Tier) -> bool:
    """Is each interval a word, or at most a short phrase here and there?"""
    sizes = [len(entry.text.split()) for entry in tier.intervals]
    long = sum(size > 1 or entry.end - entry.start > _LONGEST_WORD for size, entry in zip(sizes, tier.intervals))
    return max(sizes) < 4 and 2 * long < len(sizes)


def runs(entries: Sequence[Interval]) -> list[Interval]:
    """Joined wherever there is no pause between them."""
    groups = runs_of(entries, lambda run, entry: entry.start - run[-1].end <= _LONGEST_GAP)
    return [Interval(own[0].start, max(e.end for e in own), " ".join(e.text for e in own).strip()) for own in groups]


def _turns(tier: Tier, *, tiered: bool) -> Sequence[Interval]:
    """In Praat and ELAN people also mark isolated words, so there only a tier's name makes its words a run."""
    return runs(tier.intervals) if _holds_words(tier) and (is_word_tier(tier) or not tiered) else tier.intervals


def is_one_text(said: Sequence[Tier]) -> bool:
    """A lone tier of words is one transcript of the whole recording, as is text without times."""
    lone_words = len(said) == 1 and is_word_tier(said[0]) and " - " not in said[0].name and _holds_words(said[0])
    return bool(said) and (lone_words or not any(entry.has_times for tier in said for entry in tier.intervals))


def utterances_of(
    whole: Utterance, said: Sequence[Tier], untranscribed: Sequence[Stretches], *, tiered: bool
) -> list[Utterance]:
    """Each interval is an utterance, and each tier a speaker."""
    if is_one_text(said):
        speaker = as_id(said[0].speaker) if said[0].speaker and len(said) == 1 else whole.speaker
        return [replace(whole, speaker=speaker, text=" ".join(e.text for tier in said for e in tier.intervals))]
    parts = [*(Stretches(tier._replace(intervals=tuple(_turns(tier, tiered=tiered)))) for tier in said), *untranscribed]
    is_named = any(part.tier.speaker for part in parts)
    voices: dict[tuple[str, int | None], list[Stretches]] = {}
    for part in parts:
        name = speaker_of(part.tier) if tiered or part.tier.speaker else UNNAMED if is_named else whole.speaker
        voices.setdefault((as_id(name), part.tier.channel), []).append(part)
    turns = [[entry for part in own if not part.is_gap for entry in part.tier.intervals] for own in voices.values()]
    given = [channel for _, channel in voices]
    channels = speaker_channels(whole.file, turns) if given[0] is None else given
    utterances, uses = [], Counter[str]()
    for ((name, _), own), channel in zip(voices.items(), channels):
        stem = f"{whole.id}-{name}" if len(voices) > 1 else whole.id
        speaker = name if len(voices) > 1 or is_named else whole.speaker
        for tier, is_segment, is_gap in own:
            like = replace(
                whole, speaker=speaker, channel=channel, recording=whole.id, is_segment=is_segment, is_gap=is_gap
            )
            for start, end, text in tier.intervals:
                uses[key := f"{stem}-{round(100 * max(start, 0)):07d}"] += 1
                unique = key if uses[key] == 1 else f"{key}-{uses[key]}"
                until = end if end < math.inf else None
                utterances.append(replace(like, id=unique, text=text or None, start=max(start, 0.0), end=until))
    return utterances

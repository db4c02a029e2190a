"""Aligned words and phones as children of the tiers on which their text stands."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

from ssa.transcript.annotation import Annotation
from ssa.transcript.formats.elan.document import INCLUDED, Document
from ssa.transcript.speaker_names import is_same_name
from ssa.transcript.speech_tiers import speaker_of
from ssa.transcript.tiers import Interval, Tier
from ssa.transcript.timeline import Timeline
from ssa.transcript.words import Token, Turn, as_tokens


def _within(outer: Interval, tokens: Iterable[Token]) -> list[Interval]:
    """ELAN counts milliseconds, and refuses a child that reaches out of its parent."""
    clipped = (Interval(max(round(t.start, 3), outer.start), min(round(t.end, 3), outer.end), t.text) for t in tokens)
    return [entry for entry in clipped if entry.start < entry.end]


def _add_children(
    document: Document, annotation: Annotation, tier: Tier, parent: str, turns: list[tuple[Interval, Turn]]
) -> None:
    """Earlier ones stay, since somebody may have corrected them."""
    words, phones = list[Interval](), list[Interval]()
    for outer, turn in turns:
        for word in turn.words:
            words += (placed := _within(outer, as_tokens([word])))
            phones += _within(placed[0], word.phones) if placed else []
    if not words or any(other.parent == parent and list(other.intervals) == words for other in annotation.tiers):
        return
    prefixes = (f"{speaker_of(tier)} - " + f"{number} - " * (number > 1) for number in count(1))
    prefix = next(own for own in prefixes if document.tiers.keys().isdisjoint((f"{own}words", f"{own}phones")))
    for name, above, intervals in ((f"{prefix}words", parent, words), (f"{prefix}phones", f"{prefix}words", phones)):
        document.add_tier(name, tier.speaker, above, INCLUDED)
        for entry in intervals:
            document.put(name, entry, has_parent=True)


def add_words(document: Document, turns: Sequence[Turn], annotation: Annotation) -> tuple[Turn, ...]:
    """Returns the turns whose text stands on no tier.

    Only a tier with times of its own can have children with times, so the parent may be the one above the text's.
    """
    said = [(tier, Timeline(tier.intervals)) for tier in annotation.said]
    exact = {n: Timeline(Interval(*g[:2], "") for g in own if g.is_exact) for n, own in document.groups.items()}
    lineages = {tier.name: [own.name for own in (tier, *annotation.ancestors(tier))] for tier in annotation.said}
    families, left = defaultdict[tuple[int, str], list[tuple[Interval, Turn]]](list), []
    for turn in turns:
        places = (
            (not is_same_name(speaker_of(tier), turn.speaker), number, depth, name, outer)
            for number, (tier, entries) in enumerate(said)
            if entries.matching(turn.start, turn.end)
            for depth, name in enumerate(lineages[tier.name])
            if (outer := exact[name].holding(turn.start, turn.end))
        )
        if place := min(places, default=None):
            families[place[1], place[3]].append((place[4], turn))
        else:
            left.append(turn)
    for (number, parent), own in sorted(families.items()):
        _add_children(document, annotation, said[number][0], parent, own)
    return tuple(left)

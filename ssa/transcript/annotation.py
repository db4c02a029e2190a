"""What a TextGrid or an ELAN file says of its recording: what is transcribed, and where more is to be written."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from ssa import events
from ssa.transcript.drafts import untouched_drafts, without
from ssa.transcript.speaker_names import names_in
from ssa.transcript.speech_tiers import blank_speech_tiers, is_word_tier, naming_tier, speech_tiers
from ssa.transcript.tiers import Interval, Tier
from ssa.transcript.timeline import Timeline

_LONGEST_SEGMENT = 30.0  # seconds; a longer blank interval of Praat is rather the rest of the recording


def _is_blank(entry: Interval) -> bool:
    return not entry.text.strip() and entry.start < entry.end


class Annotation:
    """
    Args:
        wanted: The value of `tiers=`.
    """

    def __init__(self, tiers: Sequence[Tier], path: Path, wanted: str | None = None) -> None:
        self.tiers, self.path = list(tiers), path
        self.drafts = untouched_drafts(tiers)
        self._filled = speech_tiers(tiers, path, wanted)
        self.naming = naming_tier(tiers, wanted)
        taken = {tier.name for tier in self._filled}
        taken |= {tier.name for tier in blank_speech_tiers(tiers, self._filled, wanted)}
        self.speech = [tier for tier in tiers if tier.name in taken and not tier.points]  # with all their intervals

    @cached_property
    def voices(self) -> list[Tier]:
        """The tiers of speech that have anything on them."""
        return [tier for tier in self.speech if self.written(tier) or self.segments(tier)]

    def warn_of_stars(self) -> None:
        """Elsewhere a star accepts a draft, but here it has taken the place of the draft's words."""
        for tier in (tier for tier in self.speech if tier.name in self.drafts):
            for entry in (entry for entry in tier.intervals if entry.text.strip() == "*"):
                reason = f"the draft at {entry.start:.2f} s has been replaced by *, so it has no words."
                events.caution(str(self.path), f"{reason} Type them again. A draft is accepted by changing its status.")

    @cached_property
    def said(self) -> list[Tier]:
        """What a person wrote on the tiers of speech."""
        drafts = Timeline(draft for own in self.drafts.values() for draft in own)

        def drafted(tier: Tier) -> Iterator[Interval]:
            yield from self.drafts.get(tier.name, ())
            for word in tier.intervals if is_word_tier(tier) else ():
                yield from [word] * any(word.text in draft.text for draft in drafts.during(word.start, word.end))

        return [own for tier in self._filled if (own := without(tier, drafted(tier))).intervals]

    def ancestors(self, tier: Tier) -> list[Tier]:
        """From its parent upward."""
        by_name, found = {other.name: other for other in self.tiers}, [tier]
        while (parent := by_name.get(found[-1].parent or "")) and len(found) <= len(by_name):
            found.append(parent)
        return found[1:]

    def written(self, tier: Tier) -> list[Interval]:
        """All that a person wrote on it, even if that says that nobody speaks."""
        return [entry for entry in without(tier, self.drafts.get(tier.name, ())).intervals if entry.text.strip()]

    def segments(self, tier: Tier) -> list[Interval]:
        """The stretches that are marked as speech and have no transcript. Each is to be filled as a whole.

        Those are ELAN's empty annotations, the annotations of a parent under which the tier has none, drafts that
        nobody has touched, and the blank intervals to which another tier gives a speaker.
        """
        found, blank = list(self.drafts.get(tier.name, ())), list(filter(_is_blank, tier.intervals))
        if tier.is_segmented:
            found += blank
            below = list(tier.intervals)
            for parent in self.ancestors(tier):
                taken = Timeline(below)
                found += [
                    entry for entry in parent.intervals if entry.start < entry.end and not taken.during(*entry[:2])
                ]
                below += parent.intervals
        elif len(self.speech) == 1:
            names = names_in(self.naming)
            found += [entry for entry in blank if names.matching(entry.start, entry.end)]
        return sorted(entry._replace(text="") for entry in found)

    def possible_segments(self, tier: Tier) -> list[Interval]:
        """In Praat, speech and pauses are both blank at first. Of two blank intervals in a row, one is speech."""
        if tier.is_segmented or len(self.speech) > 1:
            return []
        paired = {entry for pair in pairwise(tier.intervals) if all(map(_is_blank, pair)) for entry in pair}
        short = {entry._replace(text="") for entry in paired if entry.end - entry.start <= _LONGEST_SEGMENT}
        return sorted(short - {*self.segments(tier)})

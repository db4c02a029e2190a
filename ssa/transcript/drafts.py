"""Telling recognised words from a person's, where both stand on one tier.

Beside such a tier lies a tier of statuses. Each holds the checksum of a draft as it was written, so the draft stops
being one when somebody changes its words or its status. Both ELAN and Praat keep and show that.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ssa.storage.files import digest
from ssa.text.reading import composed
from ssa.transcript.tiers import Interval, Tier
from ssa.transcript.timeline import Timeline

STATUS = " - draft status"  # follows the name of the tier that holds the drafts
_MARK = re.compile(r"(?:draft|\d+) (#[0-9a-f]{4})(?:, rank \d+)?")  # the second form is that of a tier of ranks


def checksum(draft: str) -> str:
    return f"#{digest(composed(draft).split())[:4]}"


def status_of(draft: Interval, rank: int = 0) -> Interval:
    return draft._replace(text=f"draft {checksum(draft.text)}" + f", rank {rank}" * bool(rank))


def _checksums(tier: Tier) -> list[Interval]:
    return [entry._replace(text=mark[1]) for entry in tier.intervals if (mark := _MARK.fullmatch(entry.text.strip()))]


def is_status(tier: Tier) -> bool:
    return tier.name.endswith(STATUS) or bool(_checksums(tier))


def drafted_tier(status: Tier) -> str:
    """The name of the tier that these statuses are about."""
    return status.parent or re.sub(r"rank$", "draft", status.name.partition(STATUS)[0])


def untouched_drafts(tiers: Sequence[Tier]) -> dict[str, set[Interval]]:
    """By the name of their tier. Statuses whose tier has been renamed hold for any."""
    names, marks = {tier.name for tier in tiers if not is_status(tier)}, defaultdict[str | None, list[Interval]](list)
    for status in filter(is_status, tiers):
        marks[drafted_tier(status) if drafted_tier(status) in names else None] += _checksums(status)
    found = defaultdict[str, set[Interval]](set)
    for tier in (tier for tier in tiers if tier.name in names and (tier.name in marks or None in marks)):
        own = Timeline([*marks.get(tier.name, ()), *marks.get(None, ())])
        found[tier.name] |= {e for e in tier.intervals if any(m.text == checksum(e.text) for m in own.during(*e[:2]))}
    return dict(found)


def without(tier: Tier, drafts: Iterable[Interval]) -> Tier:
    spans = {draft[:2] for draft in drafts}
    return tier._replace(intervals=tuple(entry for entry in tier.intervals if entry[:2] not in spans))

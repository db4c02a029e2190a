"""Speakers from a tier that only says who speaks in each interval, or from an RTTM file."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from ssa import events
from ssa.transcript.formats.labels import PAUSES
from ssa.transcript.tiers import Interval, Tier
from ssa.transcript.timeline import Timeline, shared

UNNAMED = "unnamed"
_NAMING = re.compile(
    r"(?i)(?:speakers?|spkr?|talkers?|participants?|who|locuteurs?|hablantes?|falantes?|sprecher|penutur|говорящий)"
    r"(?:[ _-]?(?:id|name|label|code)s?)?"
)
_LONGEST_NAME = 4  # words
_SEVERAL = 0.3  # of an interval: so much of it by others is more than a word from the listener


def is_same_name(one: str, other: str) -> bool:
    """A corpus writes the spaces in a name as underscores."""
    return "_".join(one.split()) == "_".join(other.split())


def names_in(tier: Tier | None) -> Timeline:
    entries = (entry._replace(text=entry.text.strip()) for entry in (tier.intervals if tier else ()))
    return Timeline(entry for entry in entries if entry.text and entry.text.lower() not in PAUSES)


def holds_names(tier: Tier, others: Sequence[Tier]) -> bool:
    """A tier called `Speaker` may as well hold what that speaker says. `others` are those that could hold it."""
    if tier.points or not others or not _NAMING.fullmatch(tier.name.strip()):
        return False
    names = [entry.text for entry in names_in(tier).intervals]
    if any(len(name.split()) > _LONGEST_NAME or name[-1] in "?!" for name in names):
        return False
    has_text = any(entry.text.strip() for other in others for entry in other.intervals)
    return 2 * len(set(names)) <= len(names) or (has_text and not any(name[-1] == "." for name in names))


def by_speaker(tier: Tier, names: Timeline, source: Path | None = None) -> list[Tier]:
    """Each interval goes to whoever speaks for most of it. If that leaves out much, `source` is named in a warning."""
    grouped, mixed = defaultdict[str, list[Interval]](list), list[Interval]()
    for entry in tier.intervals:
        seconds = defaultdict[str, float](float)
        for name in names.during(entry.start, entry.end):
            seconds[name.text] += shared(name, entry.start, entry.end)
        speaker, most = Counter(seconds).most_common(1)[0] if seconds else (UNNAMED, 0)
        grouped[speaker].append(entry)
        mixed += [entry] * (most < (1 - _SEVERAL) * min(sum(seconds.values()), entry.end - entry.start))
    if mixed and source:
        events.caution(
            str(source),
            f"it gives {len(mixed)} interval(s) of the transcript several speakers, the first at {mixed[0].start:.2f} "
            "s. Each counts as the speech of whoever says most of it. Split it where the speaker changes.",
        )
    return [tier._replace(intervals=tuple(own), speaker=speaker) for speaker, own in grouped.items()]

"""Where recognised turns go among the tiers of somebody's own file. What a person wrote there is never replaced."""

import math
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import count

from ssa import events
from ssa.transcript.annotation import Annotation
from ssa.transcript.drafts import STATUS, drafted_tier, is_status, status_of
from ssa.transcript.speaker_names import is_same_name, names_in
from ssa.transcript.speech_tiers import speaker_of
from ssa.transcript.tiers import Interval, Seconds, Tier
from ssa.transcript.timeline import Span, Timeline
from ssa.transcript.words import Turn, as_tokens

_MARGIN = 0.1  # seconds of the pause on each side of a draft, so that its first and last sounds can be heard
_MOSTLY = 0.8  # the share of a turn for which a tier must have room


def unused_name(name: str, taken: Container[str]) -> str:
    return next(new for number in count(1) if (new := name + f" ({number})" * (number > 1)) not in taken)


class _Lane:
    """One tier of speech, and the drafts that it has been given."""

    def __init__(self, tier: Tier, annotation: Annotation) -> None:
        self.tier, self.written = tier, Timeline(annotation.written(tier))
        self.segments = Timeline([*annotation.segments(tier), *annotation.possible_segments(tier)])
        above = (entry for parent in annotation.ancestors(tier) for entry in parent.intervals)
        self._taken = Timeline([*self.written.intervals, *self.segments.intervals, *above])
        self.drafts, self._end = defaultdict[Span, list[Turn]](list), 0.0

    def fill_segment(self, turn: Turn) -> bool:
        if segment := self.segments.holding(turn.start, turn.end):
            self.drafts[segment[:2]].append(turn)
        return bool(segment)

    def add(self, turn: Turn, last: Seconds) -> bool:
        """If there is room, before the time `last`. Turns must come in order."""
        start, end = turn.start, turn.end
        if words := as_tokens(() if turn.is_checked else turn.words):
            start, end = min(start, words[0].start - _MARGIN), max(end, words[-1].end + _MARGIN)
        for first, stop in self._taken.free(max(round(start, 3), self._end), min(round(end, 3), last)):
            if min(stop, turn.end) - max(first, turn.start) > _MOSTLY * (min(turn.end, last) - turn.start):
                self.drafts[first, stop].append(turn)
                self._end = stop
                return True
        return False

    def intervals(self) -> Iterator[tuple[Interval, Turn]]:
        for span, turns in sorted(self.drafts.items()):
            text = "".join(turn.words[0].before * bool(place) + turn.text for place, turn in enumerate(turns))
            yield Interval(*span, text), turns[0]


def _lanes_by_speaker(annotation: Annotation, lanes: list[_Lane], speakers: Sequence[str]) -> dict[str, list[_Lane]]:
    """A speaker whom no tier names gets the tier that all share, or else one that is still unused."""
    own = {name: [lane for lane in lanes if is_same_name(speaker_of(lane.tier), name)] for name in speakers}
    strangers = [name for name in speakers if not own[name]]
    used = [lane for lane in lanes if lane.written.intervals or lane.segments.intervals]
    if len(sole := used or lanes) == 1 and not sole[0].tier.speaker and (used or annotation.naming):
        return own | {name: list(sole) for name in strangers}
    free = [lane for lane in lanes if lane not in used and not any(lane in theirs for theirs in own.values())]
    if not len(free) == len(strangers) == 1:
        free = [lane for lane in free if not lane.tier.speaker]
    for name, lane in zip(strangers, free):
        own[name].append(lane)
        if len(lanes) > 1:
            reason = f"no tier has the name of {name}, whose drafts are put on {lane.tier.name!r}."
            events.caution(str(annotation.path), f"{reason} Listen whether that is the right one.")
    return own


def _new_tier(speaker: str, annotation: Annotation, lanes: Sequence[_Lane]) -> Tier:
    """Where the file has `tx@Ana`, it is called `tx@SPEAKER`."""
    kind, at, _ = annotation.speech[0].name.rpartition("@") if annotation.speech else ("", "", "")
    taken = {tier.name for tier in (*annotation.tiers, *(lane.tier for lane in lanes))}
    return Tier(unused_name(kind + at + (speaker or "text"), taken), (), speaker=speaker or None)


def _statuses(lane: _Lane, annotation: Annotation) -> Tier:
    """Of the earlier drafts too, which may have been moved since."""
    name, earlier = lane.tier.name, annotation.drafts.get(lane.tier.name, ())
    marks = {draft[:2]: status_of(draft) for draft in earlier}
    marks |= {draft[:2]: status_of(draft, turn.rank) for draft, turn in lane.intervals()}
    checked = (span for span, turns in lane.drafts.items() if all(turn.is_checked for turn in turns))
    marks |= {span: Interval(*span, "ok") for span in checked}
    there = (tier.name for tier in annotation.tiers if is_status(tier) and drafted_tier(tier) == name)
    new = unused_name(name + STATUS, {tier.name for tier in annotation.tiers})
    return Tier(next(there, new), tuple(sorted(marks.values())), speaker=lane.tier.speaker, parent=name)


def _names(lane: _Lane, naming: Tier) -> Tier:
    """Who speaks in the drafts of which the tier of names does not say it yet."""
    named, there = names_in(naming), Timeline(naming.intervals if naming.is_segmented else ())
    spellings = {entry.text for entry in named.intervals}
    intervals = (
        draft._replace(text=next((name for name in spellings if is_same_name(name, turn.speaker)), turn.speaker))
        for draft, turn in lane.intervals()
        if not named.during(*draft[:2]) and all(other[:2] == draft[:2] for other in there.during(*draft[:2]))
    )
    return naming._replace(intervals=tuple(intervals))


def draft_tiers(turns: Sequence[Turn], annotation: Annotation, duration: Seconds) -> list[Tier]:
    """What is to be added, as tiers. The intervals of one that has the name of an existing tier go on that."""
    turns, lanes = sorted(turns, key=lambda turn: turn.start), [_Lane(tier, annotation) for tier in annotation.speech]
    theirs, by_speaker = list(lanes), _lanes_by_speaker(annotation, lanes, [*dict.fromkeys(t.speaker for t in turns)])
    for turn in turns:
        own, last = by_speaker[turn.speaker], duration or math.inf
        if any(lane.written.holding(turn.start, turn.end) for lane in own or theirs):
            continue
        if not (any(lane.fill_segment(turn) for lane in own) or any(lane.add(turn, last) for lane in own)):
            lanes.append(lane := _Lane(_new_tier(turn.speaker, annotation, lanes), annotation))
            own.append(lane)
            lane.add(turn, math.inf)
    added = []
    for lane in (lane for lane in lanes if lane.drafts):
        added += [
            lane.tier._replace(intervals=tuple(draft for draft, _ in lane.intervals())),
            _statuses(lane, annotation),
        ]
        is_shared = [lane.tier] == (annotation.voices or annotation.speech)
        added += [_names(lane, annotation.naming)] if annotation.naming and is_shared else []
    return added

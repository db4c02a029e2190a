"""A transcript as tiers, for the formats that are made of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ssa.transcript.drafts import STATUS, status_of
from ssa.transcript.tiers import Interval, Seconds, Tier
from ssa.transcript.transcript import Transcript
from ssa.transcript.words import Token, Turn, as_tokens


class SpeakerTiers(NamedTuple):
    turns: Tier
    words: Tier
    phones: Tier
    status: Tier  # of the turns that are drafts


def _lanes(spans: Sequence[tuple[Seconds, Seconds]]) -> list[list[int]]:
    """The numbers of the spans, in as few rows as hold them without overlap."""
    lanes: list[list[int]] = []
    for number in sorted(range(len(spans)), key=spans.__getitem__):
        lane = next((lane for lane in lanes if spans[lane[-1]][1] <= spans[number][0]), None)
        if lane is None:
            lanes.append(lane := [])
        lane.append(number)
    return lanes


def _intervals(tokens: Iterable[Token]) -> tuple[Interval, ...]:
    """Times are rounded as in a CTM."""
    return tuple(Interval(round(token.start, 3), round(token.end, 3), token.text) for token in tokens)


def _as_spoken(turn: Turn) -> Token:
    """From its first word to its last, since the pauses around turns may overlap where their speech does not."""
    first, *_, last = (as_tokens(() if turn.is_checked else turn.words) or [Token("", turn.start, turn.end)]) * 2
    return Token(turn.text, first.start, last.end)


def speaker_tiers(transcript: Transcript) -> Iterator[SpeakerTiers]:
    """For each speaker, and again where one overlaps themselves."""
    by_speaker: dict[str, list[Turn]] = defaultdict(list)
    for turn in sorted(transcript.timed_turns(), key=lambda turn: _as_spoken(turn).start):
        by_speaker[turn.speaker].append(turn)
    for speaker, turns in by_speaker.items():
        spans = _intervals(map(_as_spoken, turns))
        for number, lane in enumerate(_lanes([span[:2] for span in spans])):
            name, again = speaker or "text", f"{number + 1} - " * (number > 0)
            prefix = f"{name} - " * (len(by_speaker) > 1) + again
            whole = Tier(name + f" ({number + 1})" * (number > 0), tuple(spans[i] for i in lane), speaker=speaker)
            words = Tier(f"{prefix}words", _intervals(as_tokens(w for i in lane for w in turns[i].words)))
            phones = Tier(f"{prefix}phones", _intervals(p for i in lane for p in turns[i].phones))
            marks = tuple(status_of(spans[i]) for i in lane if transcript.is_draft or turns[i].is_draft)
            yield SpeakerTiers(whole, words, phones, Tier(whole.name + STATUS, marks))


def _without_overlap(tier: Tier) -> Iterator[Tier]:
    """Cues may overlap, or take no time, and a TextGrid's intervals may not. The rest go in further tiers."""
    if tier.points:
        yield tier
        return
    lasting = [interval for interval in tier.intervals if interval.end > interval.start]
    for number, lane in enumerate(_lanes([interval[:2] for interval in lasting]) or [[]]):
        yield Tier(
            tier.name + f" ({number + 1})" * (number > 0),
            tuple(lasting[i] for i in lane),
            is_segmented=tier.is_segmented,
        )
    if instants := tuple(i for i in tier.intervals if i.end == i.start and i.text.strip()):
        yield Tier(f"{tier.name} (points)", instants, points=True)


def names_beside(given: Sequence[Tier], ours: Sequence[Tier]) -> Iterator[Tier]:
    """The tiers of an input, of which one that has the name of one of ours gets another."""
    new = {tier.name for tier in ours}
    taken = new | {tier.name for tier in given}
    for tier in given:
        name = tier.name
        while tier.name in new and name in taken:
            name += " (input)"
        yield tier._replace(name=name)


def beside(given: Sequence[Tier], ours: Sequence[Tier]) -> list[Tier]:
    """The tiers of an input, and then ours."""
    return [*(lane for tier in names_beside(given, ours) for lane in _without_overlap(tier)), *ours]

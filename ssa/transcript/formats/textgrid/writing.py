"""A transcript in Praat's long text format: a copy of the recording's own TextGrid with our additions, or a new one."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from ssa.storage.files import write_lines
from ssa.transcript.annotation import Annotation
from ssa.transcript.draft_tiers import draft_tiers
from ssa.transcript.drafts import is_status
from ssa.transcript.formats import read_tiers, trigraphs
from ssa.transcript.formats.textgrid.reading import Grid, read_grid, with_texts
from ssa.transcript.layout import beside, names_beside, speaker_tiers
from ssa.transcript.tiers import Interval, Seconds, Tier
from ssa.transcript.timeline import Span, Timeline
from ssa.transcript.transcript import Original, Transcript


def _filled(intervals: Sequence[Interval], start: Seconds, end: Seconds) -> Iterator[Interval]:
    for entry in intervals:
        if entry.start > start:
            yield Interval(start, entry.start, "")
        yield entry
        start = entry.end
    if start < end:
        yield Interval(start, end, "")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _number(time: Seconds) -> str:
    """Never with an exponent, which some readers refuse."""
    return text if "e" not in (text := repr(float(time))) else f"{time:.15f}"


def _tier_lines(tier: Tier, start: Seconds, end: Seconds) -> Iterator[str]:
    kind, entries = ("TextTier", "points") if tier.points else ("IntervalTier", "intervals")
    intervals = tier.intervals if tier.points else list(_filled(tier.intervals, start, end))
    yield from (
        f'class = "{kind}"',
        f"name = {_quoted(tier.name)}",
        f"xmin = {_number(start)}",
        f"xmax = {_number(end)}",
    )
    yield f"{entries}: size = {len(intervals)}"
    for number, (first, last, text) in enumerate(intervals, 1):
        yield f"{entries} [{number}]:"
        if tier.points:
            yield from (f"    number = {_number(first)}", f"    mark = {_quoted(text)}")
        else:
            yield from (f"    xmin = {_number(first)}", f"    xmax = {_number(last)}", f"    text = {_quoted(text)}")


def _around(span: Span, tiers: Sequence[Tier]) -> Span:
    """The span, made longer if the tiers reach out of it."""
    entries = [entry for tier in tiers for entry in tier.intervals]
    return min([span[0], *(entry.start for entry in entries)]), max([span[1], *(entry.end for entry in entries)])


def _write(path: Path, grid: Grid) -> None:
    start, end = whole = _around(grid.span, grid.tiers)
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', ""]
    lines += [f"xmin = {_number(start)} ", f"xmax = {_number(end)} ", "tiers? <exists> "]
    lines += [f"size = {len(grid.tiers)} ", "item []: "]
    spans = [*grid.spans, *[grid.span] * len(grid.tiers)]
    for number, (tier, own) in enumerate(zip(grid.tiers, spans), 1):
        span = whole if own == grid.span else _around(own, [tier])
        lines += [f"    item [{number}]:", *(f"        {line} " for line in _tier_lines(tier, *span))]
    write_lines(path, lines)


def _ending_by(last: Seconds, tier: Tier) -> Tier:
    """An interval that has no end gets that of the recording."""
    ended = (entry if entry.end < math.inf else entry._replace(end=max(entry.start, last)) for entry in tier.intervals)
    return tier._replace(intervals=tuple(ended))


def _new_grid(tiers: Sequence[Tier], duration: Seconds) -> Grid:
    return Grid((0.0, duration), [with_texts(_ending_by(duration, tier), trigraphs.escaped) for tier in tiers], [])


def _own_tiers(transcript: Transcript) -> list[Tier]:
    """An alignment has tiers of words and phones, and any other of turns and words."""
    chosen = (own[1:3] if transcript.is_aligned else (*own[:2], own.status) for own in speaker_tiers(transcript))
    return [tier for own in chosen if own[0].intervals for tier in own if tier.intervals]


def _overlaid(tier: Tier, new: Tier) -> Tier:
    """What is left of a blank interval stays. The only text that is ever covered is a draft, or its status."""
    above, kept = Timeline(new.intervals), list[Interval]()
    for entry in tier.intervals:
        kept += [Interval(*span, "") for span in above.free(*entry[:2])] if above.during(*entry[:2]) else [entry]
    return tier._replace(intervals=tuple(sorted([*kept, *new.intervals], key=lambda entry: entry[:2])))


def _speech_of_elan(original: Original, transcript: Transcript) -> Grid:
    """Without ELAN's types and parents, its other tiers could no longer be told from speech."""
    annotation = Annotation(
        read_tiers(original.path, original.encoding, transcript.audio), original.path, original.tiers
    )
    kept = [tier for tier in annotation.tiers if tier in (*annotation.speech, annotation.naming) or is_status(tier)]
    return _new_grid(beside(kept, []), transcript.duration)


def _grid_of(original: Original, transcript: Transcript) -> Grid:
    if original.is_elan:
        return _speech_of_elan(original, transcript)
    grid = read_grid(original.path, original.encoding, as_typed=True)
    if original.is_template:
        return Grid((0.0, transcript.duration), [tier._replace(intervals=()) for tier in grid.tiers], [])
    return grid


def _with_drafts(grid: Grid, original: Original, transcript: Transcript) -> Grid:
    tiers = list(grid.tiers)
    given = read_tiers(original.path, original.encoding, transcript.audio) if original.is_elan else grid.as_read()
    places = {tier.name: n for n, tier in reversed(list(enumerate(grid.as_read()))) if not tier.points}
    last = grid.span[1] if abs(grid.span[1] - transcript.duration) < 0.5 else transcript.duration
    for tier in draft_tiers(transcript.timed_turns(), Annotation(given, original.path, original.tiers), last):
        typed = with_texts(_ending_by(last, tier), trigraphs.escaped)
        if tier.name in places:
            tiers[places[tier.name]] = _overlaid(tiers[places[tier.name]], typed)
        else:
            tiers.append(typed)
    return grid._replace(tiers=tiers)


def _with_own_tiers(grid: Grid, transcript: Transcript) -> Grid:
    """They are not added again if the file has just these already."""
    ours = _new_grid(_own_tiers(transcript), transcript.duration).tiers
    there = [(tier.name, tuple(entry for entry in tier.intervals if entry.text)) for tier in grid.tiers]
    if all(tier[:2] in there for tier in ours):
        return grid
    return grid._replace(tiers=[*names_beside(grid.tiers, ours), *ours])


def write_textgrid(path: Path, transcript: Transcript) -> None:
    original = transcript.original_for(".textgrid")
    if not original or (original.is_elan and not transcript.is_draft):
        grid = _new_grid(beside(transcript.tiers, _own_tiers(transcript)), transcript.duration)
    elif original.as_read:
        grid = _grid_of(original, transcript)
    elif transcript.is_draft:
        grid = _with_drafts(_grid_of(original, transcript), original, transcript)
    else:
        grid = _with_own_tiers(_grid_of(original, transcript), transcript)
    _write(path, grid)

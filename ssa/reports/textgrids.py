"""Writing TextGrids: the tiers that came in, and then those of the words and phones."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from ssa.corpus.utterances import Seconds
from ssa.search.results import Segmentation
from ssa.storage.files import write_lines
from ssa.transcript.tiers import Interval, Tier


def _lanes(spans: Sequence[tuple[Seconds, Seconds]]) -> list[list[int]]:
    """The numbers of the spans, in as few rows as hold them without overlap."""
    lanes: list[list[int]] = []
    for number in sorted(range(len(spans)), key=spans.__getitem__):
        lane = next((lane for lane in lanes if spans[lane[-1]][1] <= spans[number][0]), None)
        if lane is None:
            lanes.append(lane := [])
        lane.append(number)
    return lanes


def aligned_tiers(parts: Sequence[tuple[str, Segmentation]]) -> list[Tier]:
    """`words` and `phones`: a pair for each speaker, and more where one overlaps themselves.

    Times are rounded as in a CTM.
    """
    by_speaker: dict[str, list[Segmentation]] = defaultdict(list)
    for speaker, part in sorted(parts, key=lambda pair: pair[1].words[0].start):
        by_speaker[speaker].append(part)
    tiers = []
    for speaker, said in by_speaker.items():
        for number, lane in enumerate(_lanes([(round(p.words[0].start, 3), round(p.words[-1].end, 3)) for p in said])):
            prefix = f"{speaker} - " * (len(by_speaker) > 1) + f"{number + 1} - " * (number > 0)
            for name in Segmentation._fields:
                tokens = (token for i in lane for token in getattr(said[i], name))
                tiers.append(
                    Tier(prefix + name, tuple(Interval(round(t.start, 3), round(t.end, 3), t.text) for t in tokens))
                )
    return tiers


def _without_overlap(tier: Tier) -> Iterator[Tier]:
    """Cues may overlap, or take no time, and a TextGrid's intervals may not. The rest go in further tiers."""
    if tier.points:
        yield tier
        return
    lasting = [interval for interval in tier.intervals if interval.end > interval.start]
    for number, lane in enumerate(_lanes([interval[:2] for interval in lasting]) or [[]]):
        yield Tier(tier.name + f" ({number + 1})" * (number > 0), tuple(lasting[i] for i in lane))
    if instants := tuple(i for i in tier.intervals if i.end == i.start and i.text.strip()):
        yield Tier(f"{tier.name} (points)", instants, points=True)


def beside(given: Sequence[Tier], aligned: Sequence[Tier]) -> list[Tier]:
    """The tiers of an input, and then the aligned ones, which keep their names if any clash."""
    new = {tier.name for tier in aligned}
    taken, kept = new | {tier.name for tier in given}, list[Tier]()
    for tier in given:
        name = tier.name
        while tier.name in new and name in taken:
            name += " (input)"
        kept += _without_overlap(tier._replace(name=name))
    return [*kept, *aligned]


def _filled(intervals: Sequence[Interval], start: Seconds, end: Seconds) -> Iterator[Interval]:
    for interval in intervals:
        if interval.start > start:
            yield Interval(start, interval.start, "")
        yield interval
        start = interval.end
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


def write_textgrid(path: Path, tiers: Sequence[Tier], duration: Seconds) -> None:
    """In Praat's long text format."""
    filled = [tier.intervals for tier in tiers if tier.intervals]
    start, end = min([0, *(part[0].start for part in filled)]), max([duration, *(part[-1].end for part in filled)])
    lines = [
        'File type = "ooTextFile"',
        'Object class = "TextGrid"',
        "",
        f"xmin = {_number(start)} ",
        f"xmax = {_number(end)} ",
    ]
    lines += ["tiers? <exists> ", f"size = {len(tiers)} ", "item []: "]
    for number, tier in enumerate(tiers, 1):
        lines += [f"    item [{number}]:", *(f"        {line} " for line in _tier_lines(tier, start, end))]
    write_lines(path, lines)

"""The hits of a search: as a table, as a concordance, and as tiers in which to confirm them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ssa.corpus.corrections.entries import Correction
from ssa.corpus.corrections.tiers import drafts_as_tiers
from ssa.keywords.hits import Hit
from ssa.keywords.index import Index
from ssa.keywords.search import Found
from ssa.reports.listening_page import Line, Section
from ssa.reports.tables import Table
from ssa.transcript.tiers import Interval, Tier
from ssa.transcript.transcript import Transcript

_SHOWN = 200  # hits of a term


def hit_table(hits: Sequence[Hit]) -> Table:
    header = ["term", "recording", "speaker", "start", "end", "score", "context"]
    return Table("Hits", header, [[*hit[:5], round(hit.score, 4), hit.context] for hit in hits])


def term_table(found: Mapping[str, Found]) -> Table:
    rows = [[term, len(own.hits), own.expected, own.threshold] for term, own in found.items()]
    return Table("Terms", ["term", "hits", "expected", "threshold"], rows)


def concordance(found: Mapping[str, Found], index: Index) -> Iterator[Section]:
    def line(hit: Hit) -> Line:
        place = hit.recording, index.recordings[hit.recording].audio, hit.start, hit.end
        return Line(*place, hit.before, hit.draft, hit.after, [hit.score, hit.speaker])

    for term, own in found.items():
        rest = f" The best {_SHOWN} follow, and hits.csv has them all." * (len(own.hits) > _SHOWN)
        note = f"{len(own.hits)} hit(s) score at least {own.threshold:.2f}.{rest}"
        yield Section(term, note, ["score", "speaker"], list(map(line, own.hits[:_SHOWN])))


def to_confirm(hits: Sequence[Hit], index: Index) -> list[Correction]:
    """The hits as drafts to correct. Of those that overlap only the first is kept, since a stretch has one text."""
    kept, by_recording = list[Correction](), defaultdict[str, list[Correction]](list)
    shared = {name for name, own in index.recordings.items() if len({piece.speaker for piece in own.pieces}) > 1}
    for hit in hits:
        entry = Correction(
            hit.recording, hit.start, hit.end, "", hit.draft, hit.speaker if hit.recording in shared else None
        )
        if not any(map(entry.overlaps, by_recording[hit.recording])):
            kept.append(entry)
            by_recording[hit.recording].append(entry)
    return kept


def as_tiers(hits: Sequence[Hit], drafts: Sequence[Correction], index: Index) -> Iterator[Transcript]:
    """For each recording that has hits: a tier of their terms, and the tiers that `corrections=` reads."""
    terms = defaultdict[str, list[Interval]](list)
    ranked = defaultdict[str, dict[str | None, list[tuple[int, Interval]]]](dict)
    for hit in hits:
        terms[hit.recording].append(Interval(hit.start, hit.end, hit.term))
    for rank, entry in enumerate(drafts, 1):
        ranked[entry.recording].setdefault(entry.speaker, []).append(
            (rank, Interval(entry.start, entry.end, entry.draft))
        )
    for name, intervals in terms.items():
        tiers = [tier for speaker, own in ranked[name].items() for tier in drafts_as_tiers(_apart(own), speaker)]
        yield Transcript(name, (), *index.recordings[name][:2], (Tier("hits", tuple(sorted(intervals))), *tiers))


def _apart(ranked: Sequence[tuple[int, Interval]]) -> list[tuple[int, Interval]]:
    """Neighbours may share a little time, and intervals of one tier may not."""
    ordered = sorted(ranked, key=lambda pair: pair[1])
    limits = [*(interval.start for _, interval in ordered[1:]), ordered[-1][1].end]
    return [(rank, own._replace(end=min(own.end, limit))) for (rank, own), limit in zip(ordered, limits)]

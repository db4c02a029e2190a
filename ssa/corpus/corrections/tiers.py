"""Corrections in a TextGrid or an ELAN file, which is named after its recording.

Each stretch is on three tiers. `text` is blank, for the person to fill in. They may as well change the `draft`, and
`rank` shows that, since it holds a checksum of the draft as it was written.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ssa.corpus.corrections.entries import Correction, meant
from ssa.storage.files import digest
from ssa.text.reading import composed
from ssa.transcript import formats
from ssa.transcript.speech_tiers import speech_tiers
from ssa.transcript.tiers import Interval, Tier

DRAFT, TEXT, RANK = "draft", "text", "rank"


def _checksum(draft: str) -> str:
    return f"#{digest(composed(draft).split())[:4]}"


def drafts_as_tiers(ranked: Sequence[tuple[int, Interval]], speaker: str | None) -> list[Tier]:
    prefix, ordered = f"{speaker} - " if speaker else "", sorted(ranked, key=lambda pair: pair[1])
    texts = {
        DRAFT: [draft.text for _, draft in ordered],
        TEXT: [""] * len(ordered),
        RANK: [f"{rank} {_checksum(draft.text)}" for rank, draft in ordered],
    }
    return [
        Tier(prefix + name, tuple(draft._replace(text=text) for (_, draft), text in zip(ordered, own)))
        for name, own in texts.items()
    ]


def _under(interval: Interval, others: Sequence[Interval]) -> list[Interval]:
    return [other for other in others if max(other.start, interval.start) + 0.1 < min(other.end, interval.end)]


def _done(drafts: list[Interval], texts: list[Interval], ranks: list[Interval]) -> Iterator[tuple[Interval, str]]:
    """Each corrected interval with its draft."""
    for typed in texts:
        drafted = " ".join(interval.text for interval in _under(typed, drafts))
        yield typed._replace(text=meant(typed.text, drafted)), drafted
    for draft in (draft for draft in drafts if ranks and not _under(draft, texts)):
        if not any(rank.text.endswith(_checksum(draft.text)) for rank in _under(draft, ranks)):
            yield draft._replace(text=meant(draft.text, "")), ""


def read_tiered(path: Path, encoding: str | None) -> Iterator[Correction]:
    """In a file that has neither drafts nor a tier named `text`, all that is said counts."""
    tiers, kinds = formats.read_tiers(path, encoding), dict[tuple[str, str], list[Interval]]()
    for tier in tiers:
        speaker, _, kind = tier.name.rpartition(" - ")
        written = (interval for interval in tier.intervals if interval.text.strip())
        kinds.setdefault((speaker, kind.partition(" (")[0].lower()), []).extend(written)
    if not any(kind in (DRAFT, TEXT) for _, kind in kinds):
        kinds = {(tier.speaker or tier.name, TEXT): list(tier.intervals) for tier in speech_tiers(tiers, path)}
    recording = Path(path.name.removesuffix(".gz")).stem
    for speaker in dict.fromkeys(speaker for speaker, _ in kinds):
        for (start, end, text), draft in _done(*(kinds.get((speaker, kind), []) for kind in (DRAFT, TEXT, RANK))):
            yield Correction(recording, start, end, text, draft, speaker or None, str(path))

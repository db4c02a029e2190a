"""Corrections in a TextGrid or an ELAN file, which is named after its recording.

Each stretch is on three tiers. `text` is blank, for the person to fill in. They may as well change the `draft`, and
`rank` shows that, since it holds a checksum of the draft as it was written. Where the recording has such a file of its
own, the drafts are on the speakers' tiers in a copy of that.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ssa.corpus.corrections.entries import NO_SPEECH, Correction, meant
from ssa.corpus.layouts.paths import as_id
from ssa.corpus.utterances import Utterance
from ssa.transcript import formats
from ssa.transcript.annotation import Annotation
from ssa.transcript.drafts import STATUS, checksum
from ssa.transcript.speaker_names import by_speaker, names_in
from ssa.transcript.speech_tiers import speaker_of
from ssa.transcript.tiers import Interval, Tier
from ssa.transcript.timeline import Timeline, shared

DRAFT, TEXT, RANK = "draft", "text", "rank"


def drafts_as_tiers(ranked: Sequence[tuple[int, Interval]], speaker: str | None) -> list[Tier]:
    prefix, ordered = f"{speaker} - " if speaker else "", sorted(ranked, key=lambda pair: pair[1])
    texts = {
        DRAFT: [draft.text for _, draft in ordered],
        TEXT: [""] * len(ordered),
        RANK: [f"{rank} {checksum(draft.text)}" for rank, draft in ordered],
    }
    return [
        Tier(
            prefix + name, tuple(draft._replace(text=text) for (_, draft), text in zip(ordered, own)), is_segmented=True
        )
        for name, own in texts.items()
    ]


def _under(interval: Interval, others: Sequence[Interval]) -> list[Interval]:
    least = min(0.1, (interval.end - interval.start) / 2)
    return [other for other in others if shared(other, interval.start, interval.end) > least]


def _done(drafts: list[Interval], texts: list[Interval], ranks: list[Interval]) -> Iterator[tuple[Interval, str]]:
    """Each corrected interval with its draft."""
    for typed in texts:
        drafted = " ".join(interval.text for interval in _under(typed, drafts))
        yield typed._replace(text=meant(typed.text, drafted)), drafted
    for draft in (draft for draft in drafts if ranks and not _under(draft, texts)):
        if not any(rank.text.endswith(checksum(draft.text)) for rank in _under(draft, ranks)):
            yield draft._replace(text=meant(draft.text, "")), ""


def _of_own_file(
    tiers: list[Tier], path: Path, utterances: Sequence[Utterance]
) -> Iterator[tuple[Interval, str | None]]:
    """All that a person wrote, and that the recording's transcript does not have already; each with its speaker."""
    wanted = next((own.tiers for utterance in utterances[:1] for own in utterance.originals), None)
    is_copy = any(STATUS in tier.name for tier in tiers)
    annotation = Annotation(tiers, path, wanted if is_copy else None)
    annotation.warn_of_stars()
    known = Timeline(Interval(u.start, u.end or math.inf, u.text or "") for u in utterances)
    said = list(annotation.said)
    for tier in annotation.speech:
        said.append(
            tier._replace(intervals=tuple(e for e in tier.intervals if e.text.strip() == NO_SPEECH and is_copy))
        )
    if (names := names_in(annotation.naming)).intervals and len(annotation.voices) == 1:
        said = [own for tier in said for own in by_speaker(tier, names)]
    is_shared = (
        len({speaker_of(tier) for tier in said if tier.intervals}) > 1 or len({u.speaker for u in utterances}) > 1
    )
    for tier in said:
        for entry in tier.intervals:
            if not (is_copy and any(old.text == entry.text for old in known.during(*entry[:2]))):
                yield entry._replace(text=meant(entry.text, "")), as_id(speaker_of(tier)) if is_shared else None


def read_tiered(
    path: Path, encoding: str | None, recordings: Mapping[str, Sequence[Utterance]]
) -> Iterator[Correction]:
    """In a file that has neither a tier of drafts nor one named `text`, all that is said counts."""
    recording = Path(path.name.removesuffix(".gz")).stem
    utterances = recordings.get(recording, ())
    tiers = formats.read_tiers(path, encoding, utterances[0].audio if utterances else None)
    kinds = dict[tuple[str, str], list[Interval]]()
    for tier in tiers:
        speaker, _, kind = tier.name.rpartition(" - ")
        written = (interval for interval in tier.intervals if interval.text.strip() and interval.start < interval.end)
        kinds.setdefault((speaker, kind.partition(" (")[0].lower()), []).extend(written)
    if any(STATUS in tier.name for tier in tiers) or not any(kind in (DRAFT, TEXT) for _, kind in kinds):
        for (start, end, text), name in _of_own_file(tiers, path, utterances):
            yield Correction(recording, start, end, text, "", name, str(path))
        return
    for speaker in dict.fromkeys(speaker for speaker, _ in kinds):
        for (start, end, text), draft in _done(*(kinds.get((speaker, kind), []) for kind in (DRAFT, TEXT, RANK))):
            yield Correction(recording, start, end, text, draft, speaker or None, str(path))

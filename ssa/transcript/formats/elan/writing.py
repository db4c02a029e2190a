"""A transcript as an ELAN file: a copy of the recording's own with our additions, a template, or a new one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from xml.etree.ElementTree import Element

from ssa import events
from ssa.storage.folders import final_place
from ssa.transcript.annotation import Annotation
from ssa.transcript.draft_tiers import draft_tiers, unused_name
from ssa.transcript.drafts import drafted_tier, is_status, status_of
from ssa.transcript.formats.elan.document import ASSOCIATED, INCLUDED, Document, legal
from ssa.transcript.formats.elan.media import link_to, time_origin
from ssa.transcript.formats.elan.reading import read_document, tiers_of
from ssa.transcript.formats.elan.word_tiers import add_words
from ssa.transcript.formats.textgrid.reading import read_textgrid
from ssa.transcript.formats.xml_files import write_xml
from ssa.transcript.layout import beside, speaker_tiers
from ssa.transcript.tiers import Tier
from ssa.transcript.transcript import Original, Transcript

_SCHEMA = {
    "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd"
}
_OF_ONE_RECORDING = {  # what a template does not pass on, by the element that holds it
    ".": "REF_LINK_SET",
    "HEADER": "MEDIA_DESCRIPTOR LINKED_FILE_DESCRIPTOR PROPERTY[@NAME='URN']",
    "TIME_ORDER": "TIME_SLOT",
    "TIER": "ANNOTATION",
}


def _without_recording(root: Element) -> Element:
    for holder, paths in _OF_ONE_RECORDING.items():
        for element in root.findall(holder):
            gone = {child for path in paths.split() for child in element.findall(path)}
            element[:] = [child for child in element if child not in gone]
    return root


def _add(document: Document, tier: Tier, last: float = 0.0) -> None:
    """As a new tier. Its blank intervals become annotations only if they are segments."""
    document.add_tier(
        tier.name, tier.speaker, tier.parent, tier.parent and (ASSOCIATED if is_status(tier) else INCLUDED)
    )
    for entry in (entry for entry in tier.intervals if entry.text.strip() or tier.is_segmented):
        entry = entry if entry.end < math.inf else entry._replace(end=max(entry.start, last))
        document.put(tier.name, entry, has_parent=not is_status(tier))


def _add_own_tiers(document: Document, transcript: Transcript, given: Sequence[Tier] = ()) -> None:
    """Words hang from their speaker's turns, and phones from the words."""
    ours, taken = list[Tier](), set(document.tiers)
    for own in speaker_tiers(transcript):
        turns, words, phones, status = (unused_name(tier.name, taken) for tier in own)
        family = zip(own, (turns, words, phones, status), (None, turns, words, turns))
        ours += [
            t._replace(name=name, parent=above, speaker=own.turns.speaker) for t, name, above in family if t.intervals
        ]
    for tier in beside(given, ours):
        _add(document, tier._replace(name=unused_name(tier.name, document.tiers)), transcript.duration)


def _from_praat(document: Document, original: Original) -> None:
    """Statuses are made anew, since Praat lets their times differ from their drafts' and ELAN does not."""
    annotation = Annotation(read_textgrid(original.path, original.encoding), original.path, original.tiers)
    segments = {tier.name: annotation.segments(tier) for tier in annotation.speech}
    for tier in beside(annotation.tiers, []):
        kept = {entry[:2] for entry in segments.get(tier.name, ())}
        intervals = tuple(entry for entry in tier.intervals if entry.text.strip() or entry[:2] in kept)
        is_marked = is_status(tier) and drafted_tier(tier) in document.tiers
        if is_marked:
            intervals = tuple(map(status_of, sorted(annotation.drafts.get(drafted_tier(tier), ()))))
        name, parent = unused_name(tier.name, document.tiers), drafted_tier(tier) if is_marked else None
        _add(document, Tier(name, intervals, parent=parent, is_segmented=True))


def _add_like(document: Document, tier: Tier, model: str) -> bool:
    """Give a new speaker all the tiers that the speaker of `model` has, if their names say which those are."""
    old, new = (f"@{name.rpartition('@')[2]}" for name in (model, tier.name))
    names = {name: name.removesuffix(old) + new for name in document.tiers if name.endswith(old)}
    if tier.name not in names.values() or not document.tiers.keys().isdisjoint(names.values()):
        return False
    while ready := [n for n in names if names[n] not in document.tiers and _has_place(document, n, names)]:
        for name in ready:
            document.add_tier(
                names[name], tier.speaker, names.get(document.parent_of(name) or ""), document.tiers[name]
            )
    return tier.name in document.tiers


def _has_place(document: Document, name: str, names: dict[str, str]) -> bool:
    return (parent := document.parent_of(name)) is None or names.get(parent, "") in document.tiers


def _add_drafts(document: Document, transcript: Transcript, annotation: Annotation) -> None:
    turns = [turn for turn in transcript.timed_turns() if turn.start + turn.end > 2 * document.origin]
    if len(turns) < len(transcript.timed_turns()):
        reason = f"its times start {document.origin:g} s into the recording, so the speech before that gets no drafts."
        events.caution(str(annotation.path), f"{reason} Save the transcript in another format to read them.")
    for tier in draft_tiers(turns, annotation, transcript.duration):
        is_there = tier.name in document.tiers
        if not (
            is_there or (not tier.parent and annotation.speech and _add_like(document, tier, annotation.speech[0].name))
        ):
            _add(document, tier._replace(intervals=()))
        for entry in tier.intervals:
            document.put(tier.name, entry)


def write_elan(path: Path, transcript: Transcript) -> None:
    original = transcript.original_for(".eaf")
    if original and original.is_elan:
        root = read_document(original.path, original.encoding, as_typed=True)
        root = _without_recording(root) if original.is_template else root
        given = tiers_of(root, original.path, transcript.audio)
        document = Document(root, time_origin(root, original.path, transcript.audio))
    else:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        document = Document(Element("ANNOTATION_DOCUMENT", _SCHEMA, AUTHOR="", DATE=now, FORMAT="3.0", VERSION="3.0"))
        document.part("HEADER").attrib |= {"MEDIA_FILE": "", "TIME_UNITS": "milliseconds"}
        document.part("TIME_ORDER")
        if original:
            _from_praat(document, original)
            document = Document(document.finished())
        given = tiers_of(document.root, path, None)
    if transcript.audio and document.root.find("HEADER/MEDIA_DESCRIPTOR") is None:
        link = link_to(transcript.audio, final_place(path).parent)
        document.part("HEADER").insert(0, Element("MEDIA_DESCRIPTOR", {key: legal(url) for key, url in link.items()}))
    if not original:
        _add_own_tiers(document, transcript, transcript.tiers)
    elif not original.as_read:
        annotation = Annotation(given, original.path, original.tiers)
        if transcript.is_draft:
            _add_drafts(document, transcript, annotation)
        else:
            _add_own_tiers(
                document, replace(transcript, turns=add_words(document, transcript.timed_turns(), annotation))
            )
    write_xml(path, document.finished())

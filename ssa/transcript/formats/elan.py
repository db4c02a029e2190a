"""ELAN's annotation format, EAF."""

import itertools
import mimetypes
import os
import re
import unicodedata
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import quote, unquote
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ssa.errors import InputError
from ssa.storage.files import digest
from ssa.storage.folders import final_place
from ssa.text.reading import glimpse
from ssa.transcript.formats.xml_files import read_xml
from ssa.transcript.layout import beside, speaker_tiers
from ssa.transcript.tiers import Tier, interval
from ssa.transcript.transcript import Transcript

Span = tuple[float, float]
_SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")
_ALONE, _INSIDE = "default-lt", "included"  # linguistic types
_DRAFT = "ssa-draft"  # a property of the document: the checksum of the words that were recognised


def _document(path: Path, encoding: str | None) -> Element:
    return read_xml(path, encoding, "ANNOTATION_DOCUMENT", "ELAN")


def _media(root: Element, path: Path) -> list[Element]:
    """The one that is likeliest to be the recording comes first."""

    def unlikeness(medium: Element) -> tuple[bool, bool]:
        name = Path(unquote(medium.get("MEDIA_URL", "")).replace("\\", "/")).stem
        return name.lower() != path.stem.lower(), not medium.get("MIME_TYPE", "").startswith("audio")

    return sorted(root.findall("HEADER/MEDIA_DESCRIPTOR"), key=unlikeness)


def _origin(root: Element, path: Path) -> float:
    """Where in the recording the annotations' time zero lies: ELAN can shift linked media against each other."""
    media = _media(root, path)
    return float(media[0].get("TIME_ORIGIN") or 0) / 1000 if media else 0.0


def _slots(root: Element, origin: float) -> dict[str, float]:
    """The slots' times. One that has none lies between its neighbours in its tier, at even steps."""
    slots = root.iterfind("TIME_ORDER/TIME_SLOT")
    times = {slot.attrib["TIME_SLOT_ID"]: origin + float(v) / 1000 for slot in slots if (v := slot.get("TIME_VALUE"))}
    tiers = [
        {
            aligned.attrib["TIME_SLOT_REF1"]: aligned.attrib["TIME_SLOT_REF2"]
            for aligned in tier.iter("ALIGNABLE_ANNOTATION")
        }
        for tier in root.iterfind("TIER")
    ]
    known = -1
    while known < (known := len(times)):  # a tier may come before the one that it subdivides
        for following in tiers:
            for start in [slot for slot in following if slot in times]:
                chain = [start, following[start]]
                while chain[-1] not in times and chain[-1] in following and len(chain) <= len(following):
                    chain.append(following[chain[-1]])
                if chain[-1] in times:
                    step = (times[chain[-1]] - times[start]) / (len(chain) - 1)
                    times |= {slot: times[start] + n * step for n, slot in enumerate(chain[1:-1], 1)}
    return times


def _spans(root: Element, slots: dict[str, float]) -> dict[str, Span]:
    """Each annotation's times. Those that refer to one other annotation share its time evenly."""
    spans = {
        aligned.attrib["ANNOTATION_ID"]: (
            slots[aligned.attrib["TIME_SLOT_REF1"]],
            slots[aligned.attrib["TIME_SLOT_REF2"]],
        )
        for aligned in root.iter("ALIGNABLE_ANNOTATION")
    }
    families: dict[str, list[list[str]]] = {}
    for tier in root.iterfind("TIER"):
        for parent, children in itertools.groupby(tier.iter("REF_ANNOTATION"), lambda a: a.attrib["ANNOTATION_REF"]):
            families.setdefault(parent, []).append([child.attrib["ANNOTATION_ID"] for child in children])
    waiting = list(spans)
    while waiting:
        start, end = spans[parent := waiting.pop()]
        for names in families.pop(parent, ()):
            edges = [*(start + (end - start) * n / len(names) for n in range(len(names))), end]
            spans |= zip(names, itertools.pairwise(edges))
            waiting += names
    return spans


def _tier(path: Path, tier: Element, spans: dict[str, Span]) -> Tier:
    intervals = [
        interval(
            path,
            *spans[entry.attrib["ANNOTATION_ID"]],
            unicodedata.normalize("NFC", entry.findtext("ANNOTATION_VALUE", "")),
        )
        for entry in tier.iterfind("ANNOTATION/*")
    ]
    intervals.sort(key=lambda entry: entry.start)
    speaker = tier.get("PARTICIPANT", "").strip() or None
    return Tier(tier.attrib["TIER_ID"], tuple(intervals), speaker=speaker, parent=tier.get("PARENT_REF"))


def read_elan(path: Path, encoding: str | None = None) -> list[Tier]:
    """All tiers in order, with times that count from the start of the recording."""
    root = _document(path, encoding)
    try:
        spans = _spans(root, _slots(root, _origin(root, path)))
        return [_tier(path, tier, spans) for tier in root.iterfind("TIER")]
    except KeyError as error:
        raise InputError(f"{path} needs {error}, which is missing or has no time. Save it again from ELAN.") from error
    except ValueError as error:
        raise InputError(f"{path} has a time that is no number ({error}). Save it again from ELAN.") from error


def linked_media(path: Path, encoding: str | None = None) -> list[str]:
    """Those for which the times of `read_elan` hold."""
    media = _media(_document(path, encoding), path)
    in_step = [medium for medium in media if medium.get("TIME_ORIGIN", "0") == media[0].get("TIME_ORIGIN", "0")]
    return [medium.get(kind, "") for medium in in_step for kind in ("RELATIVE_MEDIA_URL", "MEDIA_URL")]


def _checksum(root: Element) -> str:
    return digest(sorted(value.text or "" for value in root.iter("ANNOTATION_VALUE")))


def is_untouched_draft(path: Path, encoding: str | None = None) -> bool:
    """Does it hold a recogniser's words, none of which anybody has changed?"""
    if path.suffix.lower() != ".eaf" or _DRAFT not in glimpse(path):
        return False
    try:
        root = _document(path, encoding)
    except InputError:  # which its reader reports
        return False
    return root.findtext(f"HEADER/PROPERTY[@NAME='{_DRAFT}']") == _checksum(root)


def _medium(audio: Path, folder: Path) -> dict[str, str]:
    """ELAN tries the relative path if the corpus has moved."""
    kind = "audio/x-wav" if audio.suffix.lower() == ".wav" else mimetypes.guess_type(audio)[0] or "audio/*"
    medium = {"MEDIA_URL": audio.resolve().as_uri(), "MIME_TYPE": kind}
    if audio.resolve().drive == folder.resolve().drive:
        relative = Path(os.path.relpath(audio.resolve(), folder.resolve())).as_posix()
        medium["RELATIVE_MEDIA_URL"] = quote(os.fsencode(relative if relative.startswith("..") else f"./{relative}"))
    return medium


def _tiers_of(transcript: Transcript) -> list[Tier]:
    """Words hang from their speaker's turns, and phones from the words."""
    ours = []
    for turns, words, phones in speaker_tiers(transcript):
        family = [turns, words._replace(parent=turns.name), phones._replace(parent=words.name)]
        ours += [tier._replace(speaker=turns.speaker) for tier in family if tier.intervals]
    return beside(transcript.tiers, ours)


def write_elan(path: Path, transcript: Transcript) -> None:
    """Blank intervals are kept."""
    now, annotations = datetime.now(UTC).isoformat(timespec="seconds"), itertools.count(1)
    root = Element("ANNOTATION_DOCUMENT", _SCHEMA, AUTHOR="", DATE=now, FORMAT="3.0", VERSION="3.0")
    header = SubElement(root, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    if transcript.audio:
        SubElement(header, "MEDIA_DESCRIPTOR", _medium(transcript.audio, final_place(path).parent))
    slots = SubElement(root, "TIME_ORDER")

    def slot(seconds: float) -> str:
        SubElement(slots, "TIME_SLOT", TIME_SLOT_ID=(name := f"ts{len(slots) + 1}"), TIME_VALUE=f"{1000 * seconds:.0f}")
        return name

    for tier in _tiers_of(transcript):
        named = {"TIER_ID": tier.name, "PARTICIPANT": tier.speaker, "PARENT_REF": tier.parent}
        attributes = {key: _NOT_IN_XML.sub(" ", name) for key, name in named.items() if name}
        element = SubElement(root, "TIER", attributes, LINGUISTIC_TYPE_REF=_INSIDE if tier.parent else _ALONE)
        for start, end, text in tier.intervals:
            names = {
                "ANNOTATION_ID": f"a{next(annotations)}",
                "TIME_SLOT_REF1": slot(start),
                "TIME_SLOT_REF2": slot(end),
            }
            aligned = SubElement(SubElement(element, "ANNOTATION"), "ALIGNABLE_ANNOTATION", names)
            SubElement(aligned, "ANNOTATION_VALUE").text = _NOT_IN_XML.sub(" ", text)
    if transcript.is_draft:
        SubElement(header, "PROPERTY", NAME=_DRAFT).text = _checksum(root)
    slots[:] = sorted(slots, key=lambda element: int(element.attrib["TIME_VALUE"]))
    timed = {"GRAPHIC_REFERENCES": "false", "TIME_ALIGNABLE": "true"}
    SubElement(root, "LINGUISTIC_TYPE", timed, LINGUISTIC_TYPE_ID=_ALONE)
    SubElement(root, "LINGUISTIC_TYPE", timed, LINGUISTIC_TYPE_ID=_INSIDE, CONSTRAINTS="Included_In")
    SubElement(root, "CONSTRAINT", STEREOTYPE="Included_In", DESCRIPTION="Within the parent's time, with gaps allowed")
    indent(root)
    path.write_bytes(tostring(root, "UTF-8", xml_declaration=True))

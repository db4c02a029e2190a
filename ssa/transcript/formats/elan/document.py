"""An ELAN file as XML, to which tiers and annotations are added. All that it held stays as it was."""

import heapq
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate, count
from xml.etree.ElementTree import Element, SubElement

from ssa.text.reading import composed
from ssa.transcript.formats.elan.reading import SLOTS, groups_of
from ssa.transcript.tiers import Interval, Seconds
from ssa.transcript.timeline import Span

INCLUDED, ASSOCIATED, SUBDIVIDED = "Included_In", "Symbolic_Association", "Time_Subdivision"
_OUR_TYPES = {None: "default-lt", INCLUDED: "included", ASSOCIATED: "associated"}
_MEANINGS = {INCLUDED: "Within the parent's time, with gaps allowed", ASSOCIATED: "One for each parent"}
_ORDER = ("LICENSE", "HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE", "LOCALE", "LANGUAGE", "CONSTRAINT")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LAST_ID = "lastUsedAnnotationId"  # from which ELAN numbers its next annotations


def legal(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)


def _key(start: Seconds, end: Seconds) -> Span:
    return round(start, 3), round(end, 3)


def _merge_into(parent: Element, new: list[tuple[float, Element]], times: Mapping[Element, float]) -> None:
    """By time. The old children keep their order, and one without a time stays behind the one before it."""
    old = zip(accumulate((times.get(child, 0.0) for child in parent), max), list(parent))
    parent[:] = [child for _, child in heapq.merge(old, sorted(new, key=lambda p: p[0]), key=lambda p: p[0])]


class Document:
    """Times are in the recording, in which the document's own start at `origin`."""

    def __init__(self, root: Element, origin: Seconds = 0.0) -> None:
        self.root, self.origin = root, origin
        groups = groups_of(root, origin)
        self.tiers = {composed(tier.attrib["TIER_ID"]): tier for tier in groups}
        self.groups = {name: groups[tier] for name, tier in self.tiers.items()}
        self._at = {(tier, _key(*group[:2])): group.annotations[0] for tier, own in groups.items() for group in own}
        self._starts = {own: group.start for tier in groups.values() for group in tier for own in group.annotations}
        self._ids = {value for element in root.iter() for key, value in element.items() if key.endswith("_ID")}
        last = root.findtext(f"HEADER/PROPERTY[@NAME='{_LAST_ID}']", "").strip()
        self._annotation_ids, self._slot_ids = self._unused("a", last), self._unused("ts")
        self._new = defaultdict[Element, list[tuple[float, Element]]](list)  # by the element that is to hold them
        self._last_id = ""

    def _unused(self, prefix: str, last: str = "") -> Iterator[str]:
        numbers = [last, *(name.removeprefix(prefix) for name in self._ids if name.startswith(prefix))]
        highest = max((int(number) for number in numbers if re.fullmatch("[0-9]{1,9}", number)), default=0)
        return (f"{prefix}{number}" for number in count(highest + 1))

    def _insert(self, tag: str, attributes: Mapping[str, str]) -> Element:
        """At the place that the schema gives it."""
        earlier = _ORDER[: _ORDER.index(tag) + 1]
        place = max((number for number, child in enumerate(self.root, 1) if child.tag in earlier), default=0)
        self.root.insert(place, element := Element(tag, {key: legal(value) for key, value in attributes.items()}))
        return element

    def part(self, tag: str) -> Element:
        return self._insert(tag, {}) if (found := self.root.find(tag)) is None else found

    def _our_type(self, constraint: str | None) -> str:
        """One of the file's own may be tied to a vocabulary, so it serves only if it is just like ours."""
        types = {kind.get("LINGUISTIC_TYPE_ID"): kind.attrib for kind in self.root.iterfind("LINGUISTIC_TYPE")}
        wanted = {"GRAPHIC_REFERENCES": "false", "TIME_ALIGNABLE": str(constraint != ASSOCIATED).lower()}
        wanted |= {"CONSTRAINTS": constraint} if constraint else {}
        named = (wanted | {"LINGUISTIC_TYPE_ID": _OUR_TYPES[constraint] + f"-{n}" * (n > 1)} for n in count(1))
        ours = next(kind for kind in named if types.get(kind["LINGUISTIC_TYPE_ID"], kind) == kind)
        if ours["LINGUISTIC_TYPE_ID"] not in types:
            self._insert("LINGUISTIC_TYPE", ours)
        if constraint and self.root.find(f"CONSTRAINT[@STEREOTYPE='{constraint}']") is None:
            self._insert("CONSTRAINT", {"STEREOTYPE": constraint, "DESCRIPTION": _MEANINGS[constraint]})
        return ours["LINGUISTIC_TYPE_ID"]

    def add_tier(
        self, name: str, speaker: str | None, parent: str | None = None, kind: str | Element | None = None
    ) -> None:
        """`kind` is its constraint, or a tier whose type and language it takes."""
        if isinstance(kind, Element):
            attributes = {key: value for key, value in kind.items() if key not in ("ANNOTATOR", "PARTICIPANT")}
        else:
            attributes = {"LINGUISTIC_TYPE_REF": self._our_type(kind)}
        attributes |= {"TIER_ID": name} | ({"PARTICIPANT": speaker} if speaker else {})
        attributes |= {"PARENT_REF": self.tiers[parent].attrib["TIER_ID"]} if parent else {}
        self.tiers[name] = self._insert("TIER", attributes)

    def parent_of(self, name: str) -> str | None:
        return parent if (parent := composed(self.tiers[name].get("PARENT_REF", ""))) in self.tiers else None

    def _constraint(self, tier: Element) -> str:
        for kind in self.root.iterfind("LINGUISTIC_TYPE"):
            if kind.get("LINGUISTIC_TYPE_ID") == tier.get("LINGUISTIC_TYPE_REF"):
                return kind.get("CONSTRAINTS", "")
        return ASSOCIATED

    def _slot(self, time: Seconds) -> str:
        value = max(0, round(1000 * (time - self.origin)))
        slot = Element("TIME_SLOT", TIME_SLOT_ID=(name := next(self._slot_ids)), TIME_VALUE=str(value))
        self._new[self.part("TIME_ORDER")].append((value, slot))
        return name

    def _annotation(
        self, name: str, start: Seconds, end: Seconds, *, has_parent: bool = False, depth: int = 0
    ) -> Element:
        """The one with these times. If it has to be made, so are those that it needs above it."""
        tier, parent = self.tiers[name], None if has_parent or depth > len(self.tiers) else self.parent_of(name)
        if (found := self._at.get((tier, _key(start, end)))) is not None:
            return found
        above = self._annotation(parent, start, end, depth=depth + 1) if parent else None
        constraint = self._constraint(tier) if parent else ""
        if above is not None and (constraint.startswith("Symbolic") or above.tag == "REF_ANNOTATION"):
            tag, place = "REF_ANNOTATION", {"ANNOTATION_REF": above.attrib["ANNOTATION_ID"]}
        elif above is not None and constraint == SUBDIVIDED:
            tag, place = "ALIGNABLE_ANNOTATION", {slot: above.attrib[slot] for slot in SLOTS}
        else:
            tag, place = "ALIGNABLE_ANNOTATION", dict(zip(SLOTS, map(self._slot, (start, end))))
        self._last_id = next(self._annotation_ids)
        self._new[tier].append((start, holder := Element("ANNOTATION")))
        self._at[tier, _key(start, end)] = made = SubElement(holder, tag, {"ANNOTATION_ID": self._last_id, **place})
        SubElement(made, "ANNOTATION_VALUE")
        return made

    def put(self, name: str, entry: Interval, *, has_parent: bool = False) -> None:
        """`has_parent` says that it lies within a longer annotation of the tier above."""
        annotation = self._annotation(name, entry.start, entry.end, has_parent=has_parent)
        value = annotation.find("ANNOTATION_VALUE")
        (SubElement(annotation, "ANNOTATION_VALUE") if value is None else value).text = legal(entry.text)

    def finished(self) -> Element:
        """The root, with all that was added in its place."""
        times = {slot: float(slot.get("TIME_VALUE") or 0) for slot in self.root.iterfind("TIME_ORDER/TIME_SLOT")}
        times |= {holder: self._starts.get(own, 0) for holder in self.root.iter("ANNOTATION") for own in holder}
        while self._new:
            _merge_into(*self._new.popitem(), times)
        if self._last_id:
            last = (header := self.part("HEADER")).find(f"PROPERTY[@NAME='{_LAST_ID}']")
            (SubElement(header, "PROPERTY", NAME=_LAST_ID) if last is None else last).text = self._last_id[1:]
        return self.root

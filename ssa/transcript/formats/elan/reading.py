"""From ELAN's annotations to tiers. No time is invented: annotations with no known boundary between them are joined."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from ssa.errors import InputError
from ssa.text.reading import composed
from ssa.transcript.cutting import runs_of
from ssa.transcript.formats.elan.media import addresses, time_origin
from ssa.transcript.formats.xml_files import read_xml
from ssa.transcript.tiers import Seconds, Tier, open_ended

SLOTS = ("TIME_SLOT_REF1", "TIME_SLOT_REF2")


class Group(NamedTuple):
    """One annotation; or several, in order, of which only the outer times are known."""

    start: Seconds
    end: Seconds
    annotations: list[Element]
    is_exact: bool = False  # whether it is one annotation, with both times of its own


def read_document(path: Path, encoding: str | None, *, as_typed: bool = False) -> Element:
    return read_xml(path, encoding, "ANNOTATION_DOCUMENT", "ELAN", as_typed=as_typed)


def _aligned(tier: Element, times: Mapping[str, Seconds | None], origin: Seconds) -> Iterator[Group]:
    """An edge that has no time reaches as far as the neighbour's."""
    annotations = tier.findall("ANNOTATION/ALIGNABLE_ANNOTATION")
    edges = {own: [times[own.attrib[slot]] for slot in SLOTS] for own in annotations}
    following = {own.get(SLOTS[0]): own for own in annotations if edges[own][0] is None}
    ends, chains, latest = {own.get(SLOTS[1]) for own in annotations}, [], origin
    heads = [own for own in annotations if edges[own][0] is not None or own.get(SLOTS[0]) not in ends]
    for chain in ([head] for head in heads):
        while (later := following.pop(chain[-1].get(SLOTS[1]), None)) is not None:
            chain.append(later)
        latest = next((time for own in chain for time in edges[own] if time is not None), latest)
        chains.append((latest, chain))
    ordered = [own for _, chain in sorted(chains, key=lambda pair: pair[0]) for own in chain]
    if len(ordered) != len(annotations):  # the slots without times form a ring, or are shared
        ordered = annotations
    runs, end = runs_of(ordered, lambda run, own: edges[run[-1]][1] is None and edges[own][0] is None), origin
    for run, next_start in zip(runs, [*(edges[run[0]][0] for run in runs[1:]), None]):
        first, last = edges[run[0]][0], edges[run[-1]][1]
        end_if_open = math.inf if next_start is None else next_start
        start = first if first is not None else min(end, math.inf if last is None else last)
        end = last if last is not None else max(start, end_if_open)
        yield Group(start, end, run, len(run) == 1 and None not in (first, last))


def _in_sequence(siblings: list[Element]) -> list[Element]:
    """The parts of a symbolic subdivision each name the one before them."""
    before = {own.get("ANNOTATION_ID"): own.get("PREVIOUS_ANNOTATION") for own in siblings}
    places: dict[str | None, int] = {}
    for name in before:
        chain = [name]
        while (earlier := before[chain[-1]]) in before and earlier not in places and len(chain) <= len(before):
            chain.append(earlier)
        places |= {own: place for place, own in enumerate(reversed(chain), places.get(earlier, -1) + 1)}
    return sorted(siblings, key=lambda own: places[own.get("ANNOTATION_ID")])


def groups_of(root: Element, origin: Seconds) -> dict[Element, list[Group]]:
    """For each tier. Raises KeyError if something that is referred to is missing."""
    times = {
        slot.attrib["TIME_SLOT_ID"]: round(origin + float(v) / 1000, 6) if (v := slot.get("TIME_VALUE")) else None
        for slot in root.iterfind("TIME_ORDER/TIME_SLOT")
    }
    groups = {tier: list(_aligned(tier, times, origin)) for tier in root.iterfind("TIER")}
    children = defaultdict[str, dict[Element, list[Element]]](lambda: defaultdict(list))
    for tier in groups:
        for own in tier.iterfind("ANNOTATION/REF_ANNOTATION"):
            children[own.attrib["ANNOTATION_REF"]][tier].append(own)
    waiting = [group for own in groups.values() for group in own]
    while waiting:
        start, end, parents, _ = waiting.pop()
        below = defaultdict[Element, list[Element]](list)
        for parent in parents:
            for tier, siblings in children.pop(parent.attrib["ANNOTATION_ID"], {}).items():
                below[tier] += _in_sequence(siblings)
        for tier, annotations in below.items():
            groups[tier].append(Group(start, end, annotations))
            waiting.append(groups[tier][-1])
    if children:
        raise KeyError(next(iter(children)))
    return {tier: sorted(own, key=lambda group: group.start) for tier, own in groups.items()}


def tiers_of(root: Element, path: Path, audio: Path | None) -> list[Tier]:
    coded = {kind.get("LINGUISTIC_TYPE_ID") for kind in root.iterfind("LINGUISTIC_TYPE[@CONTROLLED_VOCABULARY_REF]")}

    def text(group: Group) -> str:
        return composed(" ".join(filter(None, (own.findtext("ANNOTATION_VALUE") for own in group.annotations))))

    try:
        return [
            Tier(
                composed(tier.attrib["TIER_ID"]),
                tuple(open_ended(path, group.start, group.end, text(group)) for group in groups),
                speaker=composed(tier.get("PARTICIPANT", "")).strip() or None,
                parent=composed(tier.get("PARENT_REF", "")) or None,
                is_segmented=True,
                has_vocabulary=tier.get("LINGUISTIC_TYPE_REF", "") in coded,
            )
            for tier, groups in groups_of(root, time_origin(root, path, audio)).items()
        ]
    except KeyError as error:
        raise InputError(f"{path} needs {error}, which is missing. Save it again from ELAN.") from error
    except ValueError as error:
        raise InputError(f"{path} has a time that is no number ({error}). Save it again from ELAN.") from error


def read_elan(path: Path, encoding: str | None = None, audio: Path | None = None) -> list[Tier]:
    """All tiers in order, with times that count from the start of `audio`, or of the likeliest of its media."""
    return tiers_of(read_document(path, encoding), path, audio)


def linked_media(path: Path, encoding: str | None = None) -> list[str]:
    return addresses(read_document(path, encoding), path)

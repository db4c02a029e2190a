"""Writing ELAN's annotation format, EAF."""

import mimetypes
import os
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from urllib.parse import quote
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from ssa.storage.files import atomic
from ssa.transcript.tiers import Tier

_SCHEMA = {
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd",
}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]")


def _medium(audio: Path, folder: Path) -> dict[str, str]:
    """ELAN tries the relative path if the corpus has moved."""
    kind = "audio/x-wav" if audio.suffix.lower() == ".wav" else mimetypes.guess_type(audio)[0] or "audio/*"
    medium = {"MEDIA_URL": audio.resolve().as_uri(), "MIME_TYPE": kind}
    if audio.resolve().drive == folder.resolve().drive:
        relative = Path(os.path.relpath(audio.resolve(), folder.resolve())).as_posix()
        medium["RELATIVE_MEDIA_URL"] = quote(os.fsencode(relative if relative.startswith("..") else f"./{relative}"))
    return medium


def write_elan(path: Path, tiers: Sequence[Tier], audio: Path) -> None:
    """Each tier stands alone, and its blank intervals are kept."""
    now, annotations = datetime.now(UTC).isoformat(timespec="seconds"), count(1)
    root = Element("ANNOTATION_DOCUMENT", _SCHEMA, AUTHOR="", DATE=now, FORMAT="3.0", VERSION="3.0")
    header = SubElement(root, "HEADER", MEDIA_FILE="", TIME_UNITS="milliseconds")
    SubElement(header, "MEDIA_DESCRIPTOR", _medium(audio, path.parent))
    slots = SubElement(root, "TIME_ORDER")

    def slot(seconds: float) -> str:
        SubElement(slots, "TIME_SLOT", TIME_SLOT_ID=(name := f"ts{len(slots) + 1}"), TIME_VALUE=f"{1000 * seconds:.0f}")
        return name

    for tier in tiers:
        element = SubElement(root, "TIER", LINGUISTIC_TYPE_REF="default-lt", TIER_ID=_NOT_IN_XML.sub(" ", tier.name))
        for start, end, text in tier.intervals:
            names = {
                "ANNOTATION_ID": f"a{next(annotations)}",
                "TIME_SLOT_REF1": slot(start),
                "TIME_SLOT_REF2": slot(end),
            }
            aligned = SubElement(SubElement(element, "ANNOTATION"), "ALIGNABLE_ANNOTATION", names)
            SubElement(aligned, "ANNOTATION_VALUE").text = _NOT_IN_XML.sub(" ", text)
    slots[:] = sorted(slots, key=lambda element: int(element.attrib["TIME_VALUE"]))
    SubElement(
        root, "LINGUISTIC_TYPE", GRAPHIC_REFERENCES="false", LINGUISTIC_TYPE_ID="default-lt", TIME_ALIGNABLE="true"
    )
    indent(root)
    with atomic(path) as scratch:
        ElementTree(root).write(scratch, "UTF-8", xml_declaration=True)

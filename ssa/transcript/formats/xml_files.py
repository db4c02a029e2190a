"""The XML that annotation programs save. It is parsed without expanding entities or fetching anything."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, indent, tostring

from defusedxml import DefusedXmlException, ElementTree

from ssa.errors import InputError
from ssa.text.reading import decode, read_bytes

LARGEST_XML = 128 << 20  # bytes, unpacked. A tree takes ten times as much memory, or more
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["'](?!utf)([\w-]+)""", re.IGNORECASE)


def read_xml(path: Path, encoding: str | None, tag: str, program: str, *, as_typed: bool = False) -> Element:
    """The root, which must be `tag`. Messages name the `program` that saves such files.

    Args:
        as_typed: Keep comments, and the text as it is composed, for writing a copy.
    """
    data, cure = read_bytes(path, most=LARGEST_XML), f"Save it again from {program}."
    declared = _DECLARED.match(data)
    try:
        parser = ElementTree.XMLParser(target=TreeBuilder(insert_comments=as_typed, insert_pis=as_typed))
        parser.feed(decode(data, path, declared[1].decode() if declared else encoding, as_typed=as_typed).lstrip())
        root = parser.close()
    except DefusedXmlException as error:
        raise InputError(f"{path} defines XML entities, which are never expanded. {cure}") from error
    except (ParseError, UnicodeError) as error:
        raise InputError(f"{path} is not well-formed XML ({error}). {cure}") from error
    if root.tag != tag:
        raise InputError(f"{path} holds <{root.tag[:40]}>, not {program}'s <{tag}>. {cure}")
    return root


def write_xml(path: Path, root: Element) -> None:
    indent(root, "    ")
    xml = tostring(root, "unicode").replace("\r", "&#13;")  # which would be read back as a line feed
    path.write_bytes(f'<?xml version="1.0" encoding="UTF-8"?>\n{xml}\n'.encode())

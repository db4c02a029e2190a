"""Reading the manual: its pages, their blocks of code, and the commands in those."""

import re
import shlex
import textwrap
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_FENCED = r"^ *```(?P<language>\w*)\n(?P<fenced>(?:.*\n)*?) *```$"
_INDENTED = r"(?<=\n\n)(?P<indented>(?: {4}.*\n)+)"
_BLOCK = re.compile(f"{_FENCED}|{_INDENTED}", re.MULTILINE)


class Block(NamedTuple):
    language: str  # a block that names none holds commands
    text: str
    file: str | None  # that it is the contents of, if the sentence before it ends in "`NAME.EXT`:"

    @property
    def commands(self):
        lines = self.text.replace("\\\n", " ").splitlines() if self.language == "sh" else []
        return [words for line in lines if (words := shlex.split(line, comments=True))]


def blocks(text):
    for found in _BLOCK.finditer(text):
        named = re.search(r"`([\w/-]+\.\w+)`:\s*\Z", text[: found.start()])
        language = found["language"] or "sh"
        contents = textwrap.dedent(found["fenced"] or found["indented"])
        yield Block(language, contents, named[1] if named and language not in ("sh", "python") else None)


def prose(text):
    return _BLOCK.sub("", text)


def spans(text):
    """What stands between backticks in the prose."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(text))]


def anchors(text):
    headings = re.findall(r"^#+ (.*)", prose(text), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def keys_of(words):
    return dict(word.split("=", 1) for word in words if "=" in word)

"""The error for bad input."""

import re


class InputError(Exception):
    """Bad input. The message names the file, the cause and the cure."""


def legible(text: str) -> str:
    """Text that can be written: where a file name is not UTF-8, each of its stray bytes becomes a code like `%E9`."""
    return re.sub("[\ud800-\udfff]", lambda match: f"%{ord(match[0]) & 0xFF:02X}", text)

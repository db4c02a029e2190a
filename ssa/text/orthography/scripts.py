"""Scripts that are written without spaces."""

import unicodedata
from collections.abc import Container, Iterator

UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003134f"
_SMALL_KANA = "ぁぃぅぇぉゃゅょァィゥェォャュョー"  # they change the sound of the character before them
_LONGEST_WORD = 12  # characters


def segment(run: str, known: Container[str]) -> Iterator[str]:
    """Take the longest known word each time, or else one character with its marks."""
    start = 0
    while start < len(run):
        ends = range(min(len(run), start + _LONGEST_WORD), start + 1, -1)
        end = next((end for end in ends if run[start:end] in known), start + 1)
        while end < len(run) and (
            unicodedata.category(run[end])[0] == "M" or (run[end] in _SMALL_KANA and run[end] not in known)
        ):
            end += 1
        yield run[start:end]
        start = end

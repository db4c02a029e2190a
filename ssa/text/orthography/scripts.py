"""Scripts that are written without spaces: where a word may end, and where a syllable surely begins."""

import re
import unicodedata
from collections.abc import Container, Iterator

CHARACTERS = "\u3005-\u3007\u3040-\u30fa\u30fc-\u30ff\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003134f"  # Han and kana
UNSPACED = f"\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff{CHARACTERS}"  # and Thai, Lao, Burmese and Khmer
LEADING_VOWELS = "\u0e40-\u0e44\u0ec0-\u0ec4"  # written before the consonant that they follow in speech
HAS_UNSPACED = re.compile(f"[{UNSPACED}]")
_NO_SPACE_BESIDE = re.compile(f"[{UNSPACED}\u3000-\u303f\u30fb\uff01-\uff65]")
_SMALL_KANA = "ぁぃぅぇぉゃゅょァィゥェォャュョー"  # they change the sound of the character before them
_LONGEST_WORD = 24  # characters

_TAI = "\u0e01-\u0e2e\u0e81-\u0eae\u0edc\u0edd"  # the consonants of Thai and Lao
_TAI_VOWELS = "\u0e30-\u0e39\u0e47-\u0e4b\u0eb0-\u0ebd\u0ec8-\u0ecb\u0ecd"  # with the marks of tone
# The second consonant of an onset, or a letter that is a part of a vowel.
_TAI_SECOND = f"(?<=[{_TAI}])[รลวຣລວ]|(?<=[หอຫ])[ญนมยงຍນມງ]|[ยอວ][ะະ]"
_INSIDE_A_LETTER = re.compile(f"(?<=[{LEADING_VOWELS}\u1039\u17d2])|(?=[ะาำๅະາຳຽ]|.[\u0e4c\u103a\u17cb])")
_SYLLABLE_START = re.compile(
    rf"(?=[{CHARACTERS}])(?![{_SMALL_KANA}んっンッ々])|(?<=[{CHARACTERS}])(?![{CHARACTERS}])"
    rf"|(?<![{LEADING_VOWELS}])(?=[{LEADING_VOWELS}])"
    # A consonant with a vowel of its own, unless the letter before it may belong to the same onset.
    rf"|(?<![{LEADING_VOWELS}])(?<![{LEADING_VOWELS}].)(?!{_TAI_SECOND})(?=[{_TAI}][{_TAI_VOWELS}](?!\u0e4c))"
    # Burmese marks every final consonant. In Khmer, one that carries a vowel is none.
    r"|(?<!\u1039)(?=[\u1000-\u102a](?!\u1037?[\u1039\u103a]))"
    r"|(?<!\u17d2)(?=[\u1780-\u17a2](?:\u17d2\u179a)?[\u17c9\u17ca]?[\u17b6-\u17c8])"
)


def touch(before: str, after: str) -> bool:
    """Are two words written with no space between them?"""
    return bool(_NO_SPACE_BESIDE.match(before[-1:]) or _NO_SPACE_BESIDE.match(after))


def as_characters(text: str) -> list[str]:
    """The words of a text, in which each character of a script without spaces counts as one."""
    return re.findall(rf"[{UNSPACED}]|[^\s{UNSPACED}]+", text) if HAS_UNSPACED.search(text) else text.split()


def _is_mark(character: str) -> bool:
    return unicodedata.category(character)[0] == "M"


def segment(run: str, known: Container[str]) -> list[str]:
    """As much as can be in known words, and in as few. The rest is cut only where a syllable surely begins."""
    sure = {0, len(run), *(found.start() for found in _SYLLABLE_START.finditer(run))}
    never = {found.start() for found in _INSIDE_A_LETTER.finditer(run)}
    never |= {place for place, character in enumerate(run) if _is_mark(character) or character in _SMALL_KANA}
    best = {len(run): (0, 0, len(run))}  # from each place: unknown characters, words, and the next cut
    next_sure = len(run)
    for start in (place for place in reversed(range(len(run))) if not place or place not in never):
        ends = range(start + 1, min(len(run), start + _LONGEST_WORD) + 1)
        ways = [(best[end][0], best[end][1] + 1, -end) for end in ends if end in best and run[start:end] in known]
        if start in sure:
            ways.append((best[next_sure][0] + next_sure - start, best[next_sure][1] + 1, -next_sure))
            next_sure = start
        if ways:
            best[start] = min(ways)
    words, start = [], 0
    while start < len(run):
        words.append(run[start : (start := -best[start][2])])
    return words


def by_longest_match(run: str, known: Container[str]) -> Iterator[str]:
    """How models of the formats 1 and 2 cut: the longest known word each time, or else one character with its marks."""
    start = 0
    while start < len(run):
        ends = range(min(len(run), start + 12), start + 1, -1)
        end = next((end for end in ends if run[start:end] in known), start + 1)
        while end < len(run) and (_is_mark(run[end]) or (run[end] in _SMALL_KANA and run[end] not in known)):
            end += 1
        yield run[start:end]
        start = end

"""From a piece of text between spaces to plain words: case, punctuation, tags and scripts without spaces."""

import re
from collections.abc import Container, Iterator

from ssa.text.orthography.orthography import CLAUSE_SIGNS, Orthography
from ssa.text.orthography.scripts import UNSPACED

UNKNOWN = "<unk>"  # any stretch of speech or noise that is not spelled out
BRACKETED = re.compile(r"<[^<>\s][^<>]*>|\[[^\[\]]+\]")  # a tag that may hold spaces, or touch a word
_SILENT = {"<s>", "</s>", "<sil>", "!sil", "<eps>", "[silence]"}
_TAG = re.compile(r"<[^<>]+>|\[[^\[\]]+\]|\+\+.+\+\+")
_STYLE = re.compile(r"</?(?:[biu]|em|strong|sub|sup|(?:font|span)(?:\s[^<>]*)?)>")  # HTML, which may be inside a word
_LAYOUT = re.compile(r"</[^<>]+>|<(?:br|p) ?/?>")
SPOKEN_SIGNS = "&%$€£¥₹₩₽¢@+=°×÷±§‰"
_RUNS = re.compile(rf"([{UNSPACED}]+)|([^{UNSPACED}]+)")
_RUNS_OF_FORMAT_2 = re.compile(rf"((?:(?![々〆〇])[{UNSPACED}])+)|((?:[々〆〇]|[^{UNSPACED}])+)")
_ONLY_BETWEEN = "-=·"  # at the edge of a word, these are no part of it
_MOST_AT_AN_EDGE = 3  # signs


def _is_inside(chunk: str, place: int, orthography: Orthography) -> bool:
    """Is the character at this place a part of a word?"""
    character, before, after = chunk[place], chunk[place - 1 : place], chunk[place + 1 : place + 2]
    if character.isalpha() or orthography.is_of_format_2:
        return orthography.is_letter(character)
    if character in _ONLY_BETWEEN and not any(rule.phones for rule in orthography.rules if character in rule.spelling):
        has_clitic = "=" in chunk and "=" not in orthography.punctuation and not (before + after).isdigit()
        between = before and after and orthography.is_letter(before) and orthography.is_letter(after)
        stays = character in orthography.signs or has_clitic or before + character + after == "l·l"
        return bool(between and stays and character not in before + after)
    if character in CLAUSE_SIGNS and character in orthography.signs:
        goes_on = after and orthography.is_letter(after) and after not in CLAUSE_SIGNS
        return bool(goes_on) or chunk.endswith(orthography.endings, 0, place + 1)
    return orthography.is_letter(character)


def _core(chunk: str, orthography: Orthography) -> slice:
    """Without the punctuation around it."""
    inside = [i for i, character in enumerate(chunk) if character in SPOKEN_SIGNS or _is_inside(chunk, i, orthography)]
    return slice(inside[0], inside[-1] + 1) if inside else slice(0, 0)


def known_form(chunk: str, known: Container[str], orthography: Orthography) -> str | None:
    """The longest form of the plain chunk that the lexicon has. A full stop counts only as an abbreviation's."""
    span = _core(chunk, orthography)
    core, forms = chunk[span], list[str]()
    if core != chunk and not orthography.is_of_format_2:
        starts = range(max(0, span.start - _MOST_AT_AN_EDGE), span.start + 1)
        typed = (chunk[a:b] for a in starts for b in range(span.stop, span.stop + _MOST_AT_AN_EDGE + 1))
        forms = sorted((form for form in typed if form != core and form[-1:] != "."), key=len, reverse=True)
    forms += (core, f"{core}.", chunk) if "." in core else (core,)
    if orthography.capitals and orthography.pronounced_by == "espeak":  # a general dictionary may lie beneath
        forms.append(core.lower())
    return next((form for form in forms if core and form in known), None)


def _parts(core: str, orthography: Orthography) -> list[str]:
    """Cut at the punctuation, though not inside a number."""
    spaced = []
    for i, character in enumerate(core):
        in_number = character in ".," and core[i - 1].isdigit() and core[i + 1 : i + 2].isdigit()
        is_spoken = character in SPOKEN_SIGNS and character not in orthography.punctuation
        if character == "=" and not orthography.is_of_format_2:  # at the edge of a word, it marks a clitic
            is_spoken = is_spoken and not (core[i - 1 : i].isalpha() or core[i + 1 : i + 2].isalpha())
        sign = f" {character} " if is_spoken else " "
        spaced.append(character if in_number or _is_inside(core, i, orthography) else sign)
    return "".join(spaced).split()


def _split_chunk(chunk: str, known: Container[str], orthography: Orthography) -> Iterator[str]:
    if chunk in _SILENT:
        return
    runs = _RUNS_OF_FORMAT_2 if orthography.is_of_format_2 else _RUNS
    is_whole = orthography.spaced and not orthography.is_of_format_2
    if _TAG.fullmatch(chunk.rstrip(".,;:!?")):
        yield UNKNOWN
    elif form := known_form(chunk, known, orthography):
        yield form
    else:
        for part in _parts(chunk[_core(chunk, orthography)], orthography):
            for unspaced, other in [("", part)] if part in known or is_whole else runs.findall(part):
                if unspaced:
                    yield from orthography.words_in(unspaced, known)
                elif other.strip("'\u200c\u200d\ufe0f"):  # the joiners of an emoji are no word
                    yield other


def split(text: str, known: Container[str], orthography: Orthography) -> tuple[str, ...]:
    """The text's words, preferring the forms that are known. Digits stay as they are."""
    if "<" in text or "[" in text:
        text = _LAYOUT.sub(" ", _STYLE.sub("", BRACKETED.sub(lambda tag: tag[0].lower(), text)))
        text = BRACKETED.sub(lambda tag: f" {'_'.join(tag[0].split())} ", text)
    text = orthography.plain(text).replace("℃", "°c").replace("℉", "°f")
    return tuple(word for chunk in text.split() for word in _split_chunk(chunk, known, orthography))

"""From a piece of text between spaces to plain words: case, punctuation, tags and scripts without spaces."""

import re
import unicodedata
from collections.abc import Container, Iterator

from ssa.text.languages import subtags
from ssa.text.orthography.scripts import UNSPACED, segment

UNKNOWN = "<unk>"  # any stretch of speech or noise that is not spelled out
BRACKETED = re.compile(r"<[^<>\s][^<>]*>|\[[^\[\]]+\]")  # a tag that may hold spaces, or touch a word
_SILENT = {"<s>", "</s>", "<sil>", "!sil", "<eps>", "[silence]"}
_TAG = re.compile(r"<[^<>]+>|\[[^\[\]]+\]|\+\+.+\+\+")
_STYLE = re.compile(r"</?(?:[biu]|em|strong|sub|sup|(?:font|span)(?:\s[^<>]*)?)>")  # HTML, which may be inside a word
_LAYOUT = re.compile(r"</[^<>]+>|<(?:br|p) ?/?>")
_PLAIN = str.maketrans(dict.fromkeys("’‘ʼ`´′", "'") | dict.fromkeys("‐‑", "-") | {"\xad": "", "\u200b": " "})
_SPOKEN_SIGNS = "&%$€£¥₹₩₽¢@+=°×÷±§‰"
_RUNS = re.compile(rf"([{UNSPACED}]+)|([^{UNSPACED}]+)")
_DOTLESS = {"tr", "az", "crh", "gag"}  # languages in which I and İ are the capitals of ı and i


def has_dotless_i(language: str) -> bool:
    return subtags(language)[0] in _DOTLESS


def plain(word: str, language: str = "en") -> str:
    """The form in which words are compared: lower case, with one kind of apostrophe and hyphen."""
    if language != "en" and "I" in word and has_dotless_i(language):
        word = word.replace("I", "ı")
    return word.lower() if word.isascii() and "`" not in word else word.translate(_PLAIN).replace("İ", "i").lower()


def _in_word(character: str) -> bool:
    return unicodedata.category(character)[0] in "LMN" or character in "'\u200c\u200d"


def _core(chunk: str) -> str:
    """Without the punctuation around it."""
    inside = [i for i, character in enumerate(chunk) if _in_word(character) or character in _SPOKEN_SIGNS]
    return chunk[inside[0] : inside[-1] + 1] if inside else ""


def known_form(chunk: str, known: Container[str]) -> str | None:
    """The plain chunk as the lexicon has it, perhaps with the full stops of an abbreviation."""
    core = _core(chunk)
    forms = (core, f"{core}.", chunk) if "." in core else (core,)
    return next((form for form in forms if core and form in known), None)


def _parts(core: str) -> list[str]:
    """Cut at hyphens and other punctuation, though not inside a number."""
    spaced = []
    for i, character in enumerate(core):
        in_number = character in ".," and core[i - 1].isdigit() and core[i + 1 : i + 2].isdigit()
        sign = f" {character} " if character in _SPOKEN_SIGNS else " "
        spaced.append(character if _in_word(character) or in_number else sign)
    return "".join(spaced).split()


def _split_chunk(chunk: str, known: Container[str]) -> Iterator[str]:
    if chunk in _SILENT:
        return
    if _TAG.fullmatch(chunk.rstrip(".,;:!?")):
        yield UNKNOWN
    elif form := known_form(chunk, known):
        yield form
    else:
        for part in _parts(_core(chunk)):
            for unspaced, other in [("", part)] if part in known else _RUNS.findall(part):
                if unspaced:
                    yield from segment(unspaced, known)
                elif other.strip("'\u200c\u200d\ufe0f"):  # the joiners of an emoji are no word
                    yield other


def split(text: str, known: Container[str], language: str) -> tuple[str, ...]:
    """The text's words, preferring the forms that are known. Digits stay as they are."""
    if "<" in text or "[" in text:
        text = _LAYOUT.sub(" ", _STYLE.sub("", BRACKETED.sub(lambda tag: tag[0].lower(), text)))
        text = BRACKETED.sub(lambda tag: f" {'_'.join(tag[0].split())} ", text)
    text = plain(text, language).replace("℃", "°c").replace("℉", "°f")
    return tuple(word for chunk in text.split() for word in _split_chunk(chunk, known))

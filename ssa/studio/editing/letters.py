"""The letters of an orthography that a keyboard may lack."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator

_MOST = 40
_KEYS = {
    "n": "ŋ",
    "e": "əǝε",
    "s": "ʃß",
    "z": "ʒ",
    "d": "ð",
    "t": "þ",
    "a": "æ",
    "o": "œω",
    "g": "ɣγ",
    "'": "ʔʕʼʻꞌ",
    ":": "ː",
}
_LOOKS_LIKE = {letter: key for key, letters in _KEYS.items() for letter in letters}
_KINDS = ("Ll", "Lu", "Lo", "Lm", "Sk", "Co")  # letters, signs of tone, and a project's private letters


def _letters(text: str) -> Iterator[str]:
    """Each with its marks."""
    letter = ""
    for character in unicodedata.normalize("NFC", text):
        if unicodedata.category(character)[0] == "M" and letter:
            letter += character
            continue
        yield letter
        letter = character if unicodedata.category(character) in _KINDS else ""
    yield letter


def _key_for(letter: str) -> str:
    """The plain letter from which it is typed: e for é, and for LATIN SMALL LETTER OPEN E."""
    base = unicodedata.normalize("NFD", letter)[0]
    name = unicodedata.name(base, "").partition(" WITH ")[0].split()
    is_named_after_one = name[:1] == ["LATIN"] and len(name[-1]) == 1
    return _LOOKS_LIKE.get(base) or (name[-1].lower() if is_named_after_one else base)


def special_letters(texts: Iterable[str], own: str) -> list[tuple[str, str]]:
    """Each with its plain letter. The user's `own` come first, and then the commonest of the texts."""
    counts = Counter(letter for text in texts if not text.isascii() for letter in _letters(text.lower()))
    usual = [letter for letter, _ in counts.most_common() if not letter.isascii()][:_MOST]
    found = dict.fromkeys([*own.split(), *sorted(usual, key=lambda letter: (_key_for(letter), letter))])
    return [(letter, _key_for(letter)) for letter in found]

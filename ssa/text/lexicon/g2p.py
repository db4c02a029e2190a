"""Pronunciations for words that no lexicon has: eSpeak NG's, or the word's own characters."""

import re
import unicodedata
from collections.abc import Collection, Sequence

from ssa.text import espeak, languages
from ssa.text.lexicon.phone_sets import Phones

_SWITCH = re.compile(r"\([a-z][a-z0-9-]*\)")  # eSpeak NG goes on in another language
_NOT_PHONES = re.compile(rf"{_SWITCH.pattern}|[ˈˌ_|‖.\u200d-]")  # and stress, and boundaries
_SIGNS = re.compile(r"(?<=[^\W\d])[=:?!|/\\*^~{}_#]+|[=?!|/\\*^~{}_#]+(?=[^\W\d])")
_POINTS = re.compile("[\u05b0-\u05c2\u064b-\u0652]{2,}")  # of Hebrew and Arabic
_FIRST_POINTS = "\u05c1\u05c2\u05bc\u0651"  # the dots of shin and sin, dagesh, shadda


def _scripts(word: str) -> set[str]:
    letters = (letter for letter in word if unicodedata.category(letter) in ("Ll", "Lu", "Lo"))
    return {unicodedata.name(unicodedata.normalize("NFKC", letter)[0], "CJK").split()[0] for letter in letters}


def _is_read(word: str, transcription: str, language: str) -> bool:
    """For a script that a voice cannot read, eSpeak NG names the letters, or says "Chinese letter" in English."""
    scripts = {"LATIN"} if word.isascii() and word.islower() else _scripts(word)
    if scripts == {"LATIN"}:
        return True  # a loan word may well be said as in English
    code = languages.subtags(language)[0]
    if _SWITCH.search(transcription) or (code == "ja" and "CJK" in scripts):
        return False
    foreign = scripts - {"LATIN", "GREEK"} - ({"CYRILLIC"} if code != "en" else set())
    return not foreign or languages.script_of(language) != "Latn"


def _as_espeak_reads(word: str) -> str:
    """It names the signs that it does not know, and expects a consonant's own marks before its vowel, as people type.

    Unicode's normal forms put them after it.
    """
    word = _SIGNS.sub("", word)
    return _POINTS.sub(lambda marks: "".join(sorted(marks[0], key=lambda c: (_FIRST_POINTS + c).index(c))), word)


def by_espeak(words: Sequence[str], language: str, *, as_they_are: bool = False) -> list[Phones]:
    """Each word's IPA phones, without stress; none where the language's voice cannot read it."""
    typed = words if as_they_are else list(map(_as_espeak_reads, words))
    transcriptions = espeak.transcribe(typed, languages.voice_for(language))
    return [
        tuple(_NOT_PHONES.sub("", transcription).split()) if _is_read(word, transcription, language) else ()
        for word, transcription in zip(words, transcriptions)
    ]


def by_characters(word: str, phones: Collection[str]) -> Phones:
    """How models of the formats 1 and 2 say a word: each character is a phone, if all letters are among `phones`."""
    letters = tuple(letter for letter in word if unicodedata.category(letter)[0] in "LM")
    if not letters or (phones and not set(letters) <= set(phones)):
        return ()
    signs = {sign for sign in word if sign == "'" or unicodedata.category(sign)[0] == "N"}
    kept = {*letters, *(signs.intersection(phones) if phones else signs)}
    return tuple(character for character in word if character in kept)

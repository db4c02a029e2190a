"""Language codes, however they are spelled, and the eSpeak NG voice that serves each."""

import difflib
import functools
import re
from collections.abc import Mapping
from types import MappingProxyType

from ssa.errors import InputError
from ssa.text import espeak

UNDETERMINED = "und"  # the code of ISO 639 for a language that has not been named
_SAME = {"no": "nb", "cmn": "zh"}  # two codes for one written language
# Regions that eSpeak NG has no voice for, and that are nearer to another voice than to the language's first.
_NEARER = {
    **dict.fromkeys(("en-ca", "en-ph"), "en-us"),
    **dict.fromkeys(("zh-hk", "zh-mo"), "yue"),
    **{f"es-{region}": "es-419" for region in "ar bo cl co cr cu do ec gt hn ni pa pe pr py sv us uy ve".split()},  # noqa: SIM905
}
# What people write for a language when they think of its country.
_COUNTRIES = {
    "cz": "cs",
    "jp": "ja",
    "cn": "zh",
    "dk": "da",
    "gr": "el",
    "ua": "uk",
    "se": "sv",
    "kz": "kk",
    "kr": "ko",
}
_INSTEAD = "Without its rules, use lexicon=graphemes, a table of letters as orthography=, or a lexicon of your own."


def cldr_table(name: str) -> Mapping[str, str]:
    from babel.core import get_global

    return get_global(name)  # type: ignore[arg-type]


@functools.cache
def _voices() -> Mapping[str, espeak.Voice]:
    """By each code, file name and English name that a voice answers to."""
    voices = espeak.voices()
    claims = sorted((rank, order, code) for order, voice in enumerate(voices) for code, rank in voice.codes.items())
    by_code = {code: voices[order] for _, order, code in reversed(claims)}
    by_name = {
        _spelled(name): voice for voice in voices for name in (voice.name, voice.file, voice.file.split("/")[-1])
    }
    first_words = {voice.name.split()[0].lower(): voice for voice in voices if voice in by_code.values()}
    by_first_word = {word: by_code.get(next(iter(v.codes)).split("-")[0], v) for word, v in first_words.items()}
    return MappingProxyType(by_first_word | {"chinese": by_code["zh"]} | by_code | by_name)


def _spelled(language: str) -> str:
    """`en_US.UTF-8` becomes `en-us`."""
    return re.split(r"[.@+]", language.strip().lower().replace("_", "-"))[0]


@functools.cache
def subtags(language: str) -> tuple[str, ...]:
    """The language's usual code, then any script and region: `deu_DE` and `German` both start with `de`."""
    first, *rest = _spelled(language).split("-")
    if len(first) > 3 and (voice := _voices().get(_spelled(language)) or _voices().get(first)):
        first, *rest = next(iter(voice.codes)).split("-")
    if first != "en":
        first = cldr_table("language_aliases").get(first, first).split("_")[0]
    return _SAME.get(first, first), *rest


def script_of(language: str) -> str:
    """The language's usual script, such as `Latn`; empty if it is not known."""
    return [*cldr_table("likely_subtags").get(subtags(language)[0], "").split("_"), ""][1]


@functools.cache
def _voice_of(language: str) -> espeak.Voice | None:
    first, *rest = subtags(language)
    codes = ["-".join((first, *rest[:size])) for size in range(len(rest), 0, -1)] + [f"{first}-{tag}" for tag in rest]
    misspelled = any(len(tag) == 3 and tag.isalpha() for tag in rest[-1:])  # no region or script has three letters
    for code in (_spelled(language), *codes, *([] if misspelled else [first])):
        if voice := _voices().get(_NEARER.get(code, code)):
            return voice
    return None


def has_voice(language: str) -> bool:
    voice = _voice_of(language)
    return voice is not None and espeak.has_dictionary(voice.file)


def is_known(language: str) -> bool:
    """Is it surely the code of a language, and no slip? ISO 639 has thousands of three letters, and few of two."""
    first, *rest = subtags(language)
    is_code = len(first) == 3 or (first in cldr_table("likely_subtags") and first not in _COUNTRIES)
    return bool(_voice_of(language)) or (is_code and first.isalpha() and not any(len(tag) == 3 for tag in rest))


def voice_for(language: str) -> str:
    """The voice of that dialect if there is one, else of that language; never that of another language."""
    if voice := _voice_of(language):
        if espeak.has_dictionary(voice.file):
            return voice.file
        raise InputError(f"eSpeak NG lists {voice.name} (language={language}), but has no rules for it. {_INSTEAD}")
    first = subtags(language)[0]
    near = [_COUNTRIES[first]] if first in _COUNTRIES else difflib.get_close_matches(_spelled(language), _voices(), 3)
    meant = dict.fromkeys(f"{next(iter(_voices()[name].codes))} for {_voices()[name].name}" for name in near)
    suggestion = f"Did you mean {', or '.join(meant)}? " if meant else ""
    raise InputError(
        f"eSpeak NG has no language {language!r}. {suggestion}Give language= a code such as en-us, de or sw. {_INSTEAD}"
    )

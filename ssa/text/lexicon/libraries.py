"""Pronunciations by the rules that Epitran or NRC's g2p keep for a language, named as in `epitran:swa-Latn`."""

import functools
import logging
import unicodedata
from collections.abc import Callable

from ssa.errors import InputError
from ssa.text.lexicon.dictionaries import ipa_sounds
from ssa.text.lexicon.phone_sets import Phones

_DOWNLOADING = ("cmn-", "yue-", "jpn-", "eng-")  # Epitran needs a dictionary or a program for these


def _epitran(code: str) -> Callable[[str], str]:
    import epitran
    from epitran.exceptions import DatafileError

    if code.startswith(_DOWNLOADING) or not code.replace("-", "").isalnum():
        raise LookupError
    try:
        return epitran.Epitran(code).transliterate
    except (DatafileError, OSError) as error:
        raise LookupError from error


def _g2p(code: str) -> Callable[[str], str]:
    import g2p
    from g2p.exceptions import InvalidLanguageCode, NoPath

    for target in (f"{code}-ipa", f"{code.split('-')[0]}-ipa"):
        try:
            transducer = g2p.make_g2p(code, target, tokenize=False)
        except (InvalidLanguageCode, NoPath):
            continue
        return lambda word: transducer(word).output_string
    raise LookupError


_LIBRARIES = {"epitran": (_epitran, "swa-Latn"), "g2p": (_g2p, "moh")}


def names_rules(name: str) -> bool:
    return name.partition(":")[0] in _LIBRARIES


@functools.cache
def rules_named(name: str) -> Callable[[str], Phones]:
    library, _, code = name.partition(":")
    load, example = _LIBRARIES[library]
    handlers, level = logging.root.handlers[:], logging.root.level
    try:
        to_ipa = load(code)
    except ModuleNotFoundError as error:
        raise InputError(f"orthography={name} needs {error.name}. Run: pip install 'ssa[{library}]'") from error
    except LookupError:
        raise InputError(
            f"orthography={name}: {library} has no rules of that name that ssa can use. Take a code from its list of "
            f"languages, as in orthography={library}:{example}, or give a table of letters."
        ) from None
    finally:  # both set up logging when they are imported, and would print every line of ours again
        logging.root.handlers[:] = handlers
        logging.root.setLevel(level)
    return lambda word: tuple(ipa_sounds(unicodedata.normalize("NFC", to_ipa(word))))

"""Settling how a new model reads and pronounces text, from the keys that were given and from its transcripts."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ssa import events
from ssa.errors import InputError
from ssa.text import languages, readings
from ssa.text.languages import UNDETERMINED
from ssa.text.lexicon import libraries, phone_sets
from ssa.text.lexicon.pronunciations import USUAL_LANGUAGE, Lexicon, english_lexicon, read_lexicon
from ssa.text.orthography.learning import learned
from ssa.text.orthography.letters import Rule
from ssa.text.orthography.orthography import Orthography
from ssa.text.orthography.scripts import HAS_UNSPACED
from ssa.text.orthography.tables import of_rules, read_table
from ssa.text.orthography.words import UNKNOWN, Tokenizer

_TEXTS, _LETTERS = 200, 2000  # from which the language is judged; of each
_FOREIGN_SHARE, _FEWEST_FOREIGN = 0.35, 4  # of distinct words. The CMU dictionary lacks about 5% of those of English
_POOR_VOICES = ("th", "my", "lo", "km", "shn")  # eSpeak NG finds neither their syllables nor their unwritten vowels
log = logging.getLogger(__name__)


def read_orthography(
    source: Orthography | Path | str, *, language: str = UNDETERMINED, encoding: str | None = None
) -> Orthography:
    """From a table of spellings and phones, or a library's rules such as `epitran:swa-Latn` or `g2p:moh`."""
    if isinstance(source, Orthography):
        return source
    if libraries.names_rules(str(source)) and not Path(source).is_file():
        libraries.rules_named(str(source))
        return Orthography(language, pronounced_by=str(source))
    if not (path := Path(source).expanduser()).is_file():
        raise InputError(f"orthography={source} is no file. Give a table of letters, epitran:CODE or g2p:CODE.")
    return read_table(path, language, encoding)


def _usual_source(language: str) -> str:
    """eSpeak NG where it is any good, and otherwise the letters. A slip in the language's code is left to be named."""
    code = languages.subtags(language)[0]
    if code in (UNDETERMINED, *readings.LANGUAGES) or not languages.is_known(language):
        return "espeak"
    if languages.has_voice(language) and code not in _POOR_VOICES:
        return "espeak"
    log.info("eSpeak NG has no good rules for language=%s, so each letter is taken for a sound.", language)
    return "graphemes"


def with_orthography(lexicon: Lexicon, given: Orthography) -> Lexicon:
    """The given one says which signs are letters; and, if it has rules, how to pronounce what the lexicon lacks."""
    way = lexicon.orthography.pronounced_by if given.pronounced_by == "espeak" else given.pronounced_by
    capitals = "".join(sorted({*given.capitals, *(lexicon.orthography.capitals if lexicon.entries else "")}))
    case = given.usual_case or lexicon.orthography.usual_case
    return replace(lexicon, orthography=replace(given, pronounced_by=way, capitals=capitals, usual_case=case))


def lexicon_from(
    source: Path | str | None,
    orthography: Orthography | Path | str | None,
    language: str | None,
    encoding: str | None = None,
) -> Lexicon:
    """What the keys of these names ask for. Without a language, the transcripts will tell whether it is English."""
    given = read_orthography(orthography, language=language or UNDETERMINED, encoding=encoding) if orthography else None
    language = language or (given.language if given else UNDETERMINED)
    if given and given.pronounced_by != "espeak":
        source = source or ("espeak" if given.dictionary else "graphemes")
    elif source == "espeak":
        language = USUAL_LANGUAGE if language == UNDETERMINED else language
        if languages.subtags(language)[0] in _POOR_VOICES:
            events.caution("lexicon", f"eSpeak NG misreads language={language}. Use lexicon=graphemes, or a lexicon.")
    lexicon = read_lexicon(source or _usual_source(language), language=language, encoding=encoding)
    return with_orthography(lexicon, given) if given else lexicon


def _distinct_words(texts: Sequence[str], tokenize: Tokenizer) -> set[str]:
    sample = (text[:_LETTERS] for text in texts[:: 1 + len(texts) // _TEXTS])
    return {word for text in sample for word in tokenize(text) if word != UNKNOWN and not word.isdigit()}


def is_english(texts: Sequence[str]) -> bool:
    english = english_lexicon()
    words = _distinct_words(texts, english.tokenize)
    missing = [word for word in words if word not in english.entries]
    return len(missing) < _FEWEST_FOREIGN or len(missing) <= _FOREIGN_SHARE * len(words)


def lacks_most_words(lexicon: Lexicon, texts: Sequence[str]) -> bool:
    words = _distinct_words(texts, lexicon.tokenize)
    return 2 * len(words & lexicon.entries.keys()) < len(words)


def _is_table_of_letters(lexicon: Lexicon, texts: Sequence[str]) -> bool:
    """Its entries are mostly single letters, and the transcripts mostly are not."""
    if lexicon.source != "file" or 2 * sum(len(entry) == 1 for entry in lexicon.entries) < len(lexicon.entries):
        return False
    is_alphabet = max(map(len, lexicon.entries)) <= 5 and not HAS_UNSPACED.search("".join(lexicon.entries))
    return is_alphabet and lacks_most_words(lexicon, texts)


def _as_table(lexicon: Lexicon) -> Lexicon:
    log.info("The lexicon lists letters rather than words, so it is taken for a table of them, as orthography= is.")
    rules = [Rule(spelling, tuple(own.split())) for spelling, variants in lexicon.entries.items() for own in variants]
    return Lexicon({}, "graphemes", lexicon.language, orthography=of_rules(rules, lexicon.language, "lexicon"))


def _in_its_language(lexicon: Lexicon, texts: Sequence[str]) -> Lexicon:
    """English is only the default, so its rules are kept from text that is plainly something else."""
    is_default = lexicon.language == USUAL_LANGUAGE and lexicon.source != "espeak"
    if lexicon.borrowed or (lexicon.language != UNDETERMINED and not is_default):
        return lexicon
    is_arpabet = lexicon.source == "file" and phone_sets.is_arpabet(lexicon.phones)
    if is_arpabet or is_english(texts):
        return replace(lexicon, language=USUAL_LANGUAGE)
    if lexicon.source != "espeak":
        return replace(lexicon, language=UNDETERMINED)
    log.warning(
        "The transcripts are not English, so each letter is taken for a sound. If eSpeak NG has their language, give "
        "it, as in language=cs. A table of letters and phones can be given as orthography=."
    )
    return replace(lexicon, source="graphemes")


def _way_to_pronounce(lexicon: Lexicon) -> str:
    orthography = lexicon.orthography
    if orthography.pronounced_by != "espeak" or lexicon.borrowed:
        return orthography.pronounced_by
    if lexicon.source != "file":
        return "dictionary" if orthography.code in readings.LANGUAGES and not lexicon.entries else "espeak"
    is_good = languages.has_voice(lexicon.language) and orthography.code not in (*_POOR_VOICES, "ja")
    return "espeak" if is_good or not languages.is_known(lexicon.language) else "analogy"


def _with_readings_in_context(lexicon: Lexicon, texts: Sequence[str]) -> Lexicon:
    """A word's usual reading is the one that the dictionary most often gives it in these texts."""
    if lexicon.borrowed or not (dictionary := lexicon.orthography.dictionary):
        return lexicon
    seen: dict[str, Counter[str]] = defaultdict(Counter)
    for word, phones in (pair for text in texts for pair in dictionary.read(lexicon.orthography.plain(text))):
        seen[word][" ".join(phones)] += 1
    with events.collected():  # what has no reading is reported when the transcripts are read
        lexicon = lexicon.covering(word for text in texts for word in lexicon.tokenize(text))
    entries, probabilities = dict(lexicon.entries), dict(lexicon.probabilities)
    for word in entries.keys() & seen.keys():
        chances = Counter({" ".join(phones): chance / 2 for phones, chance in lexicon.pronunciations(word)})
        chances.update({reading: count for reading, count in seen[word].items() if reading})
        entries[word], weights = map(list, zip(*chances.most_common()))
        probabilities[word] = [weight / weights[0] for weight in weights]
    return replace(
        lexicon, entries=entries, probabilities={w: own for w, own in sorted(probabilities.items()) if own[1:]}
    )


def fitted_to(lexicon: Lexicon, transcripts: Iterable[str | None]) -> Lexicon:
    """With the orthography of these transcripts, unless it has been learned before."""
    texts = [text for text in transcripts if text]
    if lexicon.orthography.is_settled:
        return lexicon
    lexicon = _in_its_language(_as_table(lexicon) if _is_table_of_letters(lexicon, texts) else lexicon, texts)
    orthography = replace(lexicon.orthography, pronounced_by=_way_to_pronounce(lexicon))
    is_file = lexicon.source == "file"  # which says for itself where a hyphen is a part of a word, and in what case
    in_capitals = not is_file and 10 * sum(map(str.isupper, texts)) > 9 * len(texts) > 0
    orthography = replace(
        learned(orthography, texts, hyphens=not is_file), is_settled=bool(texts or orthography.dictionary)
    )
    lexicon = replace(lexicon, orthography=orthography, upper_case=lexicon.upper_case or in_capitals)
    return _with_readings_in_context(lexicon, texts)

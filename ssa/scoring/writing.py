"""Errors in the units that suit a language's writing: letters, the same without tone, and readings."""

from collections.abc import Callable, Mapping, Sequence

from ssa.scoring.counts import ErrorCounts, Score, Transcripts, score
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.orthography.orthography import Orthography
from ssa.text.orthography.scripts import HAS_UNSPACED
from ssa.text.orthography.tones import without_tone

Spelling = Callable[[Sequence[str]], list[str]]  # from plain words to the tokens that are compared


def is_scored_by_characters(references: Transcripts, orthography: Orthography) -> bool:
    """Where the writer sets no words apart, a count of wrong words would depend on how a program cuts the text."""
    words = [word for said in references.values() for word in said]
    return not orthography.spaced and 2 * sum(bool(HAS_UNSPACED.match(word)) for word in words) > len(words)


def _spellings(lexicon: Lexicon) -> dict[str, Spelling]:
    orthography = lexicon.orthography
    ways: dict[str, Spelling] = {"letter": lambda words: list("".join(words)), "word": list}
    has_tone = any(orthography.features_of(phone).tone for phone in lexicon.phones)
    if dictionary := orthography.dictionary:

        def read(words: Sequence[str]) -> list[str]:
            """Of the running text, so that it does not matter how that was cut."""
            found = dictionary.read("".join(words))
            return [unit for word, phones in found for unit in dictionary.syllables(phones) or word]

        ways["reading"] = read
        if has_tone:
            ways["toneless_reading"] = lambda words: list(map(without_tone, read(words)))
    elif has_tone:
        ways["toneless_letter"] = lambda words: list("".join(map(orthography.without_tone, words)))
        ways["toneless_word"] = lambda words: list(map(orthography.without_tone, words))
    return ways


def writing_scores(
    references: Transcripts, hypotheses: Transcripts, lexicon: Lexicon, speakers: Mapping[str, str] | None = None
) -> dict[str, Score]:
    """Of sequences of words, by the name of the unit. Spaces do not count, nor does case unless it is a letter's.

    There are always `letter` and `word`. A language with tones adds `toneless_letter` and `toneless_word`. One with a
    dictionary adds `reading`, in morae or syllables, and if it has tones `toneless_reading`.
    """
    plain, scores = lexicon.orthography.plain, {}
    for unit, spell in _spellings(lexicon).items():
        said, recognized = (
            {name: spell(list(map(plain, words))) for name, words in side.items()} for side in (references, hypotheses)
        )
        scores[unit] = score(said, recognized, speakers, ignore_case=False)
    return scores


def writing_errors(references: Transcripts, hypotheses: Transcripts, lexicon: Lexicon) -> dict[str, ErrorCounts]:
    """The totals of `writing_scores`, in the units other than words."""
    scores = writing_scores(references, hypotheses, lexicon)
    return {unit: found.total for unit, found in scores.items() if unit != "word"}

"""Choosing the phrases to correct, by the errors that they are expected to hold."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.sparse

from ssa import events
from ssa.acoustic.model import Model
from ssa.corpus.corrections.entries import Correction
from ssa.scoring.edits import matches
from ssa.selection.criteria import choose, criterion_of
from ssa.selection.error_distribution import UnitCounts
from ssa.selection.phrases import Phrase, costs_of
from ssa.selection.pool import Budget, Pool
from ssa.selection.probing import spell_texts
from ssa.selection.units import Errors, Units
from ssa.settings.selection import SelectionSettings

POWER, UNSEEN = 0.3, 0.75  # of `error_chances`; `make bench ONLY=error_chances` fits them again
_REPEATS, _FOR_EACH_SURE = 2.0, 0.5  # errors in one word after which more are worth a quarter; more for a usual word
_FOR_PHONES = 0.25  # the phones' part in a phrase's value, beside the words'


def error_chances(
    confidences: np.ndarray, *, is_voted: bool, power: float = POWER, unseen: float = UNSEEN
) -> np.ndarray:
    """For each word. A vote's confidences are probabilities already.

    A lattice's are too high, and it also lacks some right words altogether: the more, the more doubt it shows.
    """
    expected = 1 - confidences.clip(0, 1)
    if is_voted or not len(expected):
        return expected
    floor = unseen * expected.mean()
    return floor + (1 - floor) * expected**power


class ExpectedErrors:
    """The expected errors of some phrases, by word and by phone. `done` has been corrected before."""

    def __init__(self, model: Model, phrases: Sequence[Phrase], done: Sequence[Correction], *, is_voted: bool) -> None:
        self._model, self._phrases, self._done = model, phrases, done
        tokens = [token for phrase in phrases for token in phrase.tokens]
        self._numbers: dict[str, int] = {}
        self._words = np.array([self._numbers.setdefault(t.text, len(self._numbers)) for t in tokens], np.int32)
        self._owners = np.repeat(np.arange(len(phrases)), [len(phrase.tokens) for phrase in phrases])
        self._chances = error_chances(np.array([token.confidence for token in tokens]), is_voted=is_voted)
        self.costs = costs_of(phrases)
        self.errors = np.bincount(self._owners, self._chances, len(phrases))

    def _by_word(self, values: np.ndarray) -> scipy.sparse.csr_array:
        """(phrases, words)"""
        return scipy.sparse.csr_array((values, (self._owners, self._words)), (len(self._phrases), len(self._numbers)))

    @cached_property
    def _phones(self) -> scipy.sparse.csr_array:
        """(words, phones)"""
        with events.collected():  # the words are not the user's
            return Units(self._model.tying).count(spell_texts(self._model, list(self._numbers)))

    def _corrected(self) -> tuple[np.ndarray, Errors]:
        """How often each word was wrong in a draft that has been corrected, and the errors of the phones there."""
        lexicon, wrong = self._model.lexicon, np.zeros(len(self._numbers))
        pairs = [(lexicon.tokenize(entry.text), lexicon.tokenize(entry.draft)) for entry in self._done if entry.draft]
        numbers = {lexicon.orthography.plain(word): number for word, number in self._numbers.items()} if pairs else {}
        for said, drafted in pairs:
            right = {j for _, j in matches(said, drafted)}
            np.add.at(wrong, [numbers[w] for j, w in enumerate(drafted) if j not in right and w in numbers], 1)
        with events.collected():
            spell = lexicon.covering(word for pair in pairs for words in pair for word in words).phones_of
        return wrong, Units(self._model.tying).errors((spell(said), spell(drafted)) for said, drafted in pairs)

    def _as_expected_errors(self, budget: Budget) -> tuple[Pool, UnitCounts]:
        """The units are the words and then the phones. Of the phones, a share like the error distribution is wanted."""
        by_word, (wrong, errors) = self._by_word(self._chances), self._corrected()
        spread = self._phones * (_FOR_PHONES / max(self._phones.sum(1).mean(), 1))  # of an error in each word
        by_phone = by_word @ spread
        distribution = by_word.sum(0) @ self._phones + errors.counts
        share = min(budget.seconds / self.costs.sum(), budget.size / len(self.costs), 1.0)
        of_phones = 2 * share * by_phone.sum() * distribution / max(distribution.sum(), 1e-9)
        of_words = _REPEATS + _FOR_EACH_SURE * np.bincount(self._words, (1 - self._chances) ** 4)
        wanted, had = np.append(of_words, of_phones + 1e-6), np.append(wrong, wrong @ spread)
        pool = Pool(scipy.sparse.hstack([by_word, by_phone], format="csr"), self.costs)
        return pool, UnitCounts(errors, had, had, wanted)

    def _as_phones(self) -> tuple[Pool, UnitCounts]:
        """For the criteria of text, with the expected errors in place of a probe's."""
        counts, errors = self._by_word(np.ones(len(self._words))) @ self._phones, self._corrected()[1]
        missed = self._by_word(self._chances).sum(0) @ self._phones
        expected = errors._replace(spoken=errors.spoken + counts.sum(0), missed=errors.missed + missed)
        return Pool(counts, self.costs), UnitCounts(expected, errors.spoken, errors.spoken)

    def choose(self, settings: SelectionSettings, seed: int = 0) -> list[int]:
        """Places among the phrases, the most valuable first."""
        if not self._phrases:
            return []
        budget, by_errors = Budget.of(settings), criterion_of(settings).reads == "drafts"
        pool, counts = self._as_expected_errors(budget) if by_errors else self._as_phones()
        return choose(pool, counts, budget, settings, seed).sentences

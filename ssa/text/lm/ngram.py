"""Back-off n-gram language models: estimating them, and ARPA text in and out."""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ssa.text.lm.arpa import Entry, Gram, read_entries
from ssa.text.orthography.words import plain

START, END = "<s>", "</s>"
_SENTENCE = 10  # words
Discounts = tuple[float, float]  # taken off a count of one, and off any higher count


def as_sentences(words: Iterable[str]) -> list[list[str]]:
    """Words that come in no order, shuffled into running text, so that none is taken for a whole sentence."""
    random.Random(0).shuffle(shuffled := list(words))
    return [shuffled[first : first + _SENTENCE] for first in range(0, len(shuffled), _SENTENCE)]


def is_word_list(lines: Sequence[Sequence[str]]) -> bool:
    return all(len(words) == 1 for words in lines)


def running_text(lines: list[list[str]]) -> list[list[str]]:
    """The lines of a text as they are, and those of a list of words `as_sentences`."""
    return as_sentences(words[0] for words in lines) if is_word_list(lines) else lines


def _kneser_ney_counts(sentences: Iterable[Sequence[str]], order: int) -> list[Counter[Gram]]:
    """For each order from 1. Below the highest, an n-gram counts once for each token that it has followed."""
    counts: list[Counter[Gram]] = [Counter() for _ in range(order + 1)]
    for sentence in sentences:
        tokens = (START, *sentence, END)
        for end in range(2, len(tokens) + 1):
            gram = tokens[max(0, end - order) : end]
            counts[len(gram)][gram] += 1
    for size in range(order, 1, -1):
        counts[size - 1].update(gram[1:] for gram in counts[size])
    counts[1][END,] += 0  # so that even no sentences give a model
    return counts[1:]


def _usual_discounts(level: Counter[Gram]) -> Discounts:
    rare = Counter(level.values())
    discount = min(max(rare[1] / (rare[1] + 2 * rare[2] or 1), 0.3), 0.9)
    return discount, discount


@dataclass(frozen=True)
class NGram:
    """Natural logs throughout."""

    probabilities: dict[Gram, float]
    backoffs: dict[Gram, float]

    @property
    def words(self) -> list[str]:
        return sorted({gram[0] for gram in self.probabilities if len(gram) == 1} - {START, END})

    @property
    def order(self) -> int:
        return max(map(len, self.probabilities))

    def chance(self, gram: Gram) -> float:
        """The probability of its last token after the others; 0 for a token that is unknown."""
        weight = 0.0
        while gram and gram not in self.probabilities:
            gram, weight = gram[1:], weight + self.backoffs.get(gram[:-1], 0.0)
        return math.exp(weight + self.probabilities[gram]) if gram else 0.0

    @classmethod
    def estimate(
        cls, sentences: Iterable[Sequence[str]], order: int, discounts: Sequence[Discounts] | None = None
    ) -> "NGram":
        """Interpolated Kneser-Ney. The `discounts` are those of each order, and by default follow from the counts."""
        levels = _kneser_ney_counts(sentences, order)
        chances: dict[Gram, float] = {(): 1 / len(levels[0])}
        left_over: dict[Gram, float] = {}
        for level, (once, more) in zip(levels, discounts or map(_usual_discounts, levels)):
            totals: dict[Gram, float] = defaultdict(float)
            taken: dict[Gram, float] = defaultdict(float)
            for gram, count in level.items():
                totals[gram[:-1]] += count
                taken[gram[:-1]] += more if count > 1 else once * count
            left_over |= {history: taken[history] / total for history, total in totals.items() if total}
            for gram, count in level.items():
                discounted = (count - (more if count > 1 else once * count)) / (totals[gram[:-1]] or 1)
                chances[gram] = discounted + left_over.get(gram[:-1], 1.0) * chances[gram[1:]]
        return cls(
            {(START,): -99 * math.log(10)} | {gram: math.log(chance) for gram, chance in chances.items() if gram},
            {history: math.log(mass) for history, mass in left_over.items() if history},
        )

    def with_general_words(self, frequencies: Mapping[str, float], share: float) -> "NGram":
        """Where the history tells nothing, a `share` of the probability goes by the `frequencies` of general text."""
        scale = share / sum(frequencies.values())
        chances = {word: scale * frequency for word, frequency in frequencies.items()}
        for gram, value in self.probabilities.items():
            if len(gram) == 1:
                chances[gram[0]] = chances.get(gram[0], 0.0) + (1 - share) * math.exp(value)
        return NGram(
            self.probabilities | {(word,): math.log(chance) for word, chance in chances.items()}, self.backoffs
        )

    def to_arpa(self) -> str:
        levels = defaultdict(list)
        for gram, value in sorted(self.probabilities.items()):
            backoff = f"\t{self.backoffs[gram] / math.log(10):.5f}" if gram in self.backoffs else ""
            levels[len(gram)].append(f"{value / math.log(10):.5f}\t{' '.join(gram)}{backoff}")
        lines = ["\\data\\", *(f"ngram {size}={len(levels[size])}" for size in sorted(levels))]
        for size in sorted(levels):
            lines += ["", f"\\{size}-grams:", *levels[size]]
        return "\n".join([*lines, "", "\\end\\", ""])

    def entries(self) -> Iterator[Entry]:
        return ((gram, value, self.backoffs.get(gram)) for gram, value in self.probabilities.items())

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> "NGram":
        """Of an n-gram that comes twice, the likelier stays."""
        probabilities: dict[Gram, float] = {}
        backoffs: dict[Gram, float] = {}
        for gram, value, backoff in entries:
            if value > probabilities.get(gram, -math.inf):
                probabilities[gram] = value
                if backoff is not None:
                    backoffs[gram] = backoff
        return cls(probabilities, backoffs)

    @classmethod
    def from_arpa(cls, text: str, name: str, *, fold: Callable[[str], str] = plain) -> "NGram":
        return cls.of(read_entries(text, name, fold=fold))

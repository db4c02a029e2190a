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


def as_sentences(words: Iterable[str]) -> list[list[str]]:
    """Words that come in no order, shuffled into running text, so that none is taken for a whole sentence."""
    random.Random(0).shuffle(shuffled := list(words))
    return [shuffled[first : first + _SENTENCE] for first in range(0, len(shuffled), _SENTENCE)]


@dataclass(frozen=True)
class NGram:
    """Natural logs throughout."""

    probabilities: dict[Gram, float]
    backoffs: dict[Gram, float]

    @property
    def words(self) -> list[str]:
        return sorted({gram[0] for gram in self.probabilities if len(gram) == 1} - {START, END})

    @classmethod
    def estimate(cls, sentences: Iterable[Sequence[str]], order: int) -> "NGram":
        """Interpolated Kneser-Ney, with one discount for each order."""
        counts: list[Counter[Gram]] = [Counter() for _ in range(order + 1)]
        for sentence in sentences:
            tokens = (START, *sentence, END)
            for end in range(2, len(tokens) + 1):
                gram = tokens[max(0, end - order) : end]
                counts[len(gram)][gram] += 1
        for size in range(order, 1, -1):
            counts[size - 1].update(gram[1:] for gram in counts[size])
        counts[1][END,] += 0  # so that even no sentences give a model
        chances: dict[Gram, float] = {(): 1 / len(counts[1])}
        left_over: dict[Gram, float] = {}
        for level in counts[1:]:
            rare = Counter(level.values())
            discount = min(max(rare[1] / (rare[1] + 2 * rare[2] or 1), 0.3), 0.9)
            totals: dict[Gram, float] = defaultdict(float)
            for gram, count in level.items():
                totals[gram[:-1]] += count
            for history, kinds in Counter(gram[:-1] for gram, count in level.items() if count).items():
                left_over[history] = discount * kinds / totals[history]
            for gram, count in level.items():
                discounted = max(count - discount, 0) / (totals[gram[:-1]] or 1)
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

"""Back-off n-gram language models: estimating them, and ARPA text in and out."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ssa.errors import InputError
from ssa.text.words import UNKNOWN, plain

START, END = "<s>", "</s>"
Gram = tuple[str, ...]
_DATA = re.compile(r"^[ \t]*\\data\\[ \t]*$", re.MULTILINE)
_FIELD = re.compile(r"[^ \t]+")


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

    def to_arpa(self) -> str:
        levels = defaultdict(list)
        for gram, value in sorted(self.probabilities.items()):
            backoff = f"\t{self.backoffs[gram] / math.log(10):.5f}" if gram in self.backoffs else ""
            levels[len(gram)].append(f"{value / math.log(10):.5f}\t{' '.join(gram)}{backoff}")
        lines = ["\\data\\", *(f"ngram {size}={len(levels[size])}" for size in sorted(levels))]
        for size in sorted(levels):
            lines += ["", f"\\{size}-grams:", *levels[size]]
        return "\n".join([*lines, "", "\\end\\", ""])

    @staticmethod
    def is_arpa(text: str) -> bool:
        return bool(_DATA.search(text) or re.search(r"^\s*\\\d-grams:", text, re.MULTILINE))

    @classmethod
    def from_arpa(cls, text: str, name: str, *, fold: bool = True, language: str = "en") -> "NGram":
        """Parse ARPA text, after any preamble. With `fold`, words become `plain`, and the likelier spelling wins."""
        marks = list(_DATA.finditer(text))
        if not marks:
            raise InputError(f"{name} has no \\data\\ line. Restore the head of this ARPA file.")
        first = text.count("\n", 0, marks[-1].end()) + 1
        promised, found, size = {}, Counter[int](), 0
        probabilities: dict[Gram, float] = {}
        backoffs: dict[Gram, float] = {}
        spellings = _Spellings(fold, language)
        for number, line in enumerate(text[marks[-1].end() :].split("\n"), first):
            fields = line.split()
            if not line.isascii() and len(whole := _FIELD.findall(line)) > size:  # a no-break space is part of a word
                fields = whole if fields else fields
            try:
                if not fields:
                    continue
                if fields[0] == "\\end\\":
                    break
                if fields[0][0] == "\\":
                    size = int(fields[0][1:].removesuffix("-grams:"))
                elif not size:
                    named, count = line.strip().removeprefix("ngram").split("=")
                    promised[int(named)] = int(count)
                else:
                    value = float(fields[0]) * math.log(10)
                    gram = tuple(map(spellings.__getitem__, fields[1 : size + 1]))
                    if len(fields) - size not in (1, 2) or not value <= 1e-3:
                        raise ValueError
                    found[size] += 1
                    if value > probabilities.get(gram, -math.inf):
                        probabilities[gram] = value
                        if len(fields) == size + 2:
                            backoffs[gram] = max(float(fields[-1]), -99) * math.log(10)
            except ValueError:
                raise InputError(
                    f"{name}, line {number}: cannot read {line.strip()[:60]!r}. An ARPA entry is a log probability, "
                    "the words, and perhaps a back-off weight."
                ) from None
        for order in sorted(promised.keys() | found.keys()) or [1]:
            if found[order] != promised.get(order, 0) or not found:
                raise InputError(
                    f"{name} promises {promised.get(order, 0)} {order}-grams but holds {found[order]}. "
                    "It may be cut short: copy it again, or correct the counts at its head."
                )
        return cls(probabilities, backoffs)


class _Spellings(dict[str, str]):
    """Folds each word once, and makes all its n-grams share one string."""

    def __init__(self, fold: bool, language: str) -> None:
        self._fold, self._language = fold, language

    def __missing__(self, word: str) -> str:
        folded = UNKNOWN if word in ("UNK", "[UNK]", "[unk]") else plain(word, self._language)
        return self.setdefault(word, folded if self._fold else word)

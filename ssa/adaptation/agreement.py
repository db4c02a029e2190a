"""Where recognisers agree (Nakagawa, Watanabe, Nishizaki and Utsuro, 2005)."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ssa.adaptation.supervision import WordWeights
from ssa.corpus.lexicon import Lexicon
from ssa.corpus.utterances import Utterance
from ssa.corpus.words import plain
from ssa.scoring.edits import matches
from ssa.search.results import Hypothesis, Token

_SLACK = 0.3  # seconds by which two systems' times for one word may miss each other
COVERAGE_BINS = {"0": 0, "1": 1, "2": 2, "3": 3, "4-5": 5, "6-10": 10, "11+": math.inf}  # as in Table 8


def agreed(own: Sequence[Token], other: Sequence[Token]) -> dict[int, int]:
    """The positions in `own` and in `other` that align and hold the same word, at about the same time."""
    pairs = matches([plain(token.text) for token in own], [plain(token.text) for token in other])
    return {i: j for i, j in pairs if own[i].start - _SLACK < other[j].end and other[j].start - _SLACK < own[i].end}


def by_agreement(
    own: Mapping[str, Hypothesis], others: Sequence[Mapping[str, Hypothesis]], votes: int | None = None
) -> WordWeights:
    """One for the words that at least `votes` others confirm (by default half of them), and zero for the rest."""
    needed, weights = votes or math.ceil(len(others) / 2), {}
    for name, hypothesis in own.items():
        support = Counter(i for other in others if name in other for i in agreed(hypothesis.tokens, other[name].tokens))
        weights[name] = [float(support[i] >= needed) for i in range(len(hypothesis.tokens))]
    return weights


@dataclass(frozen=True)
class Reliability:
    """Of kept tokens, by section 2.5. A token is correct if it is aligned with itself in the reference."""

    correct: int
    kept: int
    reference: int

    @classmethod
    def of(cls, utterances: Iterable[tuple[Sequence[str], Sequence[str], Sequence[float]]]) -> "Reliability":
        """From each utterance's reference, whole hypothesis, and weight for each token of that."""
        correct = kept = reference = 0
        for ref, hyp, weights in utterances:
            correct += sum(weights[j] > 0 for _, j in matches(ref, hyp))
            kept, reference = kept + sum(weight > 0 for weight in weights), reference + len(ref)
        return cls(correct, kept, reference)

    @property
    def precision(self) -> float:
        return self.correct / max(self.kept, 1)

    @property
    def recall(self) -> float:
        return self.correct / max(self.reference, 1)


def as_phones(words: Sequence[str], weights: Sequence[float], lexicon: Lexicon) -> tuple[list[str], list[float]]:
    spelled = [(phone, weight) for word, weight in zip(words, weights) for phone in lexicon.phones_of([plain(word)])]
    return [phone for phone, _ in spelled], [weight for _, weight in spelled]


def coverage(counts: Iterable[int]) -> dict[str, int]:
    """How many units were heard never, once, and so on."""
    found = Counter(next(name for name, most in COVERAGE_BINS.items() if count <= most) for count in counts)
    return {name: found[name] for name in COVERAGE_BINS}


def stretches(utterance: Utterance, tokens: Sequence[Token], weights: Sequence[float]) -> list[Utterance]:
    """Each run of kept words as an utterance with its text."""
    runs: list[list[Token]] = [[]]
    for token, weight in zip(tokens, weights):
        if weight:
            runs[-1].append(token)
        else:
            runs.append([])
    return [
        replace(
            utterance,
            id=f"{utterance.id}-{round(100 * run[0].start):07d}",
            text=" ".join(token.text for token in run),
            start=run[0].start,
            end=run[-1].end,
            recording=utterance.recording_id,
        )
        for run in runs
        if run
    ]

"""How much of the speech unsupervised labels keep, and, given transcripts, how good they are (Nakagawa 2.5)."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ssa.corpus.utterances import Utterance, by_speaker
from ssa.scoring.edits import matches
from ssa.search.results import Hypothesis
from ssa.search.spoken_words import reference_tokens
from ssa.supervision import WordWeights
from ssa.text.lexicon.pronunciations import Lexicon

COVERAGE_BINS = {"0": 0, "1": 1, "2": 2, "3": 3, "4-5": 5, "6-10": 10, "11+": math.inf}  # as in Table 8


@dataclass(frozen=True)
class Reliability:
    """Of kept tokens. A token is correct if it is aligned with itself in the reference."""

    correct: int
    kept: int
    reference: int

    @classmethod
    def of(cls, utterances: Iterable[tuple[Sequence[str], Sequence[str], Sequence[float]]]) -> "Reliability":
        """From each utterance's reference, whole hypothesis, and weight for each token of that."""
        correct = kept = reference = 0
        for ref, hyp, weights in utterances:
            correct += sum(weights[j] > 0 for _, j in matches(ref, hyp))
            kept += sum(weight > 0 for weight in weights)
            reference += len(ref)
        return cls(correct, kept, reference)

    @property
    def precision(self) -> float:
        return self.correct / max(self.kept, 1)

    @property
    def recall(self) -> float:
        return self.correct / max(self.reference, 1)


def coverage(counts: Iterable[int]) -> dict[str, int]:
    """How many units were seen never, once, and so on."""
    found = Counter(next(name for name, most in COVERAGE_BINS.items() if count <= most) for count in counts)
    return {name: found[name] for name in COVERAGE_BINS}


@dataclass(frozen=True)
class KeptLabels:
    unit: str
    recognized: Mapping[str, Hypothesis]
    weights: WordWeights
    lexicon: Lexicon

    def as_phones(self, unit: str = "phone") -> "KeptLabels":
        """Each word's phones, or its morae or syllables, with its times, confidence and weight."""
        if self.unit == "phone":
            return self
        recognized, weights = {}, {}
        for name, hypothesis in self.recognized.items():
            spelled = [
                (token._replace(text=phone), weight)
                for token, weight in zip(hypothesis.tokens, self.weights[name])
                for phone in self.lexicon.units_of([self.lexicon.orthography.plain(token.text)], unit)
            ]
            recognized[name] = Hypothesis([token for token, _ in spelled])
            weights[name] = [weight for _, weight in spelled]
        return KeptLabels(unit, recognized, weights, self.lexicon)

    def as_many_by_confidence(self) -> "KeptLabels":
        """The same number of tokens, but the most confident of all: the rival at equal coverage."""
        ranked = sorted(
            (-t.confidence, name, i)
            for name, hypothesis in self.recognized.items()
            for i, t in enumerate(hypothesis.tokens)
        )
        count = sum(weight > 0 for word_weights in self.weights.values() for weight in word_weights)
        kept = {(name, i) for _, name, i in ranked[:count]}
        weights = {
            name: [float((name, i) in kept) for i in range(len(word_weights))]
            for name, word_weights in self.weights.items()
        }
        return KeptLabels(self.unit, self.recognized, weights, self.lexicon)

    @property
    def share_of_speech(self) -> float:
        kept = whole = 0.0
        for name, hypothesis in self.recognized.items():
            for token, weight in zip(hypothesis.tokens, self.weights[name]):
                whole += token.end - token.start
                kept += (token.end - token.start) * weight
        return kept / max(whole, 1e-9)

    def reliability(self, utterances: Iterable[Utterance]) -> Reliability:
        said = reference_tokens(utterances, self.lexicon, self.unit)
        return Reliability.of((said[name], self.recognized[name].words, self.weights[name]) for name in said)

    def coverage_by_speaker(self, utterances: Iterable[Utterance]) -> dict[str, dict[str, int]]:
        phones, covered = self.as_phones(), {}
        for speaker, speaker_utterances in by_speaker(utterances).items():
            pairs = (
                pair for u in speaker_utterances for pair in zip(phones.recognized[u.id].words, phones.weights[u.id])
            )
            counts = Counter(phone for phone, weight in pairs if weight)
            covered[speaker] = coverage(counts[phone] for phone in self.lexicon.phones)
        return covered

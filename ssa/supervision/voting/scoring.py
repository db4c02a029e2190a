"""Which of the rival words win each slot, and how sure that is.

The weights are from logistic regression on the development speakers; `make bench ONLY=vote_weights` fits them again.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ssa.scoring.edits import matches
from ssa.supervision.voting.confusion_network import ByVoter, Slot

# A score is the sum of these weights, each times its piece of evidence. `Voting` gives the evidence in this order.
RIVAL_WEIGHTS = {"trust": 0.55, "outside": 0.96, "our_confidence": 0.12, "outside_confidence": 0.43}
RIVAL_WEIGHTS |= {"fit": 0.1, "language": 0.26, "words": -0.73}
WORD_WEIGHTS = {"trust": 0.26, "outside": 0.45, "our_confidence": 0.22, "outside_confidence": 0.36}
WORD_WEIGHTS |= {"share": 2.6, "language": 0.12, "constant": -2.7}
_CONTEXT = 2  # words on each side, for the language model
_SUREST = 1 / 3  # of a voter's words
_LEAST_TRUST = 0.05, 0.85  # where an outside recogniser and ours differ widely, ours is far likelier to be at fault
_DOUBT = 0.02, 0.99  # bounds on a confidence


def trust_in(pieces: Iterable[ByVoter], is_outside: Sequence[bool]) -> list[float]:
    """How often each voter confirms the words that another is surest of. It needs no transcripts."""
    confirmed: dict[tuple[int, int], list[tuple[float, bool]]] = {}
    for aligned in pieces:
        for voter, other in ((a, b) for a in aligned for b in aligned if a != b and aligned[b].words):
            shared = {j for _, j in matches(aligned[voter].words, aligned[other].words)}
            pairs = ((confidence, j in shared) for j, confidence in enumerate(aligned[other].confidences))
            confirmed.setdefault((voter, other), []).extend(pairs)
    trust = [_LEAST_TRUST[outside] for outside in is_outside]
    for (voter, _), words in confirmed.items():
        confidences, hits = np.array(words).T
        surest = hits[confidences >= np.quantile(confidences, 1 - _SUREST)]
        trust[voter] = max(trust[voter], float(surest.sum() + 2) / (len(surest) + 3))
    return trust


class Rival(NamedTuple):
    words: tuple[str, ...]
    voters: list[int]
    share: float  # its probability, if one of the rivals is right


@dataclass(frozen=True)
class Voting:
    """Lists run over the voters, of whom the first is the model that aligned their words."""

    trust: Sequence[float]
    is_outside: Sequence[bool]
    language: Callable[[Sequence[str]], float]  # a sentence's log probability
    lm_weight: float

    def _votes(self, confidences: Mapping[int, float]) -> np.ndarray:
        """Sums over some voters: of -log(1 - trust), of the outside ones, and of the log odds of their confidences."""
        total = np.zeros(4)
        for voter, confidence in confidences.items():
            outside, odds = self.is_outside[voter], scipy.special.logit(np.clip(confidence, *_DOUBT))
            total += -np.log1p(-self.trust[voter]), outside, odds * (not outside), odds * outside
        return total

    def rival_evidence(self, aligned: ByVoter, slot: Slot, voters: Sequence[int]) -> list[float]:
        """For the words that these voters share. The audio and the language model count as our model is trusted."""
        words, leader = aligned[voters[0]].words[slot.runs[voters[0]]], max(slot.runs, key=self.trust.__getitem__)
        votes = self._votes({v: aligned[v].confidences[slot.runs[v]].mean() if words else 0.5 for v in voters})
        fit = max(float(aligned[voter].fits[slot.first : slot.end].sum()) for voter in voters)
        around, run = aligned[leader].words, slot.runs[leader]
        language = self.language([*around[: run.start][-_CONTEXT:], *words, *around[run.stop :][:_CONTEXT]])
        return [*votes, self.trust[0] ** 2 * fit / self.lm_weight, self.trust[0] * language, len(words)]

    def rivals(self, aligned: ByVoter, slot: Slot) -> list[Rival]:
        """The winner first."""
        voters: dict[tuple[str, ...], list[int]] = {}
        for voter, run in slot.runs.items():
            voters.setdefault(tuple(aligned[voter].words[run]), []).append(voter)
        evidence = [self.rival_evidence(aligned, slot, own) for own in voters.values() if len(voters) > 1]
        shares = scipy.special.softmax(np.dot(evidence, list(RIVAL_WEIGHTS.values()))) if evidence else [1.0]
        return sorted(map(Rival, voters, voters.values(), shares), key=lambda rival: -rival.share)

    def word_evidence(self, aligned: ByVoter, slot: Slot, rivals: Sequence[Rival], place: int) -> list[float]:
        """That a word of the winner is right. `place` counts in the words of its first voter."""
        words = aligned[rivals[0].voters[0]].words
        word, before, after = words[place], words[:place][-_CONTEXT:], words[place + 1 :][:_CONTEXT]
        found = ((v, aligned[v].words[run], aligned[v].confidences[run]) for v, run in slot.runs.items())
        votes = self._votes({voter: confidences[own.index(word)] for voter, own, confidences in found if word in own})
        language = self.language([*before, word, *after]) - self.language([*before, *after])
        return [*votes, sum(rival.share for rival in rivals if word in rival.words), language, 1.0]

    def confidence(self, aligned: ByVoter, slot: Slot, rivals: Sequence[Rival], place: int) -> float:
        """The probability that this word is right."""
        evidence = self.word_evidence(aligned, slot, rivals, place)
        return float(scipy.special.expit(np.dot(evidence, list(WORD_WEIGHTS.values()))))

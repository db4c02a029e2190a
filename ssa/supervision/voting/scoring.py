"""Which of the rival words win each contest, and how sure that is.

The weights are from logistic regression on the development speakers, with models that suit them and models that do not.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ssa.scoring.edits import matches
from ssa.supervision.voting.confusion_network import Ballots, Contest


class _Weights(NamedTuple):
    """What a vote adds to some log odds."""

    trust: float  # times -log(1 - the voter's trust)
    base: tuple[float, float]  # for one of our models, and for an outside recogniser
    confidence: tuple[float, float]  # likewise, times the log odds of its own confidence


_WINNING, _RIGHT = _Weights(0.55, (0.0, 0.96), (0.12, 0.43)), _Weights(0.26, (0.0, 0.45), (0.22, 0.36))
_FIT, _LANGUAGE, _WORD = 0.1, 0.26, -0.73  # of a rival's fit over the LM weight, its log probability, and its length
_RIGHT_BASE, _RIGHT_SHARE, _RIGHT_LANGUAGE = -2.7, 2.6, 0.12
_CONTEXT = 2  # words on each side, for the language model
_SUREST = 1 / 3  # of a voter's words
_LEAST_TRUST = 0.05, 0.85  # where an outside recogniser and ours differ widely, ours is far likelier to be at fault
_DOUBT = 0.02, 0.99  # bounds on a confidence


def trust_in(pieces: Iterable[Ballots], is_outside: Sequence[bool]) -> list[float]:
    """How often each voter confirms the words that another is surest of. It needs no transcripts."""
    confirmed: dict[tuple[int, int], list[tuple[float, bool]]] = {}
    for ballots in pieces:
        for voter, other in ((a, b) for a in ballots for b in ballots if a != b and ballots[b].words):
            shared = {j for _, j in matches(ballots[voter].words, ballots[other].words)}
            pairs = ((confidence, j in shared) for j, confidence in enumerate(ballots[other].confidences))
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
class Teller:
    """Lists run over the voters, of whom the first is the model that aligned the ballots."""

    trust: Sequence[float]
    is_outside: Sequence[bool]
    language: Callable[[Sequence[str]], float]  # a sentence's log probability
    lm_weight: float

    def _vote(self, weights: _Weights, voter: int, confidence: float) -> float:
        kind, odds = self.is_outside[voter], scipy.special.logit(np.clip(confidence, *_DOUBT))
        return float(
            weights.base[kind] + weights.confidence[kind] * odds - weights.trust * np.log1p(-self.trust[voter])
        )

    def _support(self, ballots: Ballots, contest: Contest, voters: list[int]) -> float:
        """From the votes, and from how well the words fit the audio if our model is a judge of that."""
        votes = 0.0
        for voter in voters:
            confidences = ballots[voter].confidences[contest.runs[voter]]
            votes += self._vote(_WINNING, voter, confidences.mean() if len(confidences) else 0.5)
        fit = max(float(ballots[voter].fits[contest.first : contest.end].sum()) for voter in voters)
        return votes + _FIT * self.trust[0] ** 2 * fit / self.lm_weight

    def rivals(self, ballots: Ballots, contest: Contest) -> list[Rival]:
        """The winner first."""
        voters: dict[tuple[str, ...], list[int]] = {}
        for voter, run in contest.runs.items():
            voters.setdefault(tuple(ballots[voter].words[run]), []).append(voter)
        leader = max(contest.runs, key=self.trust.__getitem__)
        around, run = ballots[leader].words, contest.runs[leader]
        before, after = around[: run.start][-_CONTEXT:], around[run.stop :][:_CONTEXT]
        scores = [
            self._support(ballots, contest, own)
            + _WORD * len(words)
            + _LANGUAGE * self.trust[0] * self.language([*before, *words, *after])
            for words, own in (voters.items() if len(voters) > 1 else ())
        ]
        return sorted(
            map(Rival, voters, voters.values(), scipy.special.softmax(scores or [0.0])), key=lambda rival: -rival.share
        )

    def confidence(self, ballots: Ballots, contest: Contest, rivals: Sequence[Rival], place: int) -> float:
        """The probability that a word of the winner is right. `place` counts in the ballot of its first voter."""
        words = ballots[rivals[0].voters[0]].words
        word, odds = words[place], _RIGHT_BASE
        for voter, run in contest.runs.items():
            if word in (own := ballots[voter].words[run]):
                odds += self._vote(_RIGHT, voter, ballots[voter].confidences[run][own.index(word)])
        before, after = words[:place][-_CONTEXT:], words[place + 1 :][:_CONTEXT]
        odds += _RIGHT_LANGUAGE * (self.language([*before, word, *after]) - self.language([*before, *after]))
        return float(
            scipy.special.expit(odds + _RIGHT_SHARE * sum(rival.share for rival in rivals if word in rival.words))
        )

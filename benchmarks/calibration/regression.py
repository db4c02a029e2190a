"""Logistic regression, for a choice among any number of options. Yes or no is a choice between two."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from benchmarks.bench import area_under_roc
from benchmarks.calibration.development import compared, fits_without, values_table
from ssa.reports.tables import Cell, Table

_RIDGE = 0.01  # keeps a weight finite where its evidence alone decides every case


class Choices(NamedTuple):
    """An option's probability is proportional to exp(weights @ its evidence)."""

    evidence: np.ndarray  # (cases, options, weights)
    offered: np.ndarray  # (cases, options) false where a case has fewer options
    right: np.ndarray  # (cases,) the option that was right
    speakers: np.ndarray  # (cases,)

    @classmethod
    def among(cls, options: Sequence[np.ndarray], right: Sequence[int], speakers: Sequence[str]) -> Self:
        """Each case has (options, weights) of evidence."""
        counts = np.array([len(own) for own in options])
        offered = np.arange(counts.max()) < counts[:, None]
        evidence = np.zeros((*offered.shape, options[0].shape[1]))
        evidence[offered] = np.concatenate(options)
        return cls(evidence, offered, np.array(right), np.array(speakers))

    @classmethod
    def yes_or_no(cls, evidence: Sequence[Sequence[float]], is_yes: Sequence[bool], speakers: Sequence[str]) -> Self:
        both = np.stack([np.zeros_like(evidence), evidence], 1)
        return cls(both, np.ones((len(both), 2), bool), np.array(is_yes, int), np.array(speakers))

    def log_probabilities(self, weights: np.ndarray) -> np.ndarray:
        """(cases, options), from one set of weights or from a set for each case."""
        return log_softmax(np.where(self.offered, (self.evidence * weights[..., None, :]).sum(2), -np.inf), 1)

    def losses(self, weights: np.ndarray) -> np.ndarray:
        return -self.log_probabilities(weights)[np.arange(len(self.right)), self.right]

    def fit(self, mask: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The weights that make the right options of these cases likeliest."""
        part = Choices(*(field[mask] for field in self))
        seen = part.evidence[np.arange(len(part.right)), part.right].sum(0)

        def loss_and_gradient(weights: np.ndarray) -> tuple[float, np.ndarray]:
            expected = np.einsum("co,cow->w", np.exp(part.log_probabilities(weights)), part.evidence)
            return part.losses(weights).sum() + _RIDGE * weights @ weights / 2, expected - seen + _RIDGE * weights

        return minimize(loss_and_gradient, np.zeros(len(seen)), jac=True, method="L-BFGS-B").x

    def held_out_weights(self) -> np.ndarray:
        """(cases, weights), each fitted without that case's speaker."""
        fits = fits_without(self.speakers, self.fit)
        return np.array([fits[speaker] for speaker in self.speakers])


def weights_table(title: str, choices: Choices, shipped: Mapping[str, float]) -> Table:
    """With the held-out log loss that each weight saves, against fitting the others without it."""
    table, losses = values_table(title, shipped, choices.fit()), choices.losses(choices.held_out_weights())
    rows = []
    for column, row in enumerate(table.rows):
        fewer = choices._replace(evidence=np.delete(choices.evidence, column, 2))
        rows.append([*row, compared("", choices.speakers, fewer.losses(fewer.held_out_weights()), losses)[-1]])
    return Table(title, [*table.header, "log loss × 100 that it saves"], rows)


def yes_or_no_quality(choices: Choices, shipped: np.ndarray) -> Iterator[list[Cell]]:
    both, is_yes = (shipped, choices.held_out_weights()), choices.right == 1
    yield compared("log loss × 100", choices.speakers, *map(choices.losses, both))
    odds = [np.diff(choices.log_probabilities(weights))[:, 0] for weights in both]
    yield ["area under ROC, %", len(is_yes), *(100 * area_under_roc(own[is_yes], own[~is_yes]) for own in odds), None]

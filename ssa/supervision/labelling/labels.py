"""Speech with labels: all that a supervision hands to a method."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import torch
from torch import Tensor

from ssa.acoustic.discrete import DiscreteDensities
from ssa.acoustic.emissions import Emissions
from ssa.acoustic.gaussians import GaussianMixtures
from ssa.estimation.cmllr import feature_statistics
from ssa.estimation.mllr import AffineStatistics
from ssa.estimation.regression_tree import RegressionTree
from ssa.estimation.statistics import CodewordCounts, Statistics
from ssa.features.front_end import FrontEnd
from ssa.features.speech import BATCH_FRAMES, Batch, Speech
from ssa.kernels.types import Posteriors

Labels = dict[str, Posteriors]  # weighted tied states for the frames of each utterance


def split_by_utterance(batch: Batch, posteriors: Posteriors) -> Labels:
    """Utterances without any entry are left out."""
    ordered = posteriors.where(posteriors.frames.argsort(stable=True))
    firsts = list(accumulate(batch.lengths, initial=0))
    cuts = torch.searchsorted(ordered.frames, torch.tensor(firsts, device=ordered.frames.device)).tolist()
    return {
        utterance.id: Posteriors(ordered.frames[a:b] - first, ordered.units[a:b], ordered.weights[a:b])
        for utterance, first, a, b in zip(batch.utterances, firsts, cuts, cuts[1:])
        if b > a
    }


@dataclass(frozen=True)
class LabelledSpeech:
    speech: Speech
    labels: Labels  # may hold other utterances too, and lack some of these
    front_end: FrontEnd

    @cached_property
    def parts(self) -> list[tuple[Tensor, Posteriors]]:
        """Features with their posteriors, in batches."""
        labelled = self.speech.part(u for u in self.speech.utterances if u.id in self.labels)
        parts = []
        for batch in labelled.batches(self.front_end):
            labels = (self.labels[utterance.id] for utterance in batch.utterances)
            firsts = accumulate(batch.lengths, initial=0)
            shifted = [p._replace(frames=p.frames + first) for p, first in zip(labels, firsts)]
            parts.append((batch.features, Posteriors(*map(torch.cat, zip(*shifted)))))
        return [(features, posteriors) for features, posteriors in parts if len(posteriors.frames)]

    @property
    def frames(self) -> float:
        return float(sum(posteriors.weights.sum() for _, posteriors in self.parts))

    def _pieces(self, emissions: Emissions) -> Iterator[tuple[Tensor, Posteriors]]:
        """Small enough for densities that look at each frame through many transforms."""
        step = emissions.batch_frames(BATCH_FRAMES)
        for features, posteriors in self.parts:
            for first in range(0, len(features), step):
                inside = posteriors.where((posteriors.frames >= first) & (posteriors.frames < first + step))
                if len(inside.frames):
                    yield features[first : first + step], inside._replace(frames=inside.frames - first)

    def statistics(self, emissions: GaussianMixtures) -> Statistics:
        return Statistics.total(Statistics.of(emissions, *piece) for piece in self._pieces(emissions))

    def codeword_counts(self, emissions: DiscreteDensities) -> CodewordCounts:
        return CodewordCounts.total(CodewordCounts.of(emissions, *piece) for piece in self._pieces(emissions))

    def feature_statistics(
        self, emissions: GaussianMixtures, tree: RegressionTree, state_weights: Tensor
    ) -> AffineStatistics:
        return AffineStatistics.total(
            feature_statistics(emissions, features, p._replace(weights=p.weights * state_weights[p.units]), tree)
            for features, p in self._pieces(emissions)
        )

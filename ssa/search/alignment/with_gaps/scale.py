"""How well a wrong text fits, and how well any could: the scale on which a search sets its costs.

It is measured on the speech in hand, so the same settings serve monophones, discrete densities and encoders.
"""

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from torch import Tensor

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Seconds
from ssa.graphs.transcript import TranscriptCompiler
from ssa.graphs.with_gaps import GapGraph, Text
from ssa.kernels.cpu import gaps
from ssa.kernels.cpu.scoring import table_of
from ssa.search.alignment.with_gaps.densities import Densities
from ssa.text.orthography.words import UNKNOWN, Written

TRIALS, EXCERPT = 24, 2.5  # excerpts, and the seconds of each
_DECOY_WORDS = 16  # more than fit an excerpt
_STEP = 5  # frames from one to the next on which every state is scored
_NEVER = 1e9
_UNLIKE_SPEECH = 3.0  # times the spread of the excerpts that the model knows best

# Costs, in seconds of speech times the spread of its fit.
_GAP, _ABRUPT, _JUMP, _WORD = 0.10, 0.05, 0.08, 0.015
_BEAM, _JUMP_BEAM = 0.28, 0.03
_LEVEL = 0.15  # how far up the spread a gap lies, until the speaker's fit is known
_HIGHEST = 2.5  # spreads; no frame's fit counts for more
_BELOW_SPEAKER, _LEVELS = 0.45, (0.05, 0.33)  # then how far below that fit, and within what bounds
_LONGEST_STAY, _LINGERING = 0.2, 0.4  # seconds in one state; the spreads that each later frame costs


class Scale(NamedTuple):
    """Fits a frame of speech, as `gaps.Frames` defines them."""

    wrong: float  # of words drawn at random
    spread: float  # from there to the best state of each frame
    frame_shift: Seconds

    @property
    def second(self) -> float:
        """What a second of speech can gain at most over a wrong text."""
        return self.spread / self.frame_shift

    def share(self, fit: float) -> float:
        """How far up the spread a fit lies."""
        return (fit - self.wrong) / self.spread

    def quick_costs(self) -> gaps.Costs:
        """For following a text: gaps that spare even a poor speaker, and jumps only when the text fails."""
        gap, abrupt, jump, word, beam, jump_beam = (
            self.second * cost for cost in (_GAP, _ABRUPT, _JUMP, _WORD, _BEAM, _JUMP_BEAM)
        )
        level, highest = (self.wrong + share * self.spread for share in (_LEVEL, _HIGHEST))
        stay, lingering = round(_LONGEST_STAY / self.frame_shift), _LINGERING * self.spread
        return gaps.Costs(level, highest, gap, abrupt, jump, word, beam, jump_beam, False, stay, lingering)

    def forced_costs(self) -> gaps.Costs:
        """For a short text that is taken to be right however badly it fits."""
        return self.quick_costs()._replace(gap=_NEVER, jump=_NEVER, beam=_NEVER, jump_beam=0.0)

    def thorough_costs(self, right: float) -> gaps.Costs:
        """For a poor stretch of a speaker whose words usually fit as well as `right`."""
        level = self.wrong + self.spread * float(np.clip(self.share(right) - _BELOW_SPEAKER, *_LEVELS))
        return self.quick_costs()._replace(level=level, jump_beam=_NEVER, by_place=True)


def decoy_of(model: Model, compiler: TranscriptCompiler) -> GapGraph:
    """Of random words."""
    counts = {word: count for word, count in model.lexicon.counts.items() if word in model.lexicon.entries}
    words, weights = zip(*sorted((counts or dict.fromkeys(model.lexicon.entries or [UNKNOWN], 1)).items()))
    drawn = random.Random(0).choices(words, weights, k=TRIALS * _DECOY_WORDS)
    return GapGraph.of(Text.of([Written(word, ((word,),)) for word in drawn]), compiler)


def _trimmed_mean(values: np.ndarray) -> float:
    cut = len(values) // 6
    return float(np.sort(values)[cut : len(values) - cut].mean())


def calibrate(model: Model, decoy: GapGraph, excerpts: Sequence[tuple[Densities, Tensor]]) -> Scale:
    """Force random words on excerpts of features. The outliers, such as music, do not count."""
    wrong, best = [], []
    costs = gaps.Costs(-_NEVER, _NEVER, _NEVER, 0.0, _NEVER, 0.0, 30 * model.search_weights["phone"].lm_weight, 0.0)
    for trial in range(TRIALS):
        densities, features = excerpts[trial % len(excerpts)]
        frames = densities.frames(features, np.zeros(len(features), bool))
        table = table_of(densities.states.gaussians, frames.values[::_STEP].copy())
        spoken = densities.states.kinds == gaps.SPOKEN
        fits = table[:, spoken].max(1) - frames.background[::_STEP]
        is_speech = spoken[table.argmax(1)]
        start = int(decoy.places.firsts[trial * _DECOY_WORDS])
        span = gaps.Span(start, gaps.ANYWHERE, (trial + 1) * _DECOY_WORDS)
        forced = gaps.search(decoy.plain.graph, decoy.places, densities.states, frames, costs, span).fits
        counted = is_speech if is_speech.any() else ~is_speech
        wrong.append(float(forced[np.repeat(counted, _STEP)[: len(forced)]].mean()))
        best.append(float(fits[counted].mean()))
    spreads = np.subtract(best, wrong)
    like_speech = spreads <= _UNLIKE_SPEECH * abs(np.sort(spreads)[TRIALS // 6])
    low, high = (_trimmed_mean(np.array(fits)[like_speech]) for fits in (wrong, best))
    return Scale(low, max(high - low, 0.1), model.features.frame_shift)

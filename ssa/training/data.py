"""The training speech, and passes over this process's share of it."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import torch
from torch import Tensor

from ssa.acoustic.emissions import RegionMap
from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.estimation.statistics import Sums
from ssa.features.front_end import FrontEnd
from ssa.features.speech import Batch, Speech
from ssa.kernels.types import Alignment
from ssa.search.aligning import Aligner, Path
from ssa.search.transcripts import Words
from ssa.settings.training import Recipe
from ssa.training import distributed

_SHORT = 60.0  # seconds; a flat start cannot place the words of anything longer


@dataclass
class TrainingData:
    speech: Speech
    words: Words
    phones: int  # how many the words have
    recipe: Recipe
    seed: int
    transforms: dict[str, Tensor] = field(default_factory=dict)  # of speakers, in speaker-adaptive training
    maps: dict[str, RegionMap] = field(default_factory=dict)  # of speakers onto a prototype
    _aligner: tuple[Any, Any, Aligner] | None = None

    def aligner(self, model: Model) -> Aligner:
        """Graphs are kept for as long as the tying and the lexicon stay the same."""
        if not (self._aligner and self._aligner[0] is model.tying and self._aligner[1] is model.lexicon):
            made = Aligner(model.tying, model.lexicon, self.words, model.features.frame_shift, self.recipe.beam)
            self._aligner = model.tying, model.lexicon, made
        return self._aligner[2]

    def sample(
        self, minutes: float | None, among: Sequence[Utterance] = (), *, shortest: bool = False
    ) -> list[Utterance]:
        """About so many minutes of the speech, the same in every process; all of it for None."""
        utterances = list(among or self.speech.utterances)
        if minutes is None:
            return utterances
        random.Random(self.seed).shuffle(utterances)
        if shortest:
            utterances = sorted((u for u in utterances if self.speech.duration(u) <= _SHORT), key=self.speech.frames)
            if not utterances:
                raise InputError(
                    f"Training starts from utterances of at most {_SHORT:.0f} s, and all of these are longer, such as "
                    f"{self.speech.utterances[0].audio}. Cut some into sentences, or give their times in a TextGrid."
                )
        before = accumulate(map(self.speech.duration, utterances), initial=0.0)
        return [utterance for utterance, seconds in zip(utterances, before) if seconds < 60 * minutes]

    def groups(self, model: Model, utterances: Sequence[Utterance]) -> list[list[Utterance]]:
        """This process's share, in batches."""
        share = sorted(utterances, key=self.speech.frames)[distributed.rank() :: distributed.world_size()]
        return self.speech.only(share).groups(model.emissions.batch_frames(self.recipe.batch_frames))

    def batch(self, utterances: list[Utterance], front_end: FrontEnd) -> Batch:
        """Features as the model is trained on them: through each speaker's transform, or map."""
        batch = self.speech.batch(utterances, front_end, self.transforms)
        for utterance, features in zip(utterances, batch.features.split(batch.lengths)) if self.maps else ():
            if mapping := self.maps.get(utterance.speaker):
                features.copy_(mapping(features))
        return batch

    def batches(self, model: Model, utterances: Sequence[Utterance]) -> Iterator[Batch]:
        return (self.batch(group, model.front_end) for group in self.groups(model, utterances))

    def features(self, batch: Batch, front_end: FrontEnd) -> Tensor:
        """The same frames through another front end, and no speaker's transform."""
        return self.speech.batch(batch.utterances, front_end).features

    def paths(self, model: Model, utterances: Sequence[Utterance]) -> Iterator[tuple[Batch, list[Path]]]:
        for batch in self.batches(model, utterances):
            yield batch, list(self.aligner(model).paths(batch, model.emissions, model.transitions))

    def sum(
        self,
        model: Model,
        utterances: Sequence[Utterance],
        collect: Callable[[Batch, Alignment], tuple[Sums, ...]],
        *,
        viterbi: bool = True,
    ) -> tuple[Any, ...]:
        """Align the utterances, and add up what `collect` makes of each batch, over all processes."""
        totals: tuple[Any, ...] = ()
        for batch in self.batches(model, utterances):
            parts = collect(
                batch, self.aligner(model).align(batch, model.emissions, model.transitions, viterbi=viterbi)
            )
            totals = tuple(total + part for total, part in zip(totals, parts)) or parts
        if not totals:  # more processes than utterances: this one adds zeros of the right shapes
            batch = self.batch([utterances[0]], model.front_end)
            found = self.aligner(model).align(batch, model.emissions, model.transitions, viterbi=viterbi)
            totals = tuple(part.combine(torch.zeros_like, part) for part in collect(batch, found))
        return tuple(map(distributed.summed_statistics, totals))

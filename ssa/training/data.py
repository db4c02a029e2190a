"""The training speech, and passes over this process's share of it."""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ssa.acoustic.emissions import RegionMap
from ssa.acoustic.model import Model
from ssa.acoustic.phones import SILENT
from ssa.corpus.utterances import Utterance
from ssa.estimation.statistics import Sums
from ssa.features.front_end import FrontEnd
from ssa.features.quiet_frames import sure_pauses
from ssa.features.speech import Batch, Speech
from ssa.kernels.types import Alignment, Posteriors
from ssa.search.alignment.forced import Aligner, Path
from ssa.search.alignment.with_gaps.fitting_speech import FittingSpeech
from ssa.search.spoken_words import Words
from ssa.settings.training import Recipe
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.training import distributed
from ssa.training.device_cache import CachedBatch, DeviceCache, are_same, room_for_features
from ssa.transcript.cutting import Range

# Minutes of speech that are enough to estimate: the moments of all frames; a figure for each state; a speaker.
OVERALL_MINUTES, STATE_MINUTES, SPEAKER_MINUTES = 10.0, 20.0, 3.0


@dataclass
class TrainingData:
    speech: Speech
    words: Words
    phones: int  # how many the words have
    recipe: Recipe
    seed: int
    transforms: dict[str, Tensor] = field(default_factory=dict)  # of speakers, in speaker-adaptive training
    maps: dict[str, RegionMap] = field(default_factory=dict)  # of speakers onto a prototype
    weights: Mapping[str, np.ndarray] = field(default_factory=dict)  # of the frames whose words were only recognised
    alignments: list[Alignment] = field(default_factory=list, init=False)  # of EM, while later iterations use them
    _cached: DeviceCache | None = field(default=None, init=False)
    _aligner: tuple[Any, Any, Aligner] | None = None
    _pauses: dict[str, list[Range]] = field(default_factory=dict)

    def on(self, other: FittingSpeech, lexicon: Lexicon) -> "TrainingData":
        """The same training, of other speech."""
        phones = sum(len(lexicon.phones_of(said)) for said in other.words.values())
        return replace(
            self, speech=other.speech, words=other.words, phones=phones, transforms={}, _aligner=None, _pauses={}
        )

    def pauses(self, utterances: Sequence[Utterance]) -> np.ndarray:
        """A mask of the frames that are surely no speech, with the utterances end to end."""
        masks = [np.zeros(self.speech.frames(utterance), bool) for utterance in utterances]
        for utterance, mask in zip(utterances, masks):
            if utterance.id not in self._pauses:
                self._pauses[utterance.id] = sure_pauses(self.speech, utterance)
            for first, end in self._pauses[utterance.id]:
                mask[first:end] = True
        return np.concatenate(masks)

    def weights_of(self, utterance: Utterance) -> np.ndarray:
        known = self.weights.get(utterance.id)
        return np.ones(self.speech.frames(utterance), np.float32) if known is None else known

    def weighted_minutes(self, utterances: Sequence[Utterance]) -> float:
        return sum(float(self.weights_of(u).sum()) for u in utterances) * self.speech.settings.frame_shift / 60

    def _cached_batch(self, utterances: list[Utterance], device: torch.device, *, has_room: bool) -> CachedBatch:
        weights = torch.from_numpy(np.concatenate(list(map(self.weights_of, utterances)))) if self.weights else None
        pauses = torch.from_numpy(self.pauses(utterances)).to(device)
        return CachedBatch(utterances, has_room, pauses, None if weights is None else weights.to(device, torch.float32))

    def _cached_batches(self, model: Model, utterances: Sequence[Utterance]) -> list[CachedBatch]:
        """Those of the last pass, as far as they still hold."""
        cached, graphs_from = self._cached, (model.tying, model.lexicon)
        if not (cached and cached.utterances == list(utterances) and are_same(cached.graphs_from, graphs_from)):
            cached = self._cached = DeviceCache(list(utterances), [], graphs_from)
            room = room_for_features(model.device)
            for group in self.groups(model, utterances):
                room -= model.front_end.dim * sum(map(self.speech.frames, group))
                cached.batches.append(self._cached_batch(group, model.device, has_room=room >= 0))
        features_from = model.front_end, *self.transforms.values(), *self.maps.values()
        if not are_same(cached.features_from, features_from):
            cached.features_from = features_from
            for batch in cached.batches:
                batch.features = None
        return cached.batches

    def _batch_of(self, cached: CachedBatch, front_end: FrontEnd) -> Batch:
        features = self.batch(cached.utterances, front_end).features if cached.features is None else cached.features
        cached.features = features if cached.has_room else None
        return Batch(cached.utterances, features, list(map(self.speech.frames, cached.utterances)))

    def _align(self, model: Model, cached: CachedBatch, batch: Batch, *, viterbi: bool) -> Alignment:
        """Sure pauses count as silence wherever the path lies, or the phones would creep into them pass by pass."""
        aligner = self.aligner(model)
        cached.graphs = cached.graphs or (aligner.graphs(cached.utterances) if cached.has_room else None)
        found = aligner.align(batch, model.emissions, model.transitions, viterbi=viterbi, graphs=cached.graphs)
        (frames, states, weights), stays = found.posteriors, found.stays
        if cached.weights is not None:
            weights, stays = weights * cached.weights[frames], stays * cached.weights[frames]
        silence = int((model.tying.phone_of_state == SILENT).argmax())
        states = states.masked_fill(cached.pauses[frames] & model.is_speech[states], silence)
        return found._replace(posteriors=Posteriors(frames, states, weights), stays=stays)

    def aligner(self, model: Model) -> Aligner:
        """Graphs are cached for as long as the tying and the lexicon stay the same."""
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
            utterances.sort(key=self.speech.frames)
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
        alignments: list[Alignment] | None = None,
    ) -> tuple[Any, ...]:
        """Align the utterances, and add up what `collect` makes of each batch, over all processes.

        Args:
            alignments: If empty, it gets the alignments. Given again, they are used instead of new ones.
        """
        totals: tuple[Any, ...] = ()
        known = list(alignments or ())
        for number, cached in enumerate(self._cached_batches(model, utterances)):
            batch = self._batch_of(cached, model.front_end)
            found = known[number] if number < len(known) else self._align(model, cached, batch, viterbi=viterbi)
            if alignments is not None and number == len(alignments):
                alignments.append(found)
            parts = collect(batch, found)
            totals = tuple(total + part for total, part in zip(totals, parts)) or parts
        if not totals:  # more processes than utterances: this one adds zeros of the right shapes
            cached = self._cached_batch([utterances[0]], model.device, has_room=False)
            found = self._align(model, cached, batch := self._batch_of(cached, model.front_end), viterbi=viterbi)
            totals = tuple(part.combine(torch.zeros_like, part) for part in collect(batch, found))
        return tuple(map(distributed.summed_statistics, totals))

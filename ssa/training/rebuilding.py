"""The start of a stage: new features, new tied states, or a new kind of density."""

from collections import Counter
from dataclasses import replace

import numpy as np
import torch

from ssa.acoustic.gaussians import DiagonalMixtures, FullMixtures
from ssa.acoustic.model import Model
from ssa.acoustic.phones import PhoneSet
from ssa.acoustic.transitions import Transitions
from ssa.features.front_end import FrontEnd
from ssa.settings.training import Stage
from ssa.text.lexicon import GARBAGE
from ssa.text.syllables import Syllabifier
from ssa.training.contexts import context_statistics, sum_by
from ssa.training.data import TrainingData
from ssa.training.discrete import as_discrete
from ssa.training.pronunciations import with_pronunciation_probabilities
from ssa.training.sizes import state_count
from ssa.training.transforms import gaussians_of, lda_front_end, segment_front_end, update_speaker_transforms
from ssa.training.trees import grow_trees, moments

_FEWEST_VISITS = 20.0  # to a tied state; the frames of one visit are too alike to count singly
_FEWEST_SYLLABLES = 20  # occurrences that earn a syllable states of its own


def _phone_set(data: TrainingData, model: Model, tying: str) -> PhoneSet:
    if tying == "keep":
        return model.tying.phones
    plain = replace(model.tying.phones, word_positions=False, syllables=(), syllabifier=None)
    if tying == "triphones":
        return replace(plain, word_positions=data.recipe.word_positions)
    said = Counter(model.lexicon.pronunciations(word)[0][0] for words in data.words.values() for word in words)
    del said[GARBAGE,]
    split, syllables = Syllabifier.learn(said), Counter[tuple[str, ...]]()
    for phones, count in sorted(said.items()):
        for syllable in split(phones):
            syllables[syllable] += count
    frequent = tuple(syllable for syllable, count in syllables.most_common() if count >= _FEWEST_SYLLABLES)
    return replace(plain, syllables=frequent or (syllables.most_common(1)[0][0],), syllabifier=split)


def _retied(data: TrainingData, model: Model, stage: Stage, front_end: FrontEnd) -> Model:
    """One Gaussian for each new state, from the alignments of the old model."""
    phones = _phone_set(data, model, stage.tying)
    stats = context_statistics(data, model, data.speech.utterances, phones, front_end)
    overall = stats.sums.sum(0)
    floor = data.recipe.variance_floor * moments(overall, np.array(1e-6))[1]
    tying = model.tying
    if stage.tying != "keep":
        tying = grow_trees(stats, phones, floor, state_count(data, stage), _FEWEST_VISITS)
    states = tying(stats.contexts)
    # One frame of all speech gives a start to the states of phones that were never seen.
    sums = sum_by(states, stats.sums, tying.states) + overall / overall[0]
    leaving = (np.bincount(states, stats.visits, tying.states) + 0.3) / sums[:, 0]
    return model.replace(
        front_end=front_end,
        tying=tying,
        emissions=DiagonalMixtures.single(*map(torch.from_numpy, moments(sums, floor))),
        transitions=Transitions(-torch.from_numpy(leaving).float().logit(0.01)),
    ).to(model.device)


def rebuilt(data: TrainingData, model: Model, stage: Stage) -> Model:
    if stage.pronunciations:
        model = with_pronunciation_probabilities(data, model)
    front_end = model.front_end
    if stage.projection == "lda":
        front_end = lda_front_end(data, model, stage.context, stage.dim)
    elif stage.projection == "segments":
        front_end = segment_front_end(data, model, stage.dim)
    if 0 in stage.cmllr:
        update_speaker_transforms(data, model)
    if stage.tying != "keep" or stage.projection != "keep":
        model = _retied(data, model, stage, front_end)
    if stage.emissions == "full":
        return model.replace(emissions=FullMixtures.like(gaussians_of(model)))
    return as_discrete(data, model, stage) if stage.emissions == "discrete" else model

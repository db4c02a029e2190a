"""The start of a stage: new features, new tied states, or a new kind of density."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import torch

from ssa.acoustic.gaussians import DiagonalMixtures, FullMixtures
from ssa.acoustic.model import Model
from ssa.acoustic.phones import PhoneSet
from ssa.acoustic.transitions import Transitions
from ssa.acoustic.tying import LEAF
from ssa.estimation.densities import TRANSITION_FLOOR, with_tied_variances
from ssa.features.front_end import FrontEnd
from ssa.settings.training import NETWORKS, Stage
from ssa.text.lexicon.pronunciations import GARBAGE
from ssa.text.lexicon.syllables import Syllabifier
from ssa.training.data import TrainingData
from ssa.training.steps.context_network import learned_network
from ssa.training.steps.contexts import context_statistics, sum_by
from ssa.training.steps.discrete import as_discrete
from ssa.training.steps.pronunciations import with_pronunciation_probabilities
from ssa.training.steps.reductions import discriminant_front_end, learned_front_end
from ssa.training.steps.sizes import state_count
from ssa.training.steps.transforms import gaussians_of, lda_front_end, segment_front_end, update_speaker_transforms
from ssa.training.steps.trees import feature_questions, find_questions, grow_trees, moments
from ssa.training.steps.tuning import held_out, tuned

# To a tied state, without an encoder and with one. The frames of one visit are too alike to count singly.
_FEWEST_VISITS = 20.0, 8.0
_FEWEST_SYLLABLES = 20  # occurrences that earn a syllable states of its own


def _phone_set(data: TrainingData, model: Model, stage: Stage) -> PhoneSet:
    if stage.tying == "keep":
        return model.tying.phones
    plain = replace(model.tying.phones, word_positions=False, syllables=(), syllabifier=None, skip=stage.skip)
    if stage.tying == "triphones":
        return replace(plain, word_positions=data.recipe.word_positions)
    said = Counter(model.lexicon.pronunciations(word)[0][0] for words in data.words.values() for word in words)
    del said[GARBAGE,]
    split, syllables = Syllabifier.learn(said), Counter[tuple[str, ...]]()
    for phones, count in sorted(said.items()):
        for syllable in split(phones):
            syllables[syllable] += count
    frequent = tuple(syllable for syllable, count in syllables.most_common() if count >= _FEWEST_SYLLABLES)
    return replace(plain, syllables=frequent or (syllables.most_common(1)[0][0],), syllabifier=split)


def _has_tones_to_split(model: Model) -> bool:
    """Or lengths. They share their states at the start, when too little is known to tell them apart."""
    return bool(model.tying.phones.bases) and bool((model.tying.asks == LEAF).all())


def _retied(data: TrainingData, model: Model, stage: Stage, front_end: FrontEnd) -> Model:
    """One Gaussian for each new state, from the alignments of the old model."""
    phones = _phone_set(data, model, stage)
    stats = context_statistics(data, model, data.speech.utterances, phones, front_end)
    overall = stats.sums.sum(0)
    floor = data.recipe.variance_floor * moments(overall, np.array(1e-6))[1]
    tying = model.tying
    fewest = _FEWEST_VISITS[bool(model.features.encoder)]
    if stage.tying != "keep":
        questions = find_questions(stats, phones, floor, model.orthography)
        tying = grow_trees(stats, phones, questions, floor, state_count(data, stage), fewest)
    elif _has_tones_to_split(model):
        tying = grow_trees(stats, phones, feature_questions(phones, model.orthography), floor, math.inf, fewest)
    states = tying(stats.contexts)
    # One frame of all speech gives a start to the states of phones that were never seen.
    sums = sum_by(states, stats.sums, tying.states) + overall / overall[0]
    leaving = (np.bincount(states, stats.visits, tying.states) + 0.3) / sums[:, 0]
    emissions = DiagonalMixtures.single(*map(torch.from_numpy, moments(sums, floor)))
    return model.replace(
        front_end=front_end,
        discrimination=None,
        tying=tying,
        emissions=with_tied_variances(emissions, torch.from_numpy(sums[:, 0])) if model.ties_variances else emissions,
        transitions=Transitions(-torch.from_numpy(leaving).float().logit(TRANSITION_FLOOR)),
    ).to(model.device)


def _front_end(data: TrainingData, model: Model, stage: Stage) -> FrontEnd:
    if stage.projection == "learned":
        return learned_front_end(data, model, stage)
    if stage.projection == "lda" and model.features.encoder:
        return discriminant_front_end(data, model, stage.dim)
    if stage.projection == "lda":
        return lda_front_end(data, model, stage.context, stage.dim)
    return segment_front_end(data, model, stage.dim) if stage.projection == "segments" else model.front_end


def _with_network(data: TrainingData, model: Model, stage: Stage) -> Model:
    if not (learned := learned_network(data, model, stage)):
        return model
    return _retied(data, model, stage, learned[0]).replace(discrimination=learned[1])


def rebuilt(data: TrainingData, model: Model, stage: Stage) -> Model:
    if stage.tune:
        seen, unseen = held_out(data)
        model = rebuilt(replace(data, speech=data.speech.only(seen)), model, replace(stage, tune=False))
        return tuned(data, model, seen, unseen)
    if stage.pronunciations:
        model = with_pronunciation_probabilities(data, model)
    if stage.projection in NETWORKS:
        return _with_network(data, model, stage)
    is_second = any(stage.name == second.name for second in data.recipe.stages[1:2])
    if is_second and stage.tying == "keep" and _has_tones_to_split(model):
        model = _retied(data, model, stage, model.front_end)  # at once, or a projection would discard what parts them
    front_end = _front_end(data, model, stage)
    if 0 in stage.cmllr:
        update_speaker_transforms(data, model)
    if stage.tying != "keep" or stage.projection != "keep":
        model = _retied(data, model, stage, front_end)
    if stage.emissions == "full":
        return model.replace(emissions=FullMixtures.like(gaussians_of(model)))
    return as_discrete(data, model, stage) if stage.emissions == "discrete" else model

"""Training on speech without transcripts: the model labels it, and the recipe's last stages run again."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
from torch import Tensor

from ssa import events
from ssa.acoustic.model import Model
from ssa.features.speech import Speech
from ssa.search.alignment.with_gaps.fitting_speech import FittingSpeech
from ssa.search.spoken_words import Words
from ssa.settings.training import Recipe, Stage
from ssa.training.data import TrainingData
from ssa.training.initialization.flat_start import provenance_of
from ssa.training.self_training.labels import Recognized, Untranscribed
from ssa.training.self_training.partner_transcripts import is_partner_transcript
from ssa.training.steps.context_network import with_capacity
from ssa.training.steps.em import with_first_pass
from ssa.training.steps.rebuilding import rebuilt
from ssa.training.steps.stages import iterated, steps_of
from ssa.training.texts import with_text

_WORTH = 0.5  # of a frame whose recognised phone is certain, against a transcribed frame
_SUREST = 0.3  # the share of the pieces whose words a model takes as text
_MOST = 6.0  # times the transcribed frames, for all those that no partner has voted on


def _worth(transcribed: Speech, rest: Untranscribed, recognized: Recognized) -> float:
    if not (known := sum(map(transcribed.frames, transcribed.utterances))):
        return 1.0
    total = sum(float(label.weights.sum()) for label in recognized.values())
    return _WORTH if rest.partners else min(_WORTH, _MOST * known / total)


def _texts(transcribed: TrainingData, rest: Untranscribed, recognized: Recognized) -> Words:
    """For the n-grams. A model's doubtful words would only teach them its errors, unless a partner has had its say."""
    confidences = [label.confidence for label in recognized.values()]
    least = np.quantile(confidences, 1 - _SUREST) if transcribed.words and not rest.partners else 0.0
    return {piece.id: label.text for piece, label in recognized.items() if label.text and label.confidence >= least}


def _with_recognized(
    transcribed: TrainingData, model: Model, rest: Untranscribed, recognized: Recognized
) -> tuple[TrainingData, Model]:
    """All the speech to learn from, and the model with its words. Sizes follow the weighted amount of speech."""
    worth, words = _worth(transcribed.speech, rest, recognized), {u.id: label.words for u, label in recognized.items()}
    weights = {piece.id: np.float32(worth) * label.weights for piece, label in recognized.items()}
    model = with_text(model, [*transcribed.words.values(), *_texts(transcribed, rest, recognized).values()])
    with events.collected():
        lexicon = model.lexicon.covering(word for said in words.values() for word in said)
    both = FittingSpeech(transcribed.speech.joined(rest.pieces.only(recognized)), transcribed.words | words)
    data = replace(transcribed.on(both, lexicon), weights=weights, transforms=transcribed.transforms)
    uncertain = sum(len(lexicon.phones_of(words[name])) * (1 - frames.mean()) for name, frames in weights.items())
    return replace(data, phones=data.phones - round(uncertain)), model.replace(lexicon=lexicon)


def last_stages(recipe: Recipe) -> list[Stage]:
    """From the last one that ties states; without any, from the last of EM on diagonal Gaussians."""
    stages = list(enumerate(recipe.stages))
    tying = [n for n, stage in stages if stage.tying != "keep"]
    growing = [n for n, stage in stages if stage.algorithm != "mmi" and stage.emissions == "keep"]
    return recipe.stages[(tying or growing or [0])[-1] :]


def _trained_again(data: TrainingData, model: Model, recipe: Recipe, step_numbers: Iterator[int]) -> Model:
    optimizer: dict[str, Tensor] = {}
    recipe = with_capacity(recipe, data.speech, data.weighted_minutes(data.speech.utterances), model.device)
    for stage, iteration in events.track(steps_of(last_stages(recipe)), "Training again"):
        if iteration == 0:
            model, optimizer = rebuilt(data, model, replace(stage, tune=False)), {}
        else:
            model = iterated(data, model, next(step_numbers), stage, iteration, optimizer)
    return model


def with_untranscribed(
    first: TrainingData, model: Model, rest: Untranscribed, recipe: Recipe
) -> tuple[TrainingData, Model]:
    """`model` has been trained on `first` by the `recipe`. Returns the last round's speech, and its model."""
    known, earlier = (
        {name: said for name, said in first.words.items() if is_partner_transcript(name) == kind}
        for kind in (False, True)
    )
    transcribed = replace(
        first, speech=first.speech.only(u for u in first.speech.utterances if u.id in known), words=known
    )
    data, step_numbers = first, count(len(steps_of(first.recipe.stages)) + 1)
    for _ in range(rest.settings.iterations):
        judge = with_first_pass(data, model, data.recipe.stages[-1]) if data.transforms else model
        if not (recognized := rest.recognized(judge, known, earlier)):
            break
        data, model = _with_recognized(transcribed, model, rest, recognized)
        model, earlier = _trained_again(data, model, recipe, step_numbers), _texts(transcribed, rest, recognized)
    rest.report_unlabelled(recognized)
    return data, model.replace(provenance=provenance_of(data) | {"self_trained": True})

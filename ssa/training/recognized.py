"""Training on speech without transcripts: the model labels it, and the recipe's last stages run again."""

from dataclasses import replace

import numpy as np

from ssa import events
from ssa.acoustic.model import Model
from ssa.features.speech import Speech
from ssa.search.placing.fitting_speech import FittingSpeech
from ssa.settings.training import Recipe, Stage
from ssa.training.data import TrainingData
from ssa.training.texts import with_text
from ssa.training.untranscribed import Recognized, Untranscribed

_WORTH = 0.5  # of a frame whose recognised phone is certain, against a transcribed frame
_MOST = 6.0  # times the transcribed frames, for all those that no partner has voted on


def _worth(transcribed: Speech, rest: Untranscribed, recognized: Recognized) -> float:
    if not (known := sum(map(transcribed.frames, transcribed.utterances))):
        return 1.0
    total = sum(float(label.weights.sum()) for label in recognized.values())
    return _WORTH if rest.partners else min(_WORTH, _MOST * known / total)


def with_recognized(
    transcribed: TrainingData, model: Model, rest: Untranscribed, recognized: Recognized
) -> tuple[TrainingData, Model]:
    """All the speech to learn from, and the model with its words. Sizes follow the weighted amount of speech."""
    worth, words = _worth(transcribed.speech, rest, recognized), {u.id: label.words for u, label in recognized.items()}
    weights = {piece.id: np.float32(worth) * label.weights for piece, label in recognized.items()}
    model = with_text(
        model, [*transcribed.words.values(), *(label.text for label in recognized.values() if label.text)]
    )
    with events.held_back():
        lexicon = model.lexicon.covering(word for said in words.values() for word in said)
    both = FittingSpeech(transcribed.speech.joined(rest.pieces.only(recognized)), transcribed.words | words)
    data = replace(transcribed.on(both, lexicon), weights=weights, transforms=transcribed.transforms)
    doubtful = sum(len(lexicon.phones_of(words[name])) * (1 - frames.mean()) for name, frames in weights.items())
    return replace(data, phones=data.phones - round(doubtful)), model.replace(lexicon=lexicon)


def last_stages(recipe: Recipe) -> list[Stage]:
    """From the last one that ties states; without any, from the last of EM on diagonal Gaussians."""
    stages = list(enumerate(recipe.stages))
    tying = [n for n, stage in stages if stage.tying != "keep"]
    growing = [n for n, stage in stages if stage.algorithm != "mmi" and stage.emissions == "keep"]
    return recipe.stages[(tying or growing or [0])[-1] :]

"""The first model: every state starts as the Gaussian of all speech, and energy then sets silence apart."""

import torch
from torch import Tensor

from ssa.acoustic.gaussians import DiagonalMixtures
from ssa.acoustic.model import Model
from ssa.acoustic.phones import FILLERS, PhoneSet
from ssa.acoustic.transitions import Transitions
from ssa.acoustic.tying import Tying
from ssa.features.front_end import FrontEnd
from ssa.settings.training import Recipe
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.training.data import OVERALL_MINUTES, TrainingData
from ssa.training.initialization.silence import with_silence_learned
from ssa.training.steps.reductions import principal_front_end
from ssa.training.texts import with_text

_STAY = 0.65, 0.85  # in speech, and in silence and garbage


def overall_moments(data: TrainingData, front_end: FrontEnd) -> tuple[Tensor, Tensor]:
    """The mean and variance of a sample of the features."""
    count = 0
    sums = torch.zeros(2, front_end.dim, dtype=torch.float64, device=front_end.projection.device)
    for utterance in data.sample(OVERALL_MINUTES):
        x = data.batch([utterance], front_end).features.double()
        count = count + len(x)
        sums = sums + torch.stack([x.sum(0), x.square().sum(0)])
    mean, square = sums / count
    return mean, (square - mean**2).clamp(min=1e-6)


def monophones(recipe: Recipe, lexicon: Lexicon) -> Tying:
    return Tying.monophones(PhoneSet.of(lexicon, recipe.phone_states, recipe.silence_states))


def provenance_of(data: TrainingData) -> dict[str, object]:
    speech = data.speech
    return {
        "hours": round(speech.seconds / 3600, 4),
        "speakers": len(speech.speakers),
        "speaker_names": list(speech.speakers),
        "synthetic": speech.synthetic,
        "prototype": data.recipe.prototype,
        "narrow_band": 4 * sum(u.id in speech.narrow_band for u in speech.utterances) > len(speech.utterances),
    }


def untrained(data: TrainingData, lexicon: Lexicon, front_end: FrontEnd) -> Model:
    tying, (mean, variance) = monophones(data.recipe, lexicon), overall_moments(data, front_end)
    stay = torch.where(torch.from_numpy(tying.phone_of_state) < FILLERS, _STAY[1], _STAY[0])
    model = Model(
        front_end=front_end,
        tying=tying,
        emissions=DiagonalMixtures.single(mean.repeat(tying.states, 1), variance.repeat(tying.states, 1)),
        transitions=Transitions(stay.logit().to(mean.device)),
        lexicon=lexicon,
        provenance=provenance_of(data),
    )
    return with_text(model, data.words.values())


def flat_start(data: TrainingData, lexicon: Lexicon, device: torch.device) -> Model:
    settings = data.speech.settings
    front_end = principal_front_end(data, device) if settings.encoder else FrontEnd.with_deltas(settings).to(device)
    return with_silence_learned(data, untrained(data, lexicon, front_end))

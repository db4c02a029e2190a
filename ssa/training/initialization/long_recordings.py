"""The first cut of long recordings into sentences, before there is any model to align them with.

A flat start needs short utterances. If the corpus has too few, eSpeak NG reads some of its text aloud. A model of
that is poor, but finds some runs of words in the real speech, learns from those, and then finds more. It serves
only to cut: the recipe then starts flat, from the real sentences alone.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace

import torch

from ssa import events
from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.features.pieces import cut_into, piece_of
from ssa.features.speech import Speech
from ssa.search.alignment.with_gaps.fitting_speech import FittingSpeech
from ssa.settings.training import Recipe, Stage
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.training.data import TrainingData
from ssa.training.fitting import LEAST_SHARE, Fitting, find_fitting
from ssa.training.initialization.flat_start import flat_start
from ssa.training.initialization.synthetic_speech import synthetic_speech
from ssa.training.steps.em import em_step

_LONG = 60.0  # seconds; a flat start cannot align the words of anything longer
_ENOUGH_SHORT = 180.0  # seconds in all
_OPENINGS, _LEAST_OPENING = 1200.0, 90.0  # seconds of the long recordings that the rough model learns from; of each
PLAIN_VOICE = "sw"  # reads Latin letters much as most spellings mean them
_FIRST = Stage(algorithm="baum-welch", iterations=6, mixtures=1, minutes=10, shortest=True)
_AGAIN = Stage(algorithm="baum-welch", iterations=4, mixtures=2)
_ROUNDS, _LEAST_GAIN = 6, 0.03
_GOOD_SHARE = 0.6
log = logging.getLogger(__name__)


def is_long(speech: Speech, utterance: Utterance) -> bool:
    return speech.duration(utterance) > _LONG


def _trained(data: TrainingData, model: Model, stage: Stage) -> Model:
    for iteration in range(1, stage.iterations + 1):
        model = em_step(data, model, stage, iteration, data.sample(stage.minutes, shortest=stage.shortest)).model
    return model


def _beginnings(data: TrainingData, lexicon: Lexicon) -> Iterator[FittingSpeech]:
    """What a rough model may start from, the likeliest to work first."""
    short = data.speech.only(u for u in data.speech.utterances if not is_long(data.speech, u))
    if short.seconds >= _ENOUGH_SHORT:
        yield FittingSpeech(short, {utterance.id: data.words[utterance.id] for utterance in short.utterances})
    text = [word for words in data.words.values() for word in words if lexicon.phones_of([word])]
    for language in dict.fromkeys([lexicon.language, PLAIN_VOICE]) if text else ():
        try:
            yield synthetic_speech(text, language, data.speech.settings, data.seed)
        except InputError:
            log.debug("eSpeak NG has no voice for %s.", language)


def _openings(data: TrainingData) -> FittingSpeech:
    """The start of some long recordings, each with more than its share of the text."""
    speech = data.speech
    long = [utterance for utterance in speech.utterances if is_long(speech, utterance)]
    chosen = long[:: round(len(long) * _LEAST_OPENING / _OPENINGS) or 1]
    pieces, words = {}, {}
    for whole in chosen:
        share = min(_OPENINGS / len(chosen) / speech.duration(whole), 1.0)
        end, said = round(share * speech.frames(whole)), data.words[whole.id]
        said = said[: round(2 * share * len(said)) + 1]
        piece = piece_of(speech, whole, 0, end, " ".join(said))
        pieces[piece], words[piece.id] = (whole, 0, end), said
    return FittingSpeech(cut_into(speech, pieces), words)


def _grown(model: Model, openings: TrainingData) -> tuple[float, Model]:
    """Learn from what fits for as long as that makes more fit. Also returns the share that does."""
    share = 0.0
    for _ in range(_ROUNDS):
        fitting = find_fitting(model, openings.speech)
        before, share = share, fitting.share_of(openings)
        if share:
            model = _trained(fitting.applied(openings, model.lexicon), model, _AGAIN)
        if share < before + _LEAST_GAIN:
            break
    return share, model


def _rough_model(data: TrainingData, lexicon: Lexicon, device: torch.device) -> Model | None:
    openings, best, best_share = data.on(_openings(data), lexicon), None, LEAST_SHARE
    for beginning in _beginnings(data, lexicon):
        start = data.on(beginning, lexicon)
        model = _trained(start, flat_start(start, lexicon, device), _FIRST)
        share, model = _grown(model, openings)
        log.debug("A rough model finds %.0f%% of the long recordings' openings.", 100 * share)
        if share > best_share:
            best, best_share = model, share
        if share >= _GOOD_SHARE:
            break
    return best


def first_cut(data: TrainingData, lexicon: Lexicon, device: torch.device) -> Fitting:
    """Of the long utterances only. It is made on cepstra, whatever the features of the recipe."""
    speech = data.speech
    if not (long := [utterance for utterance in speech.utterances if is_long(speech, utterance)]):
        return Fitting({}, [])
    log.info("Finding sentences in %d long recording(s).", len(long))
    cepstral = speech.without_encoder() if speech.settings.encoder else speech
    with events.collected():
        rough = replace(data.on(FittingSpeech(cepstral, data.words), lexicon), recipe=Recipe(), maps={})
        model = _rough_model(rough, lexicon, device)
    if model is None:
        reason = (
            f"no sentence of its transcript could be found in {long[0].audio} or the other long recordings. Check the "
            "transcripts and language=. Or give training something to start from: add model=english, cut a few minutes "
            "into sentences, or give their times in a TextGrid."
        )
        if len(long) == len(speech.utterances):
            raise InputError(f"Training cannot start: {reason}")
        return Fitting({u.id: [] for u in long}, [events.Problem(u.id, reason, True) for u in long])
    stretches, problems, _ = find_fitting(model, cepstral.only(long))
    ratio = cepstral.settings.frame_shift / speech.settings.frame_shift
    return Fitting({name: [s.scaled(ratio) for s in found] for name, found in stretches.items()}, problems)

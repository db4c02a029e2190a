"""Checking a trained model on its own alignments, since training converges just as calmly when it has failed."""

import logging
from typing import NamedTuple

import numpy as np

from ssa.acoustic.model import Model
from ssa.acoustic.phones import FILLERS, SILENT
from ssa.events import Problem
from ssa.features.quiet_frames import quiet_frames
from ssa.search.alignment.forced import Path
from ssa.training import distributed
from ssa.training.data import STATE_MINUTES, TrainingData

TRAINING = "training"  # the subject of these problems
_SHORT_PHONE, _LONG_PHONE = 0.045, 0.5  # seconds
_ENOUGH_PHONES = 2000  # about three minutes of speech
_LEAST_PAUSE = 0.05  # the share of the frames in sure pauses below which they say nothing
log = logging.getLogger(__name__)


class Shares(NamedTuple):
    hurried: float  # of the phones, the short ones that have only a frame for each state
    drawn_out: float  # of the time in phones, that in very long ones
    pauses_spoken: float  # of the sure pauses, the part that phones cover
    speech_silent: float  # of the loud frames, those that silence covers


_LIMITS = Shares(0.5, 0.25, 0.5, 0.4)
_MEANINGS = (
    "of the phones are squeezed to their least length",
    f"of the speech is in phones of over {_LONG_PHONE} s",
    "of the time in pauses is taken for speech",
    "of the loud time is taken for silence",
)


def _counts(data: TrainingData, model: Model, path: Path) -> list[tuple[float, float]]:
    """The part and the whole of each of the `Shares`."""
    phones, frames = path.slots[:, 0], np.diff(path.boundaries)
    spoken, by_frame = frames[phones >= FILLERS], np.repeat(phones, frames)
    hurried = (spoken <= model.tying.phones.phone_states) & (spoken * model.features.frame_shift < _SHORT_PHONE)
    paused, loud = by_frame[data.pauses([path.utterance])], by_frame[~quiet_frames(data.speech, path.utterance)]
    return [
        (hurried.sum(), len(spoken)),
        (spoken[spoken * model.features.frame_shift > _LONG_PHONE].sum(), spoken.sum()),
        ((paused >= FILLERS).sum(), max(len(paused), _LEAST_PAUSE * len(by_frame))),
        ((loud == SILENT).sum(), len(loud)),
    ]


def shares_of(data: TrainingData, model: Model) -> Shares:
    sums = np.zeros((len(Shares._fields), 2))
    for _, paths in data.paths(model, data.sample(STATE_MINUTES)):
        sums += sum(np.array(_counts(data, model, path)) for path in paths)
    parts, wholes = np.sum(distributed.all_gather(sums), 0).T
    return Shares(*(parts / wholes.clip(1)).tolist())


def symptoms(shares: Shares) -> list[str]:
    return [f"{share:.0%} {meaning}" for share, limit, meaning in zip(shares, _LIMITS, _MEANINGS) if share > limit]


def failure(signs: list[str]) -> Problem:
    reason = (
        f"it seems to have failed, and the model will be poor: {', and '.join(signs)}. Check that the transcripts "
        "belong to their recordings and that language= or lexicon= suits them, cut off any music or long noise, and "
        "add short, clear sentences for training to start from."
    )
    return Problem(TRAINING, reason, False)


def _shortage(data: TrainingData) -> Problem:
    reason = (
        f"{data.speech.seconds / 60:.1f} minutes of speech, with {data.phones} phones, are too little: the model may "
        "align them, but will do badly on any other. Record ten minutes or more, or take a model of this language and "
        "use `ssa adapt`."
    )
    return Problem(TRAINING, reason, False)


def diagnosis(data: TrainingData, model: Model, known: list[Problem]) -> list[Problem]:
    """The `known` problems, after whatever is wrong with training as a whole."""
    shares = shares_of(data, model)
    log.debug("The model's own alignments: %s", shares)
    is_news = symptoms(shares) and all(problem.subject != TRAINING for problem in known)
    return [_shortage(data)] * (data.phones < _ENOUGH_PHONES) + [failure(symptoms(shares))] * bool(is_news) + known

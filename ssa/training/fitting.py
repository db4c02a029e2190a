"""Narrowing the training speech to the stretches that fit their transcripts."""

from collections.abc import Iterator
from itertools import accumulate, groupby
from typing import Any, NamedTuple

from ssa.acoustic.model import Model
from ssa.events import Problem
from ssa.features.speech import Speech
from ssa.search.placing.faults import problems_of
from ssa.search.placing.fitting_speech import FittingSpeech, fitting_stretches
from ssa.search.placing.placer import Placer
from ssa.search.placing.recordings import SpeakerMaps
from ssa.search.placing.stretches import Stretch
from ssa.text.lexicon import Lexicon
from ssa.training import distributed
from ssa.training.data import TrainingData
from ssa.training.diagnosis import SUBJECT, failure_advice, shares_of, symptoms

_BLOCK = 7200.0  # seconds of speech that are placed together
LEAST_SHARE = 0.3  # a model that finds less than this is not to be believed


class Fitting(NamedTuple):
    """What one model made of some transcripts."""

    stretches: dict[str, list[Stretch]]  # by utterance id; one that is not here has not been judged
    problems: list[Problem]

    @classmethod
    def from_json(cls, fields: list[Any]) -> "Fitting":
        stretches = {name: [Stretch(*stretch) for stretch in found] for name, found in fields[0].items()}
        return cls(stretches, [Problem(*problem) for problem in fields[1]])

    def share_of(self, whole: TrainingData) -> float:
        """Of the words or of the speech, whichever is more: a text may be an excerpt, and so may a recording."""
        kept = [stretch for found in self.stretches.values() for stretch in found]
        judged = [utterance for utterance in whole.speech.utterances if utterance.id in self.stretches]
        of_words = sum(len(stretch.words) for stretch in kept) / sum(len(whole.words[u.id]) for u in judged)
        return max(
            of_words, sum(stretch.end - stretch.first for stretch in kept) / sum(map(whole.speech.frames, judged))
        )

    def applied(self, whole: TrainingData, lexicon: Lexicon) -> TrainingData:
        cut = FittingSpeech.of(whole.speech, self.stretches)
        uncut = [utterance for utterance in whole.speech.utterances if utterance.id not in self.stretches]
        speech = cut.speech.only(sorted([*uncut, *cut.speech.utterances], key=lambda utterance: utterance.id))
        return whole.on(FittingSpeech(speech, {u.id: whole.words[u.id] for u in uncut} | cut.words), lexicon)


def _blocks(speech: Speech) -> Iterator[Speech]:
    """The same for any number of processes, so that the result is too."""
    utterances = sorted(speech.utterances, key=lambda utterance: utterance.speaker)
    before = accumulate(map(speech.duration, utterances), initial=0.0)
    size = speech.seconds / (speech.seconds // _BLOCK + 1)
    for _, block in groupby(zip(utterances, before), lambda pair: pair[1] // size):
        yield speech.part(utterance for utterance, _ in block)


def find_fitting(model: Model, speech: Speech, maps: SpeakerMaps | None = None) -> Fitting:
    """Each process places its share, and all get the whole result."""
    stretches, problems = {}, []
    for block in list(_blocks(speech))[distributed.rank() :: distributed.world_size()]:
        placed = Placer(model, block, maps).place()
        stretches |= fitting_stretches(placed)
        problems += problems_of(placed)
    parts = distributed.all_gather(Fitting(stretches, problems))
    return Fitting(
        {name: found for part in parts for name, found in part.stretches.items()},
        sorted((problem for part in parts for problem in part.problems), key=lambda problem: problem.subject),
    )


def refitted(whole: TrainingData, model: Model, before: Fitting) -> Fitting:
    """What a better model finds. One that has failed would blame right transcripts, so it changes nothing."""
    fitting = find_fitting(model, whole.speech, whole.maps)
    if (share := fitting.share_of(whole)) < LEAST_SHARE:
        failure = Problem(SUBJECT, failure_advice([f"only {share:.0%} of the transcripts fit their speech"]), False)
        return before._replace(
            problems=[failure, *(problem for problem in before.problems if problem.subject != SUBJECT)]
        )
    return before if symptoms(shares_of(fitting.applied(whole, model.lexicon), model)) else fitting

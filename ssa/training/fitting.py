"""Narrowing the training speech to the stretches that fit their transcripts."""

from collections.abc import Iterator
from itertools import accumulate, groupby
from statistics import fmean
from typing import Any, NamedTuple

from ssa.acoustic.model import Model
from ssa.events import Problem
from ssa.features.speech import Speech
from ssa.search.alignment.with_gaps.aligner import GapAligner
from ssa.search.alignment.with_gaps.faults import problems_of
from ssa.search.alignment.with_gaps.fitting_speech import FittingSpeech, fitting_stretches
from ssa.search.alignment.with_gaps.recordings import SpeakerMaps
from ssa.search.alignment.with_gaps.stretches import Stretch
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.training import distributed
from ssa.training.data import TrainingData
from ssa.training.diagnosis import TRAINING, failure, shares_of, symptoms

_BLOCK = 7200.0  # seconds of speech that are aligned together
LEAST_SHARE = 0.3  # a model that finds less than this is not to be believed
_LEAST_FIT = 0.58  # monophones reach 0.7 to 0.9 on right transcripts, and about 0.5 when they have learned nothing


class Fitting(NamedTuple):
    """What one model made of some transcripts."""

    stretches: dict[str, list[Stretch]]  # by utterance id; one that is not here has not been judged
    problems: list[Problem]
    fit: float = 1.0  # as in `AlignedSpeech`

    @classmethod
    def from_json(cls, fields: list[Any]) -> "Fitting":
        stretches = {name: [Stretch(*stretch) for stretch in found] for name, found in fields[0].items()}
        return cls(stretches, [Problem(*problem) for problem in fields[1]], fields[2])

    def share_of(self, whole: TrainingData) -> float:
        """Of the words or of the speech, whichever is more: a text may be an excerpt, and so may a recording."""
        found = [stretch for stretches in self.stretches.values() for stretch in stretches]
        judged = [utterance for utterance in whole.speech.utterances if utterance.id in self.stretches]
        of_words = sum(len(stretch.words) for stretch in found) / sum(len(whole.words[u.id]) for u in judged)
        of_speech = sum(stretch.end - stretch.first for stretch in found) / sum(map(whole.speech.frames, judged))
        return max(of_words, of_speech)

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


def _in_block(model: Model, block: Speech, maps: SpeakerMaps | None) -> Fitting:
    aligned = GapAligner(model, block, maps).align()
    return Fitting(fitting_stretches(aligned), problems_of(aligned), aligned.fit)


def find_fitting(model: Model, speech: Speech, maps: SpeakerMaps | None = None) -> Fitting:
    """Each process aligns its share, and all get the whole result."""
    share = list(_blocks(speech))[distributed.rank() :: distributed.world_size()]
    parts = [part for found in distributed.all_gather([_in_block(model, b, maps) for b in share]) for part in found]
    return Fitting(
        {name: found for part in parts for name, found in part.stretches.items()},
        sorted((problem for part in parts for problem in part.problems), key=lambda problem: problem.subject),
        fmean(part.fit for part in parts),
    )


def _signs_of_failure(fitting: Fitting, whole: TrainingData, model: Model) -> list[str]:
    if (share := fitting.share_of(whole)) < LEAST_SHARE:
        return [f"only {share:.0%} of the transcripts' words fit their speech"]
    if fitting.fit < _LEAST_FIT and not model.tying.uses_neighbours:
        return ["the transcripts fit their speech little better than random words do"]
    return symptoms(shares_of(fitting.applied(whole, model.lexicon), model))


def refitted(whole: TrainingData, model: Model, before: Fitting) -> Fitting:
    """What a better model finds. One that has failed would blame right transcripts, so then the speech stays."""
    fitting = find_fitting(model, whole.speech, whole.maps)
    if not (signs := _signs_of_failure(fitting, whole, model)):
        return fitting
    return before._replace(problems=[failure(signs), *(p for p in before.problems if p.subject != TRAINING)])

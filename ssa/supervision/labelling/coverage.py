"""Speech of which some has transcripts. Those may cover whole utterances, or stretches of other utterances."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ssa.corpus.corrections.entries import NO_SPEECH
from ssa.corpus.utterances import Seconds, Utterance
from ssa.features.speech import Speech
from ssa.settings.adaptation import SupervisionSettings
from ssa.supervision import supervision_of

_LEAST_LEFT = 0.3  # seconds without a transcript that are worth recognising


class Covered:
    """Where in their recordings some utterances lie. There, recognised labels give way."""

    def __init__(self, speech: Speech, utterances: Iterable[Utterance]) -> None:
        self._shift = speech.settings.frame_shift
        self._spans: dict[object, list[tuple[Seconds, Seconds]]] = defaultdict(list)
        for utterance in utterances:
            self._spans[self._voice(utterance)].append((utterance.start, utterance.start + speech.duration(utterance)))

    @staticmethod
    def _voice(utterance: Utterance) -> object:
        return utterance.audio, utterance.channel, utterance.speaker

    def at(self, utterance: Utterance, times: np.ndarray) -> np.ndarray:
        """A mask of these times in the utterance's recording."""
        starts, ends = np.sort(np.reshape(self._spans.get(self._voice(utterance), []), (-1, 2)), 0).T
        return starts.searchsorted(times, "right") > ends.searchsorted(times, "right")

    def outside(self, utterance: Utterance, start: Seconds, end: Seconds) -> tuple[Seconds, Seconds]:
        """As much of this span as lies around its middle and is not covered."""
        middle = (start + end) / 2
        for first, last in self._spans.get(self._voice(utterance), ()):
            start, end = (max(start, last), end) if first < middle else (start, min(end, first))
        return start, end

    def frames(self, utterance: Utterance, count: int) -> np.ndarray:
        return self.at(utterance, utterance.start + self._shift * (np.arange(count) + 0.5))


def divided(speech: Speech) -> tuple[Speech, Speech, Covered]:
    """The utterances that have transcripts, those of which something is left to recognise, and where the first lie."""
    written = [u for u in speech.utterances if u.has_text]
    covered, shift = Covered(speech, written), speech.settings.frame_shift

    def is_left(utterance: Utterance) -> bool:
        mask = covered.frames(utterance, speech.frames(utterance))
        return not utterance.has_text and (not mask.any() or (~mask).sum() * shift >= _LEAST_LEFT)

    spoken, left = (u for u in written if u.text != NO_SPEECH), filter(is_left, speech.utterances)
    return speech.part(spoken), speech.part(left).without_text(), covered


def with_transcripts(speech: Speech, settings: SupervisionSettings) -> Speech:
    """Where all the speech should have them, that is all, so that any without are reported."""
    return divided(speech)[0] if supervision_of(settings).takes_transcripts else speech


def to_recognize(speech: Speech, settings: SupervisionSettings) -> Speech:
    """The utterances that this supervision takes no transcripts for."""
    supervision = supervision_of(settings)
    if supervision.needs_transcripts:
        return speech.only([])
    return divided(speech)[1] if supervision.takes_transcripts else speech

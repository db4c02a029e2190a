"""Whole recordings as the search takes them: normalised section by section, and with their dead air marked."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np
from torch import Tensor

from ssa.acoustic.emissions import RegionMap
from ssa.corpus.utterances import Seconds, Utterance
from ssa.features.front_end import FrontEnd
from ssa.features.pauses import dead_air, sections
from ssa.features.pieces import cut_into, piece_of
from ssa.features.speech import Speech

_BATCH_FRAMES = 30_000
SpeakerMaps = Mapping[str, RegionMap]  # from each speaker's features to those that the model expects


class Recordings:
    """Utterances in two forms.

    Attributes:
        whole: The utterances as they were given.
        cut: Their sections, which leave long dead air out.
        sections: By the id of the whole, each section with its first frame and its end.
    """

    def __init__(self, speech: Speech, utterances: Sequence[Utterance], maps: SpeakerMaps) -> None:
        self.whole, self._maps = speech.only(utterances), maps
        self._dead = {u.id: dead_air(speech, u) for u in utterances}
        self.sections = {
            u.id: [(piece_of(speech, u, *frames), *frames) for frames in sections(speech, u, self._dead[u.id])]
            for u in utterances
        }
        self.cut = cut_into(speech, {piece: (u, a, b) for u in utterances for piece, a, b in self.sections[u.id]})

    def features(self, utterances: Sequence[Utterance], front_end: FrontEnd) -> Iterator[tuple[Tensor, np.ndarray]]:
        """For all frames of each utterance in turn, with a mask of those that are dead air."""
        by_section = self._features_by_section(
            [piece for u in utterances for piece, _, _ in self.sections[u.id]], front_end
        )
        for utterance in utterances:
            features = front_end.projection.new_zeros(self.whole.frames(utterance), front_end.dim)
            for _, first, end in self.sections[utterance.id]:
                features[first:end] = next(by_section)
            dead = np.zeros(len(features), bool)
            for first, end in self._dead[utterance.id]:
                dead[first:end] = True
            yield features, dead

    def _features_by_section(self, pieces: Sequence[Utterance], front_end: FrontEnd) -> Iterator[Tensor]:
        batch_numbers = np.cumsum(list(map(self.cut.frames, pieces))) // _BATCH_FRAMES
        for _, group in groupby(zip(pieces, batch_numbers), key=lambda pair: pair[1]):
            batch = self.cut.batch([piece for piece, _ in group], front_end)
            for piece, features in zip(batch.utterances, batch.features.split(batch.lengths)):
                yield self._maps[piece.speaker](features) if piece.speaker in self._maps else features

    def excerpts(self, front_end: FrontEnd, count: int, seconds: Seconds) -> list[tuple[str, Tensor]]:
        """The loudest seconds of evenly spaced sections, each with its speaker."""
        pieces, found = self.cut.utterances, []
        for index in np.unique(np.linspace(0, len(pieces), count + 2)[1:-1].astype(int)).tolist():
            piece = pieces[index]
            size = min(round(seconds / self.cut.settings.frame_shift), self.cut.frames(piece))
            totals = np.append(0, self.cut.cepstra[piece.id][:, 0].cumsum(dtype=np.float64))
            first = int((totals[size:] - totals[:-size]).argmax())
            found.append((piece.speaker, next(self._features_by_section([piece], front_end))[first : first + size]))
        return found

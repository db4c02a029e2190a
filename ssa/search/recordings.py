"""Whole recordings as the search takes them: normalised section by section, and with their dead air marked."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from ssa.corpus.utterances import Seconds, Utterance, by_speaker
from ssa.features.front_end import FrontEnd
from ssa.features.speech import Speech
from ssa.search.sections import cut_into, dead_air, piece_of, sections


class Recordings:
    """
    Attributes:
        whole: The utterances as they were given.
        cut: Their sections, which leave long dead air out.
        sections: By the id of the whole, each section with its first frame and its end.
    """

    def __init__(self, speech: Speech, utterances: Sequence[Utterance]) -> None:
        self.whole = speech.only(utterances)
        self.speakers = by_speaker(utterances)
        self._dead = {u.id: dead_air(speech, u) for u in utterances}
        self.sections = {
            u.id: [(piece_of(speech, u, *frames), *frames) for frames in sections(speech, u, self._dead[u.id])]
            for u in utterances
        }
        self.cut = cut_into(speech, {piece: (u, a, b) for u in utterances for piece, a, b in self.sections[u.id]})

    def features(self, utterance: Utterance, front_end: FrontEnd) -> tuple[Tensor, np.ndarray]:
        """For all frames, with a mask of those that are dead air."""
        parts, frames = self.sections[utterance.id], self.whole.frames(utterance)
        features = self.cut.batch([piece for piece, _, _ in parts], front_end).features
        if len(features) < frames:
            rows = torch.cat([torch.arange(first, end, device=features.device) for _, first, end in parts])
            features = features.new_zeros(frames, features.shape[1]).index_copy_(0, rows, features)
        dead = np.zeros(frames, bool)
        for first, end in self._dead[utterance.id]:
            dead[first:end] = True
        return features, dead

    def excerpts(self, front_end: FrontEnd, count: int, seconds: Seconds) -> list[tuple[str, Tensor]]:
        """The loudest seconds of evenly spaced sections, each with its speaker."""
        pieces, found = self.cut.utterances, []
        for index in np.unique(np.linspace(0, len(pieces), count + 2)[1:-1].astype(int)).tolist():
            piece = pieces[index]
            size = min(round(seconds / self.cut.settings.frame_shift), self.cut.frames(piece))
            totals = np.append(0, self.cut.cepstra[piece.id][:, 0].cumsum(dtype=np.float64))
            first = int((totals[size:] - totals[:-size]).argmax())
            found.append((piece.speaker, self.cut.batch([piece], front_end).features[first : first + size]))
        return found

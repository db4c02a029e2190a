"""Speech that one of our models has decoded, with the labels that its lattices give."""

from dataclasses import dataclass

import torch

from ssa.corpus.utterances import Utterance
from ssa.features.speech import Speech
from ssa.kernels.lattice import Lattice
from ssa.search.decoding.decoder import Decoder
from ssa.search.results import Hypothesis
from ssa.search.speakers import Adapted
from ssa.supervision import WordWeights
from ssa.supervision.labelling.labels import Labels


@dataclass(frozen=True)
class DecodedSpeech:
    pieces: Speech  # with long recordings cut
    hypotheses: dict[str, Hypothesis]  # by whole utterance
    labels: Labels  # by piece

    @classmethod
    def of(cls, decoder: Decoder, speech: Speech, adapted: Adapted, *, best_path: bool = True) -> "DecodedSpeech":
        pieces, labels = decoder.pieces(speech), Labels()

        def label(piece: Utterance, lattice: Lattice) -> None:
            labels[piece.id] = decoder.state_posteriors(lattice, best_path=best_path)

        return cls(pieces, decoder.decode(pieces, adapted, label), labels)

    def weighted(self, weights: WordWeights) -> Labels:
        """The labels inside the words, each word with its weight. Times are seconds, so any frame shift will do."""
        labels, shift = {}, self.pieces.settings.frame_shift
        for piece in self.pieces.utterances:
            whole, posteriors = piece.whole or piece.id, self.labels[piece.id]
            frames = torch.zeros(self.pieces.frames(piece))
            for token, weight in zip(self.hypotheses[whole].tokens, weights[whole], strict=True):
                first, end = (round((time - piece.start) / shift) for time in (token.start, token.end))
                if weight and 0 <= first < len(frames):
                    frames[first:end] = weight
            labels[piece.id] = posteriors.times(frames.to(posteriors.weights))
        return labels

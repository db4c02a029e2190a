"""Labels from transcripts, or from the model's own output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import torch

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.evidence import Labels, split_by_utterance
from ssa.adaptation.profiles import Profiles, by_profile, densities
from ssa.features.speech import BATCH_FRAMES, Speech
from ssa.search.aligning import Aligner
from ssa.search.decoding import Decoder
from ssa.search.results import Hypothesis, rejoined

_LONG = 120.0  # seconds; past this the best path stands in for all paths, which would need far more memory
WordWeights = Mapping[str, Sequence[float]]  # for each word of each utterance's hypothesis


def transcript_labels(model: Model, aligner: Aligner, speech: Speech, profiles: Profiles) -> Labels:
    labels: Labels = {}
    for part, profile in by_profile(speech, profiles):
        emissions = densities(model, profile)
        for batch in aligner.transcribed(part).batches(model.front_end, emissions.batch_frames(BATCH_FRAMES)):
            long = speech.duration(batch.utterances[0]) > _LONG
            labels |= split_by_utterance(
                batch, aligner.align(batch, emissions, model.transitions, viterbi=long).posteriors
            )
    return labels


@dataclass(frozen=True)
class Hearing:
    """What one of our models made of some speech."""

    pieces: Speech  # with long recordings cut
    hypotheses: dict[str, Hypothesis]  # by whole utterance
    labels: Labels  # by piece

    @classmethod
    def of(cls, decoder: Decoder, speech: Speech, profiles: Profiles, *, best_path: bool = True) -> "Hearing":
        pieces, heard, labels = decoder.pieces(speech), [], {}
        for part, profile in events.track(by_profile(pieces, profiles), "Listening"):
            for utterance, lattice in decoder.lattices(part, densities(decoder.model, profile)):
                heard.append((utterance, decoder.hypothesis(utterance, lattice)))
                labels[utterance.id] = decoder.state_posteriors(lattice, best_path=best_path)
        return cls(pieces, rejoined(heard), labels)

    def weighted(self, weights: WordWeights) -> Labels:
        """The labels inside the words, each word with its weight. Times are seconds, so any frame shift will do."""
        labels, shift = {}, self.pieces.settings.frame_shift
        for piece in self.pieces.utterances:
            whole, own = piece.whole or piece.id, self.labels[piece.id]
            frames = torch.zeros(self.pieces.frames(piece))
            for token, weight in zip(self.hypotheses[whole].tokens, weights[whole], strict=True):
                first, end = (round((time - piece.start) / shift) for time in (token.start, token.end))
                if weight and 0 <= first < len(frames):
                    frames[first:end] = weight
            labels[piece.id] = own.times(frames.to(own.weights))
        return labels


def by_confidence(hypotheses: Mapping[str, Hypothesis], threshold: float | None) -> WordWeights:
    return {
        name: [token.confidence if threshold is None else float(token.confidence >= threshold) for token in own.tokens]
        for name, own in hypotheses.items()
    }

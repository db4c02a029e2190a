"""Recognising speech into the pieces of an index."""

from collections.abc import Iterator

import numpy as np
import torch

from ssa.acoustic.emissions import Emissions
from ssa.adaptation.profiles import Profiles
from ssa.corpus.utterances import Utterance
from ssa.features.speech import Speech
from ssa.kernels.lattice import Lattice
from ssa.keywords.considered import considered_words
from ssa.keywords.frame_costs import FrameCosts
from ssa.keywords.index import WORD, Piece
from ssa.recognition.recognizer import Recognizer
from ssa.search.decoding.decoder import Decoder
from ssa.search.speakers import by_densities


@torch.no_grad()
def _piece(decoder: Decoder, speech: Speech, emissions: Emissions, utterance: Utterance, lattice: Lattice) -> Piece:
    model, (weight, penalty) = decoder.model, decoder.beams[:2]
    best = lattice.best_path(weight, penalty)[1]
    states = lattice.states[lattice.targets[best]]
    path = states[states >= 0]
    scores = emissions(speech.batch([utterance], model.front_end).features[: len(path)]) / weight
    costs = FrameCosts.of(scores, path, model.tying.phone_of_state, model.features.frame_shift)
    words = np.array(list(map(tuple, considered_words(decoder, lattice, best))), WORD)
    return Piece(utterance.recording_id, utterance.speaker, utterance.start, costs, words)


def indexed(recognizer: Recognizer, speech: Speech, profiles: Profiles) -> Iterator[Piece]:
    """In no order."""
    decoder, (speech, adapted) = recognizer.decoder, recognizer.adapted(speech, profiles)
    for part, emissions in by_densities(recognizer.model, decoder.pieces(speech), adapted):
        searched = recognizer.model.for_search(emissions)
        for utterance, lattice in decoder.lattices(part, emissions):
            yield _piece(decoder, part, searched, utterance, lattice)

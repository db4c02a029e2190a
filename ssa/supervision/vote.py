"""The words on which all the recognisers together settle, with our acoustic model as a judge."""

from collections.abc import Sequence

import numpy as np
import torch

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.graphs.word_scores import WordScores
from ssa.kernels.types import Posteriors
from ssa.search.decoding.decoder import Decoder
from ssa.search.results import Hypothesis, Token, rejoined
from ssa.search.speakers import Adapted
from ssa.supervision import Output, Supervision
from ssa.supervision.labelling.decoded import DecodedSpeech
from ssa.supervision.voting.confusion_network import ByVoter, align_voters, slots, tokens_by_piece
from ssa.supervision.voting.scoring import Voting, trust_in

_UNSTATED = 0.8
_LEAST_CONFIDENCE = 0.1  # the mean of a piece's words, below which it is taken for noise or music


def _outcome(model: Model, piece: Utterance, aligned: ByVoter, voting: Voting) -> tuple[list[Token], Posteriors]:
    """The winning words and their states. A frame weighs as much as the rivals that have the winner's phone there."""
    shift, phones = model.features.frame_shift, model.tying.phone_of_state
    states = next(iter(aligned.values())).states.copy()  # which stand if nobody recognised a word
    tokens, weights = [], np.zeros(len(states), np.float32)
    for slot in slots(aligned, shift):
        rivals, frames = voting.rivals(aligned, slot), slice(slot.first, slot.end)
        winner, run = aligned[rivals[0].voters[0]], slot.runs[rivals[0].voters[0]]
        states[frames] = winner.states[frames]
        for rival in rivals:
            weights[frames] += rival.share * (phones[aligned[rival.voters[0]].states[frames]] == phones[states[frames]])
        for place in range(run.start, run.stop):
            start, end = (piece.start + shift * winner.spans[place].clip(slot.first, slot.end)).tolist()
            confidence = voting.confidence(aligned, slot, rivals, place)
            tokens.append(Token(model.lexicon.display(winner.words[place]), start, end, confidence))
    fields = np.arange(len(states)), states.astype(np.int64), weights
    return tokens, Posteriors(*(torch.from_numpy(field).to(model.device) for field in fields))


def _is_speech(tokens: Sequence[Token], aligned: ByVoter, is_outside: Sequence[bool]) -> bool:
    """Our models find words in anything, so an outside recogniser that was asked must have found some too."""
    outside = [own.words for voter, own in aligned.items() if is_outside[voter]]
    if not tokens or (outside and not any(outside)):
        return False
    return bool(np.mean([token.confidence for token in tokens]) >= _LEAST_CONFIDENCE)


def _with_doubt(output: Output) -> Output:
    """A recogniser that states no confidences is not sure of everything."""
    if any(token.confidence != 1 for hypothesis in output.values() for token in hypothesis.tokens):
        return output
    return {name: Hypothesis([t._replace(confidence=_UNSTATED) for t in own.tokens]) for name, own in output.items()}


def voters(
    decoder: Decoder, decoded: DecodedSpeech, adapted: Adapted, ours: Sequence[Output], outside: Sequence[Output]
) -> tuple[dict[Utterance, ByVoter], Voting]:
    """Everyone's aligned words in each piece, and the rule that decides between them."""
    model, pieces, outputs = decoder.model, decoded.pieces, [decoded.hypotheses, *ours, *map(_with_doubt, outside)]
    aligned = align_voters(model, pieces, adapted, [tokens_by_piece(output, outputs[0], pieces) for output in outputs])
    is_outside = [voter > len(ours) for voter in range(len(outputs))]
    trust = trust_in(aligned.values(), is_outside)
    return aligned, Voting(trust, is_outside, WordScores(decoder.grammar), decoder.beams.lm_weight)


def voted(
    decoder: Decoder, decoded: DecodedSpeech, adapted: Adapted, ours: Sequence[Output], outside: Sequence[Output]
) -> DecodedSpeech:
    """What `decoder` made of some speech, once our other models and the outside recognisers have voted too."""
    if decoder.unit != "word":
        raise InputError("Recognisers vote on words, and lm= gives phones. Give a language model of words.")
    aligned, voting = voters(decoder, decoded, adapted, ours, outside)
    hypotheses, labels = {piece: Hypothesis([], complete=False) for piece in aligned}, {}
    for piece, own in ((piece, own) for piece, own in aligned.items() if own):
        tokens, posteriors = _outcome(decoder.model, piece, own, voting)
        hypotheses[piece] = Hypothesis(tokens)
        if _is_speech(tokens, own, voting.is_outside):
            labels[piece.id] = posteriors
    return DecodedSpeech(decoded.pieces, rejoined(hypotheses.items()), labels)


SUPERVISION = Supervision(needs_partners=True, relabel=voted)

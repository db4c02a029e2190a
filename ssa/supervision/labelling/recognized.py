"""From what a model and its partners recognised to labels, as a supervision asks."""

from collections.abc import Container, Sequence
from dataclasses import replace
from itertools import product

from ssa import events
from ssa.errors import InputError
from ssa.features.speech_likeness import speech_test
from ssa.scoring.edits import matches
from ssa.search.decoding.decoder import Decoder
from ssa.search.speakers import Adapted
from ssa.settings.adaptation import SupervisionSettings
from ssa.supervision import Output, WordWeights, supervision_of
from ssa.supervision.labelling.decoded import DecodedSpeech
from ssa.supervision.voting.confusion_network import tokens_by_piece

_FEWEST_SHARED, _LEAST_SHARED = 3, 1 / 3  # words


def check_partners(settings: SupervisionSettings, partners: int) -> None:
    supervision = supervision_of(settings)
    if partners and not supervision.takes_partners:
        raise InputError(
            "partner= has no effect without supervision=agreement, vote or auto. Add one, or leave it out."
        )
    if supervision.needs_partners and partners < (settings.votes or 1):
        raise InputError(
            f"supervision={settings.supervision} needs {settings.votes or 1} or more partners, and has {partners}. "
            "Give partner= a second model, a recogniser's name such as whisper-base, or its CTM or text file."
        )


def _confirmed(decoded: DecodedSpeech, outside: Sequence[Output]) -> set[str]:
    """The pieces in which the model found, by itself, a fair share of an outside recogniser's words."""
    outputs = decoded.hypotheses, *outside
    own, *others = (tokens_by_piece(output, decoded.hypotheses, decoded.pieces) for output in outputs)
    confirmed = set()
    for piece, other in product(own, others):
        words, theirs = ([token.text.casefold() for token in tokens.get(piece, ())] for tokens in (own, other))
        if len(matches(words, theirs)) >= max(_FEWEST_SHARED, _LEAST_SHARED * len(theirs)):
            confirmed.add(piece)
    return confirmed


def only_speech(decoded: DecodedSpeech, confirmed: Container[str] = ()) -> DecodedSpeech:
    """Without the labels of noise and music, in which even Whisper finds words. `confirmed` pieces are not tested."""
    is_speech, labels = speech_test(decoded.pieces.settings), dict(decoded.labels)
    for piece in (piece for piece in decoded.pieces.utterances if piece.id not in confirmed):
        if not is_speech(decoded.pieces.cepstra[piece.id]) and labels.pop(piece.id, None) is not None:
            reason = "sounds like noise or music, so it gets no labels. If it is speech, transcribe it."
            events.set_aside(piece.id, f"{piece.audio} {reason}")
    return replace(decoded, labels=labels)


def labelled(
    decoder: Decoder,
    decoded: DecodedSpeech,
    adapted: Adapted,
    others: tuple[Sequence[Output], Sequence[Output]],
    settings: SupervisionSettings,
) -> tuple[DecodedSpeech, WordWeights | None]:
    """The labels and, if words are weighed, their weights. `others` are our other models' outputs, and outside ones."""
    supervision = supervision_of(settings)
    if supervision.relabel:
        found = supervision.relabel(decoder, decoded, adapted, *others) if any(others) else decoded
        return only_speech(found, _confirmed(decoded, others[1]) if others[1] else ()), None
    if not supervision.weigh:
        return decoded, None
    weights = supervision.weigh(decoded.hypotheses, [*others[0], *others[1]], settings)
    return replace(decoded, labels=decoded.weighted(weights)), weights

"""Whether a take is of its sentence, judged from that take alone."""

import math

import torch

from ssa.acoustic.model import Model
from ssa.acoustic.transitions import PathSum
from ssa.features.speech import Speech
from ssa.graphs.transcript import TranscriptCompiler

SURE = 0.35  # a lead that another sentence hardly ever has
_LEAST_ON_CEPSTRA = 0.15  # where right sentences too may fall short of that


@torch.no_grad()
def lead(model: Model, speech: Speech, text: str) -> float:
    """How much better the text fits the one utterance than it fits the same frames backwards.

    lead = (log p(frames | text) - log p(reversed frames | text)) / (best - log p(reversed frames | text))

    `best` is the sum of each frame's best score. The reversed take has the same voice, room and length, so a wrong
    text fits both about equally and leads by little, however well or badly the model knows the speaker.
    """
    lexicon = model.lexicon.covering(words := model.lexicon.tokenize(text))
    graph = TranscriptCompiler(model.tying, lexicon)(words).graph
    scores = model.unadapted(speech.batch(list(speech.utterances), model.front_end).features)
    both = torch.cat([scores, scores.flip(0)])
    forwards, backwards = PathSum.apply(both, model.transitions(), [len(scores)] * 2, [graph] * 2, math.inf).tolist()
    best = float(scores.max(1).values.sum())
    return (forwards - backwards) / (best - backwards) if math.isfinite(forwards + backwards) else 0.0


def least_lead(model: Model) -> float:
    """Below it, a take is refused."""
    return SURE if model.features.encoder else _LEAST_ON_CEPSTRA

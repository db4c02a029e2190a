"""The confusion network: each recogniser's words as our model aligns them, and the slots in which they compete."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch

from ssa import events
from ssa.acoustic.emissions import Emissions
from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.features.speech import Batch, Speech
from ssa.graphs.transcript import PAUSE
from ssa.scoring.edits import pair_up
from ssa.search.alignment.forced import BEAM, Aligner, Path
from ssa.search.results import Token
from ssa.search.speakers import Adapted, by_densities
from ssa.supervision import Output
from ssa.text.orthography.words import plain

_SCORED_AT_ONCE = 1 << 25  # frames times states
_NEAR = 0.04  # seconds within which boundaries count as the same


class AlignedWords(NamedTuple):
    """What one voter recognised in one piece of speech."""

    words: list[str]
    confidences: np.ndarray  # (words,)
    spans: np.ndarray  # (words, 2) the first frame and the end
    states: np.ndarray  # (frames,) tied states
    fits: np.ndarray  # (frames,) their log densities, less the best state's


ByVoter = dict[int, AlignedWords]  # of one piece. A voter whose words cannot be aligned is left out


class Slot(NamedTuple):
    """A stretch of the confusion network, at whose ends no voter is inside a word."""

    first: int
    end: int
    runs: dict[int, slice]  # of each voter's words


def _by_piece(tokens: Sequence[Token], own: Sequence[Token], pieces: Sequence[Utterance]) -> dict[str, list[Token]]:
    """Deal a recording's words out to its pieces. Where their times leave it open, our own words' times decide."""
    starts, dealt, time = [piece.start for piece in pieces[1:]], {piece.id: list[Token]() for piece in pieces}, -np.inf
    for i, j in pair_up([plain(token.text) for token in own], [plain(token.text) for token in tokens]):
        time = time if i is None else (own[i].start + own[i].end) / 2
        if j is not None:
            margin = min(_NEAR, (tokens[j].end - tokens[j].start) / 2)
            inside = np.clip(time, tokens[j].start + margin, tokens[j].end - margin)
            dealt[pieces[np.searchsorted(starts, inside, "right")].id].append(tokens[j])
    return dealt


def tokens_by_piece(output: Output, own: Output, pieces: Speech) -> dict[str, list[Token]]:
    wholes: dict[str, list[Utterance]] = {}
    for piece in sorted(pieces.utterances, key=lambda piece: piece.start):
        wholes.setdefault(piece.whole or piece.id, []).append(piece)
    return {
        piece: tokens
        for name, parts in wholes.items()
        if name in output
        for piece, tokens in _by_piece(output[name].tokens, own[name].tokens, parts).items()
    }


@torch.no_grad()
def _fits(batch: Batch, emissions: Emissions) -> dict[str, np.ndarray]:
    """For each utterance (frames, states): log densities, less the best state's."""
    table = emissions(batch.features).cpu()
    parts = (table - table.amax(1, keepdim=True)).split(batch.lengths)
    return {utterance.id: part.numpy() for utterance, part in zip(batch.utterances, parts)}


def _aligned_words(path: Path, words: list[str], tokens: Sequence[Token], fits: np.ndarray) -> AlignedWords:
    spans = [path.boundaries[[first, end]] for first, end in path.word_runs if path.slots[first, 2] != PAUSE]
    confidences, states = np.array([token.confidence for token in tokens]), path.tied_states
    return AlignedWords(
        words, confidences, np.array(spans, int).reshape(-1, 2), states, fits[np.arange(len(fits)), states]
    )


def align_voters(
    model: Model, pieces: Speech, adapted: Adapted, outputs: Sequence[Mapping[str, Sequence[Token]]]
) -> dict[Utterance, ByVoter]:
    """`outputs` has each voter's tokens by piece."""
    read = model.orthography.plain
    said = [{name: [read(t.text) for t in tokens] for name, tokens in own.items()} for own in outputs]
    with events.collected():  # a word without a pronunciation is only a poor vote
        lexicon = model.lexicon.covering(word for words in said for own in words.values() for word in own)
    beam = max(BEAM, model.search_weights["word"].beam)
    aligners = [Aligner(model.tying, lexicon, words, model.features.frame_shift, beam) for words in said]
    aligned = {piece: ByVoter() for piece in pieces.utterances}
    for part, emissions in events.track(by_densities(model, pieces, adapted), "Voting"):
        for batch in part.batches(model.front_end, emissions.batch_frames(_SCORED_AT_ONCE // emissions.states)):
            fits = _fits(batch, model.for_search(emissions))
            for voter, aligner in enumerate(aligners):
                places = [i for i, piece in enumerate(batch.utterances) if piece.id in aligner.words]
                for path in aligner.paths(batch.only(places), emissions, model.transitions) if places else ():
                    piece, name = path.utterance, path.utterance.id
                    aligned[piece][voter] = _aligned_words(path, said[voter][name], outputs[voter][name], fits[name])
    return aligned


def slots(aligned: ByVoter, frame_shift: float) -> Iterator[Slot]:
    """They cover the piece, and each has at least one voter's word."""
    frames, near = len(next(iter(aligned.values())).states), round(_NEAR / frame_shift)
    inside = np.zeros(frames + 1, int)  # how many voters are well within a word at each frame's start
    spans = np.concatenate([own.spans for own in aligned.values()])
    for first, end in spans.tolist():
        trim = min(near // 2, (end - first - 1) // 2)
        inside[first + trim + 1 : end - trim] += 1
    middles = np.sort(spans.mean(1))
    cuts = [0]
    for before, after in pairwise(middles.tolist()):
        free = np.flatnonzero(inside[(low := int(before) + 1) : int(after) + 1] == 0)
        if len(free):
            cuts.append(low + int(free[len(free) // 2]))
    for first, end in pairwise([*cuts, frames]) if len(spans) else ():
        runs = {v: slice(*own.spans.mean(1).searchsorted([first, end]).tolist()) for v, own in aligned.items()}
        yield Slot(first, end, runs)

"""Moving the boundaries that an encoder's frames gave to where the cepstra change.

Each phone may begin and end only near where it did, so a poor cepstral model can do little harm. One that the encoder
gave a single frame may prove to be absent, as an elided vowel is.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ssa.acoustic.boundary_model import STATES, BoundaryModel
from ssa.acoustic.model import Model
from ssa.acoustic.phones import SILENT
from ssa.corpus.utterances import Seconds, Utterance
from ssa.features.front_end import FrontEnd
from ssa.features.speech import Speech
from ssa.kernels import backend_for
from ssa.kernels.types import Alignment, Graph, Scores
from ssa.search.results import Segmentation, Token, frame_edges
from ssa.settings.features import FeatureSettings
from ssa.transcript.cutting import runs_of

_REACH = 6  # frames by which a boundary may move
_MARGIN = 15  # frames of a pause that are looked at beside a run of phones
_FORBIDDEN = -1e4
_RUNS_AT_ONCE = 200


class PhoneRun(NamedTuple):
    """Phones between long pauses, with the short pauses as phones too."""

    utterance: Utterance
    first: int  # its first frame in the utterance
    features: Tensor
    phones: np.ndarray  # (phones,)
    boundaries: np.ndarray  # (phones + 1,) frames, from 0
    tokens: np.ndarray  # (phones,) indices among the utterance's phones; -1 for a pause
    optional: Container[int] = ()  # the `tokens` that may be absent

    @property
    def graph(self) -> Graph:
        """The phones in a row. A pause may be left out, and so may an optional phone."""
        states = (STATES * self.phones[:, None] + np.arange(STATES)).ravel()
        passable = STATES * np.flatnonzero([token < 0 or token in self.optional for token in self.tokens.tolist()])
        inner = passable[(passable > 0) & (passable + STATES <= (last := len(states) - 1))]
        start, final = np.full((2, len(states)), -np.inf)
        start[[0, STATES * (self.tokens[0] < 0)]] = final[[last, last - STATES * (self.tokens[-1] < 0)]] = 0
        sources, targets = np.append(np.arange(last), inner - 1), np.append(np.arange(last) + 1, inner + STATES)
        return Graph.from_arcs(states, start, final, sources, targets, np.zeros(len(sources)))

    def allowed(self, phones: int) -> np.ndarray:
        """(frames, phones) whether each phone may be at each frame."""
        near = np.zeros((len(self.features), phones), bool)
        for phone, (first, end) in zip(self.phones.tolist(), pairwise(self.boundaries.tolist())):
            near[max(first - _REACH, 0) : end + _REACH, phone] = True
        return near


def _cut(utterance: Utterance, features: Tensor, numbers: np.ndarray, spans: np.ndarray) -> Iterator[PhoneRun]:
    """`spans` are the first frame and the end of each phone."""
    starts, ends = spans.T.tolist()
    for indices in runs_of(range(len(spans)), lambda run, index: starts[index] - ends[run[-1]] < 2 * _MARGIN):
        first, end = max(starts[indices[0]] - _MARGIN, 0), min(ends[indices[-1]] + _MARGIN, len(features))
        rows, reached = [], first
        for index in indices:
            if starts[index] > reached:
                rows.append((SILENT, reached, -1))
            rows.append((numbers[index], starts[index], index))
            reached = ends[index]
        phones, firsts, tokens = np.array(rows + [(SILENT, reached, -1)] * (end > reached)).T
        yield PhoneRun(utterance, first, features[first:end], phones, np.append(firsts, end) - first, tokens)


def phone_runs(model: Model, cepstral: Speech, found: Mapping[str, Sequence[Token]]) -> Iterator[PhoneRun]:
    """Of each utterance's timed phones."""
    settings, numbers = cepstral.settings, model.tying.phones.numbers
    timed = cepstral.only(utterance for utterance in cepstral.utterances if found.get(utterance.id))
    for batch in timed.batches(FrontEnd.with_deltas(settings).to(model.device)):
        for utterance, features in zip(batch.utterances, batch.features.split(batch.lengths)):
            tokens = found[utterance.id]
            times = np.array([(token.start, token.end) for token in tokens]) - frame_edges(utterance, settings, [0])
            spans = np.floor(times / settings.frame_shift + 0.5 + 1e-6).astype(int).clip(0, len(features))
            yield from _cut(utterance, features, np.array([numbers[token.text] for token in tokens]), spans)


@torch.no_grad()
def align_runs(model: BoundaryModel, batch: Sequence[PhoneRun]) -> Alignment:
    table = model.emissions(torch.cat([run.features for run in batch])).unflatten(1, (-1, STATES))
    allowed = torch.from_numpy(np.concatenate([run.allowed(table.shape[1]) for run in batch])).to(table.device)
    scores = Scores((table + _FORBIDDEN * ~allowed[..., None]).flatten(1))
    lengths, graphs = [len(run.features) for run in batch], [run.graph for run in batch]
    return backend_for(table).align(scores, lengths, graphs, model.transitions(), viterbi=True, beam=-_FORBIDDEN / 2)


def in_batches(items: Iterator[PhoneRun]) -> Iterator[list[PhoneRun]]:
    while batch := list(islice(items, _RUNS_AT_ONCE)):
        yield batch


def _moved_phones(
    model: BoundaryModel, batch: list[PhoneRun], settings: FeatureSettings
) -> Iterator[tuple[str, int, Seconds, Seconds]]:
    """The utterance, index, start and end of each phone. A run too short for its phones keeps its times."""
    found = align_runs(model, batch)
    runs = [run for run, fits in zip(batch, found.log_likelihood.isfinite().tolist()) if fits]
    for run, phone_of_frame in zip(runs, (found.nodes.cpu() // STATES).split([len(run.features) for run in runs])):
        frames = run.first + np.searchsorted(phone_of_frame.numpy(), np.arange(len(run.phones) + 1))
        times = frame_edges(run.utterance, settings, frames.tolist())
        for index, (start, end) in zip(run.tokens.tolist(), pairwise(times)):
            if index >= 0:
                yield run.utterance.id, index, start, end


def _following(words: list[Token], old: list[Token], new: list[Token]) -> list[Token]:
    """Each word begins and ends with its phones."""
    starts, ends = {a.start: b.start for a, b in zip(old, new)}, {a.end: b.end for a, b in zip(old, new)}
    return [word._replace(start=starts.get(word.start, word.start), end=ends.get(word.end, word.end)) for word in words]


def _optional(model: Model, found: Segmentation) -> set[int]:
    """The phones of one frame; but not a word's only one, nor half of a double letter, whose middle nobody can hear."""
    starts, ends = {word.start for word in found.words}, {word.end for word in found.words}
    bases = [model.orthography.features_of(phone.text).base for phone in found.phones]

    def may_be_absent(index: int, phone: Token) -> bool:
        beside = [
            bases[index + step]
            for step, is_edge in ((-1, phone.start in starts), (1, phone.end in ends))
            if not is_edge
        ]
        return bool(beside) and bases[index] not in beside

    shortest = 1.5 * model.features.frame_shift
    return {n for n, phone in enumerate(found.phones) if phone.end - phone.start < shortest and may_be_absent(n, phone)}


def with_refined_boundaries(model: Model, speech: Speech, found: Mapping[str, Segmentation]) -> dict[str, Segmentation]:
    """The same words and phones, of which an absent one ends where it starts. Without an encoder, nothing changes."""
    if model.edges is None or not found:
        return dict(found)
    cepstral = speech.only(utterance for utterance in speech.utterances if utterance.id in found).without_encoder()
    phones = {name: list(segmentation.phones) for name, segmentation in found.items()}
    optional = {name: _optional(model, segmentation) for name, segmentation in found.items()}
    runs = (run._replace(optional=optional[run.utterance.id]) for run in phone_runs(model, cepstral, phones))
    for batch in in_batches(runs):
        for name, index, start, end in _moved_phones(model.edges, batch, cepstral.settings):
            phones[name][index] = phones[name][index]._replace(start=start, end=end)
    return {
        name: old._replace(words=_following(old.words, old.phones, phones[name]), phones=phones[name])
        for name, old in found.items()
    }

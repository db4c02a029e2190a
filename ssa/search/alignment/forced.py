"""Aligning speech with words that were all said, as each pass of training and adaptation does."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch

from ssa import events
from ssa.acoustic.emissions import Emissions
from ssa.acoustic.model import Model
from ssa.acoustic.transitions import Transitions
from ssa.acoustic.tying import Tying
from ssa.corpus.utterances import Utterance
from ssa.features.speech import Batch, Speech
from ssa.graphs.transcript import PAUSE, TranscriptCompiler, TranscriptGraph
from ssa.kernels import backend_for
from ssa.kernels.types import Alignment, Graph, Graphs, Posteriors
from ssa.search.results import Token, frame_edges
from ssa.search.spoken_words import Words, read_transcripts
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.transcript.cutting import Range, run_boundaries

BEAM = 200.0
_WIDENING = (1, 4)
_CACHED_NODES = 20_000_000  # of graphs, about 700 MB; past that, graphs are built again on each pass


class Path(NamedTuple):
    """An utterance's best path, as runs of frames in one phone."""

    utterance: Utterance
    first: int  # its first frame in the batch
    boundaries: np.ndarray  # (runs + 1,) frames
    slots: np.ndarray  # (runs, 4) as `Slot`
    states: np.ndarray  # (frames,) places in the phones' HMMs
    tied_states: np.ndarray  # (frames,)

    @property
    def word_runs(self) -> list[Range]:
        """The first run, and the one after the last, of each word and each pause."""
        return list(pairwise(run_boundaries(self.slots[:, 2]).tolist()))

    def timed_phones(self, model: Model) -> list[Token]:
        """Those of the words, without the pauses."""
        times, names = frame_edges(self.utterance, model.features, self.boundaries.tolist()), model.tying.phones.names
        runs = zip(self.slots.tolist(), times, times[1:])
        return [Token(names[phone], start, end) for (phone, _, word, _), start, end in runs if word != PAUSE]


class Aligner:
    """Holds the graphs of some transcripts, and aligns them under any densities of the same tying."""

    def __init__(self, tying: Tying, lexicon: Lexicon, words: Words, frame_shift: float, beam: float = BEAM) -> None:
        self.words, self.lexicon = words, lexicon
        self._compile = TranscriptCompiler(tying, lexicon)
        self._shift = frame_shift
        self._beam = beam
        self._graphs: dict[str, TranscriptGraph] = {}
        self._room = _CACHED_NODES
        self.failures: dict[str, str] = {}  # why utterances did not align when they were last tried

    @classmethod
    def for_speech(cls, model: Model, speech: Speech, beam: float = BEAM) -> "Aligner":
        words, lexicon = read_transcripts(speech.utterances, model.lexicon, speech)
        return cls(model.tying, lexicon, words, model.features.frame_shift, beam)

    def graph(self, utterance: Utterance) -> TranscriptGraph:
        graph = self._graphs.get(utterance.id) or self._compile(self.words[utterance.id])
        if utterance.id not in self._graphs and self._room > 0:
            self._graphs[utterance.id] = graph
            self._room = self._room - len(graph.slot_of)
        return graph

    def graphs(self, utterances: Sequence[Utterance]) -> Graphs:
        return Graphs(self.graph(utterance).graph for utterance in utterances)

    def transcribed(self, speech: Speech) -> Speech:
        return speech.part(utterance for utterance in speech.utterances if utterance.id in self.words)

    def report_failures(self) -> None:
        for name, reason in sorted(self.failures.items()):
            events.set_aside(name, reason)

    @torch.no_grad()
    def align(
        self,
        batch: Batch,
        emissions: Emissions,
        transitions: Transitions,
        *,
        viterbi: bool,
        graphs: Graphs | None = None,
    ) -> Alignment:
        """Utterances that do not align are tried again with a wider beam, and then noted in `failures`."""
        graphs = graphs or self.graphs(batch.utterances)
        device, firsts = batch.features.device, np.cumsum([0, *batch.lengths])
        totals = torch.full((len(graphs),), -torch.inf, dtype=torch.float64, device=device)
        waiting, parts = list(range(len(graphs))), []
        for widening in _WIDENING:
            part = batch if widening == 1 else batch.only(waiting)
            found = backend_for(part.features).align(
                emissions.scores(part.features),
                part.lengths,
                graphs if widening == 1 else [graphs[i] for i in waiting],
                transitions(),
                viterbi=viterbi,
                beam=widening * self._beam,
            )
            totals[waiting], frames = found.log_likelihood, found.posteriors.frames
            if widening > 1:
                places = np.concatenate([np.arange(firsts[i], firsts[i + 1]) for i in waiting])
                frames = torch.from_numpy(places).to(device)[frames]
            parts.append((frames, *found.posteriors[1:], found.nodes, found.stays))
            failed = [i for i, aligned in zip(waiting, found.log_likelihood.isfinite().tolist()) if not aligned]
            if not (waiting := [i for i in failed if self.graph(batch.utterances[i]).shortest <= batch.lengths[i]]):
                break
        self.note_failures(batch, totals.isfinite().tolist())
        fields = parts[0] if len(parts) == 1 else [torch.cat(field) for field in zip(*parts)]
        return Alignment(totals, Posteriors(*fields[:3]), *fields[3:])

    def note_failures(self, batch: Batch, aligned: list[bool]) -> None:
        for utterance, frames, ok in zip(batch.utterances, batch.lengths, aligned):
            self.failures.pop(utterance.id, None)
            if not ok:
                self.failures[utterance.id] = self._reason(utterance, self.graph(utterance), frames)

    def _reason(self, utterance: Utterance, graph: TranscriptGraph, frames: int) -> str:
        cause = "does not fit its transcript, even with a wide beam"
        if frames < graph.shortest:
            seconds, needed = frames * self._shift, graph.shortest * self._shift
            cause = f"holds {seconds:.2f} s of audio, but its transcript needs at least {needed:.2f} s"
        return f"{utterance.audio} {cause}. Check that the transcript belongs to this recording."

    def paths(self, batch: Batch, emissions: Emissions, transitions: Transitions) -> Iterator[Path]:
        found = self.align(batch, emissions, transitions, viterbi=True)
        nodes = np.zeros(len(batch.features), np.int64)
        nodes[found.posteriors.frames.cpu().numpy()] = found.nodes.cpu().numpy()
        firsts = np.cumsum([0, *batch.lengths]).tolist()
        for utterance, first, end in zip(batch.utterances, firsts, firsts[1:]):
            if utterance.id not in self.failures:
                graph, utterance_nodes = self.graph(utterance), nodes[first:end]
                slots = graph.slot_of[utterance_nodes]
                boundaries = run_boundaries(slots)
                states = graph.state_of[utterance_nodes], graph.graph.states[utterance_nodes]
                yield Path(utterance, first, boundaries, graph.slots[slots[boundaries[:-1]]], *states)


def transcript_graphs(model: Model, texts: Sequence[str]) -> list[Graph]:
    """A graph for each text, with optional pauses and every pronunciation, for `Model.log_likelihood`."""
    sentences = [model.lexicon.tokenize(text) for text in texts]
    compiler = TranscriptCompiler(model.tying, model.lexicon.covering(word for words in sentences for word in words))
    return [compiler(words).graph for words in sentences]

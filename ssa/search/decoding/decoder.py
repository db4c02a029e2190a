"""Recognising speech: beam search, and what its lattices tell."""

import copy
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
import torch

from ssa import events
from ssa.acoustic.emissions import Emissions
from ssa.acoustic.model import Model
from ssa.acoustic.search_weights import SearchWeights
from ssa.corpus.utterances import Utterance
from ssa.features.pauses import split_at_pauses
from ssa.features.speech import BATCH_FRAMES, Speech
from ssa.graphs.grammar import Grammar
from ssa.graphs.network import build_network
from ssa.kernels.cpu.beam_search import Beams, search
from ssa.kernels.drawing import drawn_paths
from ssa.kernels.lattice import Lattice
from ssa.kernels.types import Posteriors, Scores
from ssa.search.decoding.confidence import WordSpans, word_posteriors, word_spans
from ssa.search.decoding.vocabulary import Vocabulary
from ssa.search.results import Hypothesis, Token, rejoined
from ssa.search.speakers import Adapted, by_densities
from ssa.settings.search import SearchSettings
from ssa.storage.files import digest
from ssa.text.lexicon.pronunciations import Lexicon

_LATTICE_BEAM = 4.5  # times the LM weight
_HISTORY_BEAM = 7.0  # the same with a large n-gram, where it also drops histories before their next word is known
_FLATTER = 0.5  # times the usual scale of the scores
_TABLE_SIZE = 1 << 27
LatticeReader = Callable[[Utterance, Lattice], None]


def _beams(usual: SearchWeights, settings: SearchSettings, grammar: Grammar) -> Beams:
    """The model's own weights, where the settings give none."""
    given = (settings.lm_weight, settings.word_penalty, settings.beam)
    weight, penalty, beam = (default if value is None else value for value, default in zip(given, usual))
    if settings.word_penalty is None and grammar.is_general:
        penalty += weight  # words outside such a vocabulary would otherwise come out as runs of short ones
    lattice_beam = settings.lattice_beam or weight * (_HISTORY_BEAM if grammar.large else _LATTICE_BEAM)
    return Beams(weight, penalty, beam, lattice_beam, settings.max_active)


class Decoder:
    """One pass of search with one grammar, under any densities of the model's tying."""

    def __init__(
        self, model: Model, grammar: Grammar, settings: SearchSettings | None = None, cache: Path | None = None
    ) -> None:
        self.model = model
        self.settings = settings or SearchSettings()
        self.grammar, self.trie = grammar, grammar.large.trie if grammar.large else None
        self.network = build_network(grammar, model.tying, model.lexicon, cache)
        self.vocabulary = Vocabulary(grammar, model.lexicon)
        self.unit = self.vocabulary.unit
        self.beams = _beams(model.search_weights[grammar.unit], self.settings, grammar)

    @property
    def tokens(self) -> list[str]:
        return self.vocabulary.texts

    @cached_property
    def lexicon(self) -> Lexicon:
        """With all the words that can be recognised."""
        return self.model.lexicon.covering(self.grammar.tokens if self.grammar.unit == "word" else ())

    @cached_property
    def identity(self) -> str:
        """A key for caching what this decoder recognises."""
        return digest(
            self.model.fingerprint,
            self.network.arcs.tobytes(),
            self.network.final.tobytes(),
            self.grammar.tokens,
            self.model.lexicon.as_bytes,
            self.grammar.large and self.grammar.large.identity,
            self.beams,
            self.settings,
        )

    def pieces(self, speech: Speech) -> Speech:
        return split_at_pauses(speech, self.settings.pause, self.settings.longest)

    def narrowed(self, share: float) -> "Decoder":
        """The same search with a share of the beam."""
        narrow = copy.copy(self)
        vars(narrow).pop("identity", None)
        narrow.beams = self.beams._replace(beam=share * self.beams.beam)
        return narrow

    def lattices(self, speech: Speech, emissions: Emissions) -> Iterator[tuple[Utterance, Lattice]]:
        """Of speech that has been cut into `pieces`."""
        emissions = self.model.for_search(emissions)
        frames = emissions.batch_frames(BATCH_FRAMES)
        on_gpu = self.model.device.type != "cpu"  # which scores all states, and leaves the CPU only the search
        for group in events.track(
            speech.groups(min(frames, _TABLE_SIZE // emissions.states) if on_gpu else frames), "Searching"
        ):
            batch = speech.batch(group, self.model.front_end)
            with torch.no_grad():
                scores = Scores(emissions(batch.features)) if on_gpu else emissions.scores(batch.features)
            found = search(scores, batch.lengths, self.network, self.model.transitions(), self.beams, self.trie)
            yield from zip(group, found, strict=True)

    def all_lattices(self, speech: Speech, adapted: Adapted) -> Iterator[tuple[Utterance, Lattice]]:
        """Of whole utterances, each under its speaker's densities."""
        for part, emissions in events.track(by_densities(self.model, self.pieces(speech), adapted), "Recognising"):
            yield from self.lattices(part, emissions)

    def decode(self, speech: Speech, adapted: Adapted, each: LatticeReader | None = None) -> dict[str, Hypothesis]:
        """Hypotheses by utterance id. `each` is shown every piece's lattice, which is too large to keep."""
        found = []
        for piece, lattice in self.all_lattices(speech, adapted):
            found.append((piece, self.hypothesis(piece, lattice)))
            if each:
                each(piece, lattice)
        return rejoined(found)

    def words(self, lattice: Lattice, lm_weight: float, word_penalty: float) -> list[str]:
        """The best words under other weights."""
        labels = lattice.words[lattice.best_path(lm_weight, word_penalty)[1]]
        return [text for text, _ in self.vocabulary.join(labels[labels >= 0].tolist())]

    def _link_posteriors(self, lattice: Lattice) -> np.ndarray:
        return lattice.posteriors(self.beams.lm_weight, self.beams.word_penalty, 1 / self.beams.lm_weight)

    def hypothesis(self, utterance: Utterance, lattice: Lattice) -> Hypothesis:
        """The best path. A word's confidence is the posterior of the paths that say it at about that time."""
        spans = word_spans(lattice, lattice.best_path(self.beams.lm_weight, self.beams.word_penalty)[1])
        confidences = word_posteriors(lattice, spans, self._link_posteriors(lattice), self.model.features.frame_shift)
        return self._as_hypothesis(utterance, lattice, spans, confidences)

    def drawn(self, utterance: Utterance, lattice: Lattice, count: int) -> list[Hypothesis]:
        """Random paths, by posteriors that are flattened because a lattice is too sure. They have no confidences."""
        posteriors = lattice.posteriors(self.beams.lm_weight, self.beams.word_penalty, _FLATTER / self.beams.lm_weight)
        paths = drawn_paths(lattice, posteriors, count, np.random.default_rng(len(posteriors)))
        spans = (word_spans(lattice, path) for path in paths)
        return [self._as_hypothesis(utterance, lattice, own, np.ones(len(own.links))) for own in spans]

    def _as_hypothesis(self, utterance: Utterance, lattice: Lattice, spans: WordSpans, sure: np.ndarray) -> Hypothesis:
        starts, ends = (utterance.start + np.stack(spans[1:]) * self.model.features.frame_shift).tolist()
        words = self.vocabulary.join(lattice.words[spans.links].tolist())
        tokens = [Token(text, starts[run][0], ends[run][-1], float(sure[run].min())) for text, run in words]
        return Hypothesis(tokens, lattice.complete)

    def state_posteriors(self, lattice: Lattice, *, best_path: bool = False) -> Posteriors:
        """Where the utterance was at each frame: by all paths of the lattice, or by the best alone."""
        if best_path:
            weights = np.zeros(len(lattice.targets))
            weights[lattice.best_path(self.beams.lm_weight, self.beams.word_penalty)[1]] = 1
        else:
            weights = self._link_posteriors(lattice)
        tokens = np.bincount(lattice.targets, weights, len(lattice.states))
        kept, count = (lattice.states >= 0) & (tokens > 1e-6), self.model.tying.states
        keys, places = np.unique(
            lattice.frames[kept].astype(np.int64) * count + lattice.states[kept], return_inverse=True
        )
        fields = keys // count, keys % count, np.bincount(places, tokens[kept]).astype(np.float32)
        return Posteriors(*(torch.from_numpy(field).to(self.model.device) for field in fields))

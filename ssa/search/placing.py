"""Placing transcripts in their recordings, whatever either has that the other lacks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ssa import events
from ssa.acoustic.emissions import Emissions
from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.features.speech import BATCH_FRAMES, Speech
from ssa.graphs.places import PlacedGraph, Text
from ssa.graphs.transcript import TranscriptCompiler
from ssa.search.background import Densities
from ssa.search.calibration import EXCERPT, TRIALS, Scale, calibrate
from ssa.search.placements import Placement, placement_of
from ssa.search.recordings import Recordings
from ssa.search.speakers import Adapted
from ssa.search.tracking import Track
from ssa.search.transcripts import read_written
from ssa.threads import in_parallel

_KEPT_NODES = 10_000_000  # of graphs; past that, they are built again on each pass
_LEAST_FIT = 0.25  # the share of the spread that is expected of any speaker


class Placer:
    """Holds some transcripts with their graphs, and places them under any densities of the model's tying."""

    def __init__(self, model: Model, speech: Speech) -> None:
        written, self.lexicon = read_written(speech.utterances, model.lexicon)
        self.texts = {name: Text.of(pieces) for name, pieces in written.items()}
        self.recordings = Recordings(speech, [u for u in speech.utterances if u.id in written])
        self._model, self._compiler = model, TranscriptCompiler(model.tying, self.lexicon)
        self._graphs: dict[str, PlacedGraph] = {}
        self._room = _KEPT_NODES

    def graph(self, utterance: Utterance) -> PlacedGraph:
        if not (graph := self._graphs.get(utterance.id)):
            graph = PlacedGraph.of(self.texts[utterance.id], self._compiler)
            if self._room > 0:
                self._graphs[utterance.id] = graph
                self._room -= len(graph.word_of)
        return graph

    def place(self, adapted: Adapted | None = None) -> dict[str, Placement]:
        model, adapted = self._model, adapted or {}
        plain = Densities(model, model.unadapted)
        dens = {name: Densities(model, e) for name, e in adapted.items()}
        ex = self.recordings.excerpts(model.front_end, TRIALS, EXCERPT)
        self.scale = scale = calibrate(model, self._compiler, [(dens.get(s, plain), x) for s, x in ex])
        placed = {}
        self.tracks = {}
        for speaker, utterances in self.recordings.speakers.items():
            d = dens.get(speaker, plain)
            tracks = [Track(self.graph(u), d.states, d.frames(*self.recordings.features(u, model.front_end)), scale) for u in utterances]
            fits = np.concatenate([t.fits[t.graph.word_of[t.nodes] >= 0] for t in tracks])
            right = max(fits.mean() if len(fits) else -np.inf, scale.wrong + _LEAST_FIT * scale.spread)
            for u, t in zip(utterances, tracks):
                t.mend(scale.thorough_costs(float(right)))
                placed[u.id] = placement_of(self.texts[u.id], t, scale, float(right))
                self.tracks[u.id] = t, right
        return placed

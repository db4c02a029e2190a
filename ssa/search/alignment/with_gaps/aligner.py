"""Aligning transcripts with their recordings, whatever either has that the other lacks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ssa import events
from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance, by_speaker
from ssa.features.pauses import near_floor
from ssa.features.speech import Speech
from ssa.graphs.transcript import TranscriptCompiler
from ssa.graphs.with_gaps import GapGraph, Text
from ssa.search.alignment.with_gaps.alignments import TextAlignment, alignment_of
from ssa.search.alignment.with_gaps.densities import Densities
from ssa.search.alignment.with_gaps.recordings import Recordings, SpeakerMaps
from ssa.search.alignment.with_gaps.scale import EXCERPT, TRIALS, Scale, calibrate, decoy_of
from ssa.search.alignment.with_gaps.screening import screened, short_utterances, unsuited
from ssa.search.alignment.with_gaps.tracking import Sound, Track, follow, force, mend, needs_mending, trusted_fits
from ssa.search.speakers import Adapted
from ssa.search.spoken_words import read_written
from ssa.threads import in_parallel

_CACHED_NODES = 10_000_000  # of graphs; past that, they are built again when they are needed
_USUAL_FIT, _LEAST_FIT = 0.7, 0.3  # shares of the spread
_BORROWED = 2.0  # seconds' worth of the usual fit in that of all speakers, and of that in each one's
SpeakerDensities = Callable[[str], Densities]


class AlignedSpeech(NamedTuple):
    recordings: Recordings
    alignments: dict[str, TextAlignment]  # by utterance id
    speaker_fits: dict[str, float]  # of their words, from 0 for a wrong text's to 1 for each frame's best state's
    unsuited: frozenset[str] = frozenset()  # speakers whose sentences were forced on their speech
    forced: frozenset[str] = frozenset()  # other sentences that were refused, and then forced

    @property
    def fit(self) -> float:
        fits = [self.speaker_fits[utterance.speaker] for utterance in self.recordings.whole.utterances]
        return fmean(fits) if fits else 0.0


class GapAligner:
    """Holds some transcripts with their graphs, and aligns them under any densities of the model's tying."""

    def __init__(
        self, model: Model, speech: Speech, maps: SpeakerMaps | None = None, decoy: GapGraph | None = None
    ) -> None:
        """`decoy` is that of an earlier aligner with this model, for a caller in a hurry."""
        written, self.lexicon = read_written(speech.utterances, model.lexicon, speech)
        self._texts = {name: Text.of(pieces) for name, pieces in written.items()}
        self._recordings = Recordings(speech, [u for u in speech.utterances if u.id in written], maps or {})
        self._model, self._compiler = model.replace(lexicon=self.lexicon), TranscriptCompiler(model.tying, self.lexicon)
        self._graphs: dict[str, GapGraph] = {}
        self._room, self.decoy = _CACHED_NODES, decoy

    def _graph(self, utterance: Utterance) -> GapGraph:
        if not (graph := self._graphs.get(utterance.id)):
            graph = GapGraph.of(self._texts[utterance.id], self._compiler)
            if self._room > 0:
                self._graphs[utterance.id] = graph
                self._room -= len(graph.word_of)
        return graph

    def _densities(self, adapted: Adapted) -> SpeakerDensities:
        """Speakers come in turn, so only the latest one's are cached."""
        unadapted = Densities(self._model, self._model.unadapted)
        of_speaker = lru_cache(1)(lambda name: Densities(self._model, adapted[name]))
        return lambda name: of_speaker(name) if name in adapted else unadapted

    def _tracks(
        self,
        utterances: Sequence[Utterance],
        densities: SpeakerDensities,
        search: Callable[[Utterance, GapGraph, Sound], Track],
        label: str,
    ) -> dict[Utterance, Track]:
        def tasks() -> Iterator[tuple[Utterance, GapGraph, Sound]]:
            for utterance, frames in zip(utterances, self._recordings.features(utterances, self._model.front_end)):
                yield utterance, self._graph(utterance), Sound(densities(utterance.speaker), *frames)

        return dict(zip(events.track(utterances, label), in_parallel(lambda task: search(*task), tasks()), strict=True))

    def _speaker_fits(self, tracks: Mapping[Utterance, Track], scale: Scale) -> dict[str, float]:
        """The mean fit of each speaker's words."""
        sums = {name: np.zeros(2) for name in by_speaker(tracks)}
        for utterance, track in tracks.items():
            fits = trusted_fits(self._graph(utterance), scale, track)
            sums[utterance.speaker] += fits.sum(dtype=np.float64), len(fits)

        def mean(total: np.ndarray, prior: float) -> float:
            weight = _BORROWED / scale.frame_shift
            return max(
                float((total[0] + weight * prior) / (total[1] + weight)), scale.wrong + _LEAST_FIT * scale.spread
            )

        everyone = mean(np.sum(list(sums.values()), 0), scale.wrong + _USUAL_FIT * scale.spread)
        return {name: mean(total, everyone) for name, total in sums.items()}

    def _alignment(self, utterance: Utterance, track: Track, scale: Scale, right: float) -> TextAlignment:
        quiet = near_floor(self._recordings.whole, utterance)
        return alignment_of(self._texts[utterance.id], self._graph(utterance), track, scale, right, quiet)

    def _searched(self, utterances: Sequence[Utterance], densities: SpeakerDensities, scale: Scale) -> AlignedSpeech:
        tracks = self._tracks(utterances, densities, lambda _, graph, sound: follow(graph, sound, scale), "Aligning")
        rights = self._speaker_fits(tracks, scale)
        costs = {name: scale.thorough_costs(right) for name, right in rights.items()}
        poor = [u for u in utterances if needs_mending(self._graph(u), scale, tracks[u], costs[u.speaker])]
        tracks |= self._tracks(
            poor, densities, lambda u, graph, sound: mend(graph, sound, scale, tracks[u], costs[u.speaker]), "Mending"
        )
        alignments = {}
        for utterance in self._recordings.whole.utterances:
            shortest, right = self._graph(utterance).plain.shortest, rights[utterance.speaker]
            alignment = self._alignment(utterance, tracks.pop(utterance), scale, right)
            alignments[utterance.id] = screened(alignment, utterance, shortest, scale, right)
        return AlignedSpeech(self._recordings, alignments, {name: scale.share(right) for name, right in rights.items()})

    def _forced(
        self, sentences: Sequence[Utterance], densities: SpeakerDensities, scale: Scale
    ) -> dict[Utterance, Track]:
        """Those whose text has room in their audio, word for word."""
        possible = [u for u in sentences if self._graph(u).plain.shortest <= self._recordings.whole.frames(u)]
        return self._tracks(possible, densities, lambda _, graph, sound: force(graph, sound, scale), "Forcing")

    def _with_unsuited_forced(self, aligned: AlignedSpeech, densities: SpeakerDensities, scale: Scale) -> AlignedSpeech:
        """Where the model cannot judge a speaker's transcripts, they are believed."""
        if not (tracks := self._forced(unsuited(self._recordings.whole, aligned.alignments), densities, scale)):
            return aligned
        rights = self._speaker_fits(tracks, scale)
        return AlignedSpeech(
            self._recordings,
            aligned.alignments | {u.id: self._alignment(u, tracks[u], scale, rights[u.speaker]) for u in tracks},
            aligned.speaker_fits | {name: scale.share(right) for name, right in rights.items()},
            frozenset(rights),
        )

    def _with_refused_forced(self, aligned: AlignedSpeech, densities: SpeakerDensities, scale: Scale) -> AlignedSpeech:
        refused = [u for u in short_utterances(self._recordings.whole) if aligned.alignments[u.id].refusal]
        forced = {
            u.id: self._alignment(u, track, scale, scale.wrong + aligned.speaker_fits[u.speaker] * scale.spread)
            for u, track in self._forced(refused, densities, scale).items()
        }
        return aligned._replace(alignments=aligned.alignments | forced, forced=frozenset(forced))

    def align(self, adapted: Adapted | None = None, *, trusting: bool = False) -> AlignedSpeech:
        """Speakers without `adapted` densities are searched with the model's unadapted ones.

        Args:
            trusting: Whether a sentence that seems to be of another recording is aligned all the same.
        """
        densities = self._densities(adapted or {})
        if not (utterances := sorted(self._recordings.whole.utterances, key=lambda utterance: utterance.speaker)):
            return AlignedSpeech(self._recordings, {}, {})
        excerpts = self._recordings.excerpts(self._model.front_end, TRIALS, EXCERPT)
        self.decoy = self.decoy or decoy_of(self._model, self._compiler)
        scale = calibrate(self._model, self.decoy, [(densities(name), features) for name, features in excerpts])
        aligned = self._with_unsuited_forced(self._searched(utterances, densities, scale), densities, scale)
        return self._with_refused_forced(aligned, densities, scale) if trusting else aligned

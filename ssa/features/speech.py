"""Utterances with their cepstra, and batches of their features."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor

from ssa import events
from ssa.corpus.utterances import Corpus, Seconds, Utterance, by_speaker
from ssa.errors import InputError
from ssa.features.encoders.loading import EncoderChoice, find_weights, settled
from ssa.features.extraction import Extractor, usual_rate
from ssa.features.front_end import FrontEnd
from ssa.features.reduction import REDUCED, Encoding, Reduction
from ssa.settings.features import FeatureSettings
from ssa.storage.files import digest

BATCH_FRAMES = 100_000
Reduced = WeakKeyDictionary[Reduction, dict[tuple[str, int], np.ndarray]]  # by utterance id and length


class Batch(NamedTuple):
    utterances: list[Utterance]
    features: Tensor  # (frames, dim), the utterances end to end
    lengths: list[int]

    def only(self, indices: Iterable[int]) -> "Batch":
        parts, chosen = self.features.split(self.lengths), list(indices)
        features = torch.cat([parts[i] for i in chosen])
        return Batch([self.utterances[i] for i in chosen], features, [self.lengths[i] for i in chosen])


def means_of(cepstra: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: part.mean(0, dtype=np.float64).astype(np.float32) for name, part in cepstra.items()}


@dataclass(frozen=True)
class Speech:
    """The usable utterances of a corpus.

    A speaker's mean comes from these utterances alone, unless `means` fixes it. So a part made by
    `only` takes nothing from the rest.
    """

    settings: FeatureSettings
    utterances: tuple[Utterance, ...]
    cepstra: Mapping[str, np.ndarray]  # by utterance id
    own_means: Mapping[str, np.ndarray]  # by utterance id
    means: Mapping[str, np.ndarray] = field(default_factory=dict)  # by speaker
    narrow_band: frozenset[str] = frozenset()  # utterance ids
    synthetic: bool = False
    encodings: Mapping[str, Encoding] = field(default_factory=dict)  # by utterance id, if there is an encoder
    extractor: Extractor | None = None  # which made it, and can make other features of the same audio
    reduced: Reduced = field(default_factory=WeakKeyDictionary, repr=False, compare=False)  # shared with its parts
    corpus_lexicon: Path | None = None  # the file that lies beside its corpus

    @classmethod
    def load(
        cls,
        corpus: Corpus,
        settings: FeatureSettings | None = None,
        cache: Path | str | None = None,
        *,
        encoder: EncoderChoice | None = None,
        device: torch.device | str = "cpu",
    ) -> "Speech":
        """Compute the features, or map them from `cache`. For a trained model, pass `model.features`.

        Args:
            encoder: A short name, a Hugging Face id, a folder or a module. With a model's features, it only says
                where that model's encoder is.
            device: Where the encoder runs.
        """
        settings, weights = settings or FeatureSettings(), None
        if encoder is not None or (settings.encoder and not settings.encoder_checksum):
            weights = find_weights(settings, encoder)
            settings = settings if settings.encoder_checksum else settled(settings, weights)
        rate = settings.sample_rate or usual_rate(corpus.utterances)
        # Frames are whole samples apart, and times must count them so.
        settings = replace(settings, sample_rate=rate, frame_shift=round(rate * settings.frame_shift) / rate)
        extractor = Extractor(settings, Path(cache).expanduser() if cache else None, weights, device)
        return cls(settings, (), {}, {}, extractor=extractor).of_corpus(corpus)

    @classmethod
    def empty(
        cls,
        settings: FeatureSettings,
        device: torch.device | str = "cpu",
        cache: Path | None = None,
        encoder: EncoderChoice | None = None,
        reduction: Reduction | None = None,
    ) -> "Speech":
        """For `of`, with a trained model's features. With that model's `reduction`, it serves no other model."""
        weights = None if encoder is None else find_weights(settings, encoder)
        return cls(settings, (), {}, {}, extractor=Extractor(settings, cache, weights, device, reduction))

    def of_corpus(self, corpus: Corpus) -> "Speech":
        if not (speech := self.of(corpus.utterances)).utterances:
            raise InputError(f"None of the audio of {corpus.path} can be used. Mend the problems listed with it.")
        return replace(speech, synthetic=corpus.synthetic, corpus_lexicon=corpus.lexicon)

    def of(self, utterances: Sequence[Utterance]) -> "Speech":
        """Other utterances with the same features. An encoder is not loaded again."""
        assert self.extractor
        analyses = self.extractor.analyse(utterances)
        usable = tuple(utterance for utterance in utterances if utterance.id in analyses)
        for utterance in usable:
            if analyses[utterance.id].clipped:
                events.caution(utterance.id, f"{utterance.audio} is clipped. Record it with less gain if you can.")
        for path, reason in dict.fromkeys((u.file, reason) for u in usable for reason in analyses[u.id].cautions):
            events.caution(str(path), reason)
        cepstra = {name: analysis.cepstra for name, analysis in analyses.items()}
        return replace(
            self,
            utterances=usable,
            cepstra=cepstra,
            own_means=means_of(cepstra),
            narrow_band=frozenset(name for name, analysis in analyses.items() if analysis.narrow_band),
            encodings={name: analysis.encoding for name, analysis in analyses.items() if analysis.encoding},
            reduced=WeakKeyDictionary(),
        )

    def only(self, utterances: Iterable[Utterance]) -> "Speech":
        """Those of `utterances` that are usable."""
        return replace(self, utterances=tuple(u for u in utterances if u.id in self.cepstra))

    def with_pieces(self, pieces: Mapping[Utterance, tuple[Utterance, int, int]]) -> "Speech":
        """With these pieces at hand too, for `only` to choose: each is an utterance's frames from one to another."""
        cepstra = {piece.id: self.cepstra[whole.id][first:end] for piece, (whole, first, end) in pieces.items()}
        encodings = {
            piece.id: {layer: frames[first:end] for layer, frames in self.encodings.get(whole.id, {}).items()}
            for piece, (whole, first, end) in pieces.items()
        }
        return replace(
            self,
            cepstra={**self.cepstra, **cepstra},
            own_means={**self.own_means, **means_of(cepstra)},
            encodings={**self.encodings, **encodings},
        )

    def joined(self, other: "Speech") -> "Speech":
        """With the utterances of another part of the same speech, which may have been cut differently."""
        return replace(
            self,
            utterances=tuple(sorted([*self.utterances, *other.utterances], key=lambda utterance: utterance.id)),
            cepstra={**other.cepstra, **self.cepstra},
            own_means={**other.own_means, **self.own_means},
            encodings={**other.encodings, **self.encodings},
        )

    def with_means(self, means: Mapping[str, np.ndarray]) -> "Speech":
        return replace(self, means={**self.means, **means})

    def with_features(self, settings: FeatureSettings) -> "Speech":
        """The same utterances, for a model with these features."""
        if self.settings.serve(settings):
            return self
        corpus = Corpus(self.utterances[0].file, self.utterances, synthetic=self.synthetic)
        cache, device = (self.extractor.cache, self.extractor.device) if self.extractor else (None, "cpu")
        return Speech.load(corpus, settings, cache, device=device)

    def without_encoder(self) -> "Speech":
        """The same utterances with the usual cepstra, whose frames are closer together."""
        return self.with_features(FeatureSettings(sample_rate=self.settings.sample_rate))

    def without_text(self) -> "Speech":
        return replace(self, utterances=tuple(replace(utterance, text=None) for utterance in self.utterances))

    def part(self, utterances: Iterable[Utterance]) -> "Speech":
        """As `only`, but still normalised as the whole is."""
        return self.with_means(self.speaker_means).only(utterances)

    @property
    def speakers(self) -> dict[str, "Speech"]:
        return {name: self.only(utterances) for name, utterances in by_speaker(self.utterances).items()}

    def identity(self, *, text: bool = True) -> str:
        """A key for caching what is computed from this speech."""
        facts = [(u.id, u.speaker, u.start, self.frames(u), text and u.text) for u in self.utterances]
        means = (mean.tobytes() for u in self.utterances for mean in (self.own_means[u.id], self.mean(u)))
        return digest(self.settings, facts, *means)

    def frames(self, utterance: Utterance) -> int:
        return len(self.cepstra[utterance.id])

    def duration(self, utterance: Utterance) -> Seconds:
        return self.frames(utterance) * self.settings.frame_shift

    @property
    def seconds(self) -> Seconds:
        return sum(map(self.duration, self.utterances))

    @cached_property
    def speaker_means(self) -> dict[str, np.ndarray]:
        """Empty unless normalisation is by speaker."""
        means = {}
        for name, utterances in by_speaker(self.utterances if self.settings.normalization == "speaker" else ()).items():
            sums = (self.frames(utterance) * self.own_means[utterance.id].astype(float) for utterance in utterances)
            means[name] = (
                self.means[name] if name in self.means else np.float32(sum(sums) / sum(map(self.frames, utterances)))
            )
        return means  # type: ignore[return-value]

    def mean(self, utterance: Utterance) -> np.ndarray:
        """What normalisation takes off the utterance's cepstra."""
        if self.settings.normalization == "speaker":
            return self.speaker_means[utterance.speaker]
        return self.own_means[utterance.id] * (self.settings.normalization == "utterance")

    def groups(self, frames: int = BATCH_FRAMES) -> list[list[Utterance]]:
        """Utterances of like length, longest first, in groups of at most `frames` where they allow."""
        groups: list[list[Utterance]] = []
        room = 0
        for utterance in sorted(self.utterances, key=self.frames, reverse=True):
            if self.frames(utterance) > room:
                groups.append([])
                room = frames
            groups[-1].append(utterance)
            room -= self.frames(utterance)
        return groups

    def batch(
        self, utterances: list[Utterance], front_end: FrontEnd, transforms: Mapping[str, Tensor] | None = None
    ) -> Batch:
        """Features on the front end's device, each speaker's through their affine transform if given."""
        if not self.settings.serve(front_end.settings):
            raise InputError(
                f"The speech was loaded with {self.settings}, but the model needs {front_end.settings}. "
                "Use Speech.load(corpus, model.features)."
            )
        if front_end.reduction is None:
            frames, means = [self.cepstra[u.id] for u in utterances], [self.mean(u) for u in utterances]
        else:
            frames = self._reduce(utterances, front_end.reduction, front_end.settings.encoder_layers)
            means = [np.zeros(front_end.reduction.dim, np.float32)] * len(frames)
        features = front_end.many(frames, means, [(transforms or {}).get(u.speaker) for u in utterances])
        return Batch(utterances, features, [len(part) for part in frames])

    def _reduce(self, utterances: list[Utterance], reduction: Reduction, layers: list[int]) -> list[np.ndarray]:
        """It costs more than a pass of EM, so it is done once."""
        known, keys = self.reduced.setdefault(reduction, {}), [(u.id, self.frames(u)) for u in utterances]
        if missing := [key for key in keys if key not in known]:
            encodings = [self.encodings[name] for name, _ in missing]
            is_wide = any(REDUCED not in encoding for encoding in encodings)
            top = self.extractor.top_of(reduction) if self.extractor and is_wide else None
            known.update(zip(missing, reduction.many(encodings, layers, top)))
        return [known[key] for key in keys]

    def batches(self, front_end: FrontEnd, frames: int = BATCH_FRAMES) -> Iterator[Batch]:
        return (self.batch(group, front_end) for group in self.groups(frames))

"""Reading and analysing the audio of a corpus, on all cores."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from filelock import FileLock
from torch import Tensor

from ssa import events, sharing
from ssa.corpus.audio import AudioError, cautions_about, is_clipped, is_narrow_band, read_audio, sample_rate
from ssa.corpus.levels import gain_for
from ssa.corpus.utterances import Utterance
from ssa.features.cache import audio_key, cepstra_store, layer_store
from ssa.features.encoders.loading import Weights, find_weights
from ssa.features.encoders.low_rank import AdaptedTop, unchanged
from ssa.features.encoders.running import Runner, resumable
from ssa.features.mfcc import Mfcc
from ssa.features.reduction import REDUCED, Encoding, Reduced, Reduction
from ssa.settings.features import FeatureSettings
from ssa.storage.files import digest
from ssa.storage.frames import Append, Entry, FrameStore
from ssa.threads import in_parallel

_USUAL_RATE = 16_000


class Analysis(NamedTuple):
    """What is kept of an utterance's audio."""

    cepstra: np.ndarray  # (frames, cepstra) float32
    encoding: Encoding  # empty without an encoder
    clipped: bool
    narrow_band: bool
    cautions: Sequence[str] = ()  # about its whole file


def usual_rate(utterances: Sequence[Utterance]) -> int:
    """The rate of most of the recordings; higher ones add nothing that a recogniser uses."""
    rates: Counter[int] = Counter()
    for utterance in utterances[:: 1 + len(utterances) // 40]:
        with suppress(AudioError):
            rates.update([min(sample_rate(utterance.audio), _USUAL_RATE)] if utterance.audio else [])
    return rates.most_common(1)[0][0] if rates else _USUAL_RATE


def _analyses(
    keys: Mapping[Utterance, str], cepstra: Mapping[str, Entry], layers: Mapping[int, Mapping[str, Entry]]
) -> dict[str, Analysis]:
    """Of those that have all their frames."""
    return {
        u.id: Analysis(cepstra[key].frames, {n: own[key].frames for n, own in layers.items()}, *cepstra[key].flags)
        for u, key in keys.items()
        if key in cepstra and all(key in own for own in layers.values())
    }


@dataclass(frozen=True)
class Extractor:
    """Computes what the cache lacks. The encoder is not even looked for until then.

    With a `reduction`, it keeps only what that makes of the encoder's layers, which is a twentieth as much or less.
    """

    settings: FeatureSettings
    cache: Path | None = None
    weights: Weights | None = None
    device: torch.device | str = "cpu"
    reduction: Reduction | None = None

    @cached_property
    def _weights(self) -> Weights:
        return self.weights or find_weights(self.settings)

    @property
    def takes_adapters(self) -> bool:
        return len(set(self.settings.encoder_layers)) > 1 and self._weights.top is not None

    def new_top(self, device: torch.device) -> AdaptedTop:
        assert self._weights.top, "only an encoder that takes adapters has got any"
        return self._weights.top(self.settings.encoder_layers, device)

    def _top_of(self, reduction: Reduction) -> AdaptedTop | None:
        if reduction.adapters is None:
            return None
        top = self.new_top(reduction.adapters.device)
        torch.nn.utils.vector_to_parameters(reduction.adapters, top.changes)
        return top

    @cached_property
    def top_of(self) -> Callable[[Reduction], AdaptedTop | None]:
        """The layers with the adapters of a reduction, if that has some."""
        return lru_cache(1)(self._top_of)

    @cached_property
    def _runner(self) -> Runner:
        layers, device = self.settings.encoder_layers, torch.device(self.device)
        if not self.reduction:
            return Runner(self._weights.load(layers, device), device)
        top = self._top_of(self.reduction)
        return Runner(
            Reduced(self._weights.load(unchanged(layers) if top else layers, device), self.reduction, top), device
        )

    @cached_property
    def _cepstra(self) -> FrameStore:
        return cepstra_store(self.cache, self.settings)

    @cached_property
    def _layers(self) -> dict[int, FrameStore]:
        layers = self.settings.encoder_layers if self.settings.encoder else []
        return {layer: layer_store(self.cache, self.settings, layer) for layer in layers}

    @cached_property
    def _kept(self) -> dict[int, FrameStore]:
        if not self.reduction:
            return self._layers
        return {REDUCED: layer_store(self.cache, self.settings, (list(self._layers), self.reduction.identity))}

    def _one_job_at_a_time(self, keys: Iterable[str]) -> FileLock | nullcontext[None]:
        """Jobs on the same audio, as in a sweep, wait for the one that encodes it, and then find its frames."""
        if not self.cache:
            return nullcontext()
        (self.cache / "encodings").mkdir(parents=True, exist_ok=True)
        return FileLock(self.cache / "encodings" / f"{digest(self.settings.encoder_checksum, sorted(keys))}.lock")

    def analyse(self, utterances: Sequence[Utterance]) -> dict[str, Analysis]:
        """By utterance id. What cannot be used is set aside."""
        parts = sharing.in_turn(self._analysed, sharing.parts(utterances) if self.cache else [utterances], "Features")
        return {name: analysis for part in parts for name, analysis in part.items()}

    def _analysed(self, utterances: Sequence[Utterance]) -> dict[str, Analysis]:
        keys = {utterance: audio_key(utterance) for utterance in utterances if utterance.audio}
        stores = [self._cepstra, *self._kept.values()]
        found = [store.read(keys.values()) for store in stores]

        def missing() -> dict[Utterance, str]:
            return {u: key for u, key in keys.items() if u.id not in whole and not all(key in own for own in found)}

        whole: dict[str, Analysis] = {}
        if self.reduction and (lacking := missing()):  # another job may have kept the layers
            layers = {layer: store.read(lacking.values()) for layer, store in self._layers.items()}
            whole = _analyses(lacking, found[0], layers)
        if missing():
            with self._one_job_at_a_time(keys.values()), ExitStack() as stack:
                for store, entries in zip(stores, found):
                    entries |= store.read(set(keys.values()) - entries.keys())
                appenders = [stack.enter_context(store.writing(entries)) for store, entries in zip(stores, found)]
                self._compute(missing(), found, appenders, [s.beginnings(missing().values()) for s in stores[1:]])
        return whole | _analyses(keys, found[0], dict(zip(self._kept, found[1:])))

    def _compute(
        self,
        keys: Mapping[Utterance, str],
        found: list[dict[str, Entry]],
        appenders: list[Append],
        begun: list[dict[str, np.ndarray]],
    ) -> None:
        """`found` and `appenders` are those of the cepstra, and then of each layer. `begun` is for each layer."""
        resumed: dict[str, int] = {}

        def audio_to_encode() -> Iterator[tuple[str, Tensor, int]]:
            done = set()
            for utterance, samples, entry in self._read(list(keys)):
                if (key := keys[utterance]) not in done:  # two ids may name the same audio
                    done.add(key)
                    if key not in found[0]:
                        appenders[0](key, entry.frames, *entry.flags)
                    if lacking := [len(own.get(key, ())) for own, whole in zip(begun, found[1:]) if key not in whole]:
                        resumed[key] = resumable(samples, min(lacking))
                        yield key, samples, resumed[key]

        recordings = audio_to_encode()
        if (first := next(recordings, None)) is not None:
            for key, layers in self._runner(chain([first], recordings)):
                count = resumed.pop(key, 0)
                for entries, append, own, frames in zip(found[1:], appenders[1:], begun, layers):
                    for part in ([own[key][:count], frames] if count else [frames]) if key not in entries else ():
                        append(key, part)

    def _read(self, utterances: list[Utterance]) -> Iterator[tuple[Utterance, Tensor, Entry]]:
        """Each usable utterance with its samples, at a level that suits a model, and its cepstra."""
        mfcc, rate = Mfcc(self.settings), self.settings.sample_rate or 0

        def one(utterance: Utterance) -> tuple[Tensor, Entry] | AudioError:
            try:
                samples = read_audio(utterance, rate)
                flags = [is_clipped(samples), is_narrow_band(samples, rate), cautions_about(utterance.file)]
                samples *= gain_for(utterance, samples, rate)
            except AudioError as error:
                return error
            if len(samples) < mfcc.length:
                return AudioError(f"{utterance.audio} holds less than one frame of audio. Record it again.")
            return samples, Entry(mfcc(samples).numpy(), flags)

        for utterance, result in zip(events.track(utterances, "Features"), in_parallel(one, utterances), strict=True):
            if isinstance(result, AudioError):
                events.set_aside(utterance.id, str(result))
            else:
                yield utterance, *result

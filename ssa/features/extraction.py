"""Reading and analysing the audio of a corpus, on all cores."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ssa import events
from ssa.corpus.audio import AudioError, is_clipped, is_narrow_band, read_audio, sample_rate
from ssa.corpus.utterances import Utterance
from ssa.features.cache import Analysis, FeatureCache, audio_key
from ssa.features.mfcc import Mfcc
from ssa.settings.features import FeatureSettings
from ssa.threads import in_parallel

_USUAL_RATE = 16_000


def usual_rate(utterances: Sequence[Utterance]) -> int:
    """The rate of most of the recordings; higher ones add nothing that a recogniser uses."""
    rates: Counter[int] = Counter()
    for utterance in utterances[:: 1 + len(utterances) // 40]:
        with suppress(AudioError):
            rates.update([min(sample_rate(utterance.audio), _USUAL_RATE)] if utterance.audio else [])
    return rates.most_common(1)[0][0] if rates else _USUAL_RATE


def analyse(utterances: Sequence[Utterance], settings: FeatureSettings, cache: Path | None) -> dict[str, Analysis]:
    """Analyses by utterance id. An utterance whose audio cannot be used is set aside."""
    keys = {utterance: audio_key(utterance) for utterance in utterances if utterance.audio}
    store = FeatureCache(cache, settings) if cache else None
    found = store.read(keys.values()) if store else {}
    if missing := [utterance for utterance, key in keys.items() if key not in found]:
        fresh = ((keys[utterance], analysis) for utterance, analysis in _compute(missing, settings))
        found |= store.write(fresh) if store else dict(fresh)
    return {utterance.id: found[key] for utterance, key in keys.items() if key in found}


def _compute(utterances: list[Utterance], settings: FeatureSettings) -> Iterator[tuple[Utterance, Analysis]]:
    mfcc, rate = Mfcc(settings), settings.sample_rate or 0

    def one(utterance: Utterance) -> Analysis | AudioError:
        try:
            samples = read_audio(utterance, rate)
        except AudioError as error:
            return error
        if len(samples) < mfcc.length:
            return AudioError(f"{utterance.audio} holds less than one frame of audio. Record it again.")
        return Analysis(mfcc(samples).numpy(), is_clipped(samples), is_narrow_band(samples, rate))

    for utterance, result in zip(events.track(utterances, "Features"), in_parallel(one, utterances), strict=True):
        if isinstance(result, AudioError):
            events.set_aside(utterance.id, str(result))
        else:
            yield utterance, result

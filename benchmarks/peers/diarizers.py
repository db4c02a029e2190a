"""An open diariser: the speaker encoder Resemblyzer, with the spectral clustering of Wang and others (2018)."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.accuracy.speakers import HEADER, RATE, Turns, real_conversations, scored
from benchmarks.bench import Bench
from ssa.diarization.activity import speech_between
from ssa.diarization.blocks import Blocks
from ssa.diarization.sound import Sound
from ssa.diarization.voices import turns_in
from ssa.reports.tables import Table
from ssa.transcript.timeline import Span

_A_SECOND = 2.5  # windows, of 1.6 s each


@cache
def _embedded(audio: Path) -> tuple[list[Span], Blocks]:
    """Our stretches of speech, and the windows whose middles lie in them."""
    from resemblyzer import VoiceEncoder, normalize_volume

    samples = normalize_volume(soundfile.read(audio, dtype="float32")[0], -30, increase_only=True)
    _, points, parts = VoiceEncoder("cpu", verbose=False).embed_utterance(samples, True, _A_SECOND)
    middles, sound = np.array([part.start + part.stop for part in parts]) / (2 * RATE), Sound.of(audio)
    windows, speech = Blocks(middles, middles, np.ones(len(parts)), points), speech_between(sound, 0, sound.length)
    return speech, windows.only(windows.within(speech))


def _found(audio: Path, count: int | None) -> Turns:
    from spectralcluster import SpectralClusterer, configs

    speech, windows = _embedded(audio)
    options = configs.icassp2018_refinement_options
    voices = SpectralClusterer(count or 2, count or 7, options, custom_dist="cosine").predict(windows.points)
    return [(*turn, str(voice)) for span in speech for turn, voice in turns_in(span, windows, voices)]


def measure(bench: Bench) -> Iterator[Table]:
    rows = []
    for name, corpus in real_conversations(bench).items():
        for how in ("found", "number given"):
            counts = {path: None if how == "found" else len({t[2] for t in said}) for path, said in corpus.items()}
            rows.append(scored(f"{name}, {how}", [(p, said, _found(p, counts[p])) for p, said in corpus.items()]))
    yield Table("Resemblyzer and spectral clustering", HEADER, rows)

"""What choosing saves on an archive: of Mboshi, of an uneven part of it, of Czech and of Japanese."""

import json
import random
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

from benchmarks.accuracy.mboshi import ENCODERS, utterances
from benchmarks.bench import Bench
from ssa.corpus.audio import read_audio
from ssa.corpus.utterances import Utterance, by_speaker
from ssa.ready.augmentation import RATE, coloured_noise
from ssa.reports.tables import Table

_SENTENCES = {"abiayi": 700, "kouarata": 60, "martial": 15}
_PROMPTS, _TAKES, _PADDED, _LONGEST = 25, 20, 100, 9.5


def _take(original: Utterance, number: int, folder: Path, *, padded: bool = False) -> Utterance:
    """At another speed and in other noise, and perhaps with a long silence after it."""
    name, chance = f"{original.id}-take{number}", np.random.default_rng(number)
    if not (audio := folder / f"{name}.flac").exists():
        speech = resample_poly(read_audio(original, RATE).numpy(), chance.integers(93, 108), 100)
        sound = np.pad(speech, (0, max(int(_LONGEST * RATE) - len(speech), 0) * padded))
        noise = coloured_noise(len(sound), chance)
        soundfile.write(audio, 0.5 * (sound + noise * 0.03 * speech.std() / noise.std()) / abs(sound).max(), RATE)
    return replace(original, id=name, audio=audio)


def uneven_pool(bench: Bench) -> Path:
    """One voice has nine tenths of it, and says 25 prompts 20 times each. A hundred recordings are mostly silence."""
    chance, speakers = random.Random(0), by_speaker(utterances(bench))
    kept = [u for name, count in _SENTENCES.items() for u in chance.sample(speakers[name], count)]
    (folder := bench.out / "uneven").mkdir(exist_ok=True)
    prompts, padded, rest = kept[:_PROMPTS], kept[_PROMPTS:][:_PADDED], kept[_PROMPTS + _PADDED :]
    takes = [_take(u, number, folder) for number, u in enumerate(prompts * _TAKES)]
    return bench.table("uneven", [*rest, *takes, *(_take(u, n, folder, padded=True) for n, u in enumerate(padded))])


def curves(bench: Bench, name: str, *keys: str, encoder: str = ENCODERS[1]) -> Iterator[Table]:
    yield from bench.sweep(f"archive-{name}", "curves/*.csv", "select", *keys, f"encoder={encoder}")
    yield _forecasts(name, bench.out / f"archive-{name}")


def _forecasts(name: str, out: Path) -> Table:
    """The figures to which the constants of `selection/forecast.py` are set."""
    jobs = [json.loads(path.read_bytes()) for path in out.rglob("metrics.json")]
    rounds = [figures for job in jobs for figures in job["rounds"]]
    ratios = [own["letter_error_rate"] / 100 / own["doubtful_share"] for own in rounds if own.get("doubtful_share")]
    held = [
        own["forecast_low"] <= own["letter_error_rate"] <= own["forecast_high"] for own in rounds if "forecast" in own
    ]
    row = [sum(held), len(held), min(ratios, default=None), max(ratios, default=None)]
    return Table(f"{name}, forecasts", ["held", "of", "errors for each doubt, from", "to"], [row])


def _parts(bench: Bench, language: str) -> list[str]:
    return [f"data={bench.corpora / language / 'train'}", f"test={bench.corpora / language / 'test'}"]


def elsewhere(bench: Bench) -> Iterator[Table]:
    uneven = f"data={uneven_pool(bench)}", _parts(bench, "mboshi")[1]
    yield from curves(bench, "uneven", "experiment=archive", "experiment_parts=first", *uneven)
    keys = "-m", "purpose=model", "supervision=transcripts", "recipe.priors=false", "initial_share=0.08", "seconds=600"
    for name, language in (("czech", "cs"), ("japanese", "ja")):
        yield from curves(
            bench, name, *keys, "criterion=random,coverage", "seed=0,1,2", f"language={language}", *_parts(bench, name)
        )


def measure(bench: Bench) -> Iterator[Table]:
    yield from curves(bench, "mboshi", "experiment=archive", *_parts(bench, "mboshi"), encoder=ENCODERS[0])
    yield from elsewhere(bench)

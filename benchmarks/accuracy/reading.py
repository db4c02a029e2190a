"""Sentences to read, chosen by their text, where that is likeliest to pay."""

from collections.abc import Iterator

from benchmarks.accuracy import english
from benchmarks.accuracy.seeds import lead, simulated
from benchmarks.bench import Bench, Row


def cases(bench: Bench) -> dict[str, list[str]]:
    data, small = bench.corpora, f"model={bench.out / 'english-10-minutes'}"
    if not (bench.out / "english-10-minutes/model.json").exists():
        english.train(bench, "english-10-minutes", bench.sample("librispeech/train", 10))
    czech = [f"data={data / 'czech/train'}", f"test={data / 'czech/test'}", "language=cs", "encoder=whisper-base"]
    return {
        "an encoder model": [small, f"data={data / 'librispeech/dev'}", "probe=2", "test=6", "seconds=40"],
        "learners": [small, f"data={data / 'speechocean/target'}", "probe=3", "test=6", "seconds=12"],
        "letters and numbers": [small, f"data={data / 'an4'}", "part=train", "probe=2", "test=4", "seconds=6"],
        "a new language": ["target=training", *czech, "initial_share=0.008", "blocks=1", "seconds=90", "lm=subwords"],
    }


def measure(bench: Bench, only: str = "") -> Iterator[Row]:
    for name, keys in (case for case in cases(bench).items() if only in case[0]):
        cells = {c: simulated(bench, "reading", *keys, f"criterion={c}") for c in ("random", "kld", "gain")}
        chance, figure = cells.pop("random"), "letter_error_rate" if "target=training" in keys else "error_rate"
        leads = ", ".join(f"{c} leads by {lead(cell, chance, figure)}" for c, cell in cells.items())
        yield Row(name, chance.jobs[0]["wall"], f"random {chance.mean(figure):.1f}%, gaining {chance.gain}; {leads}")

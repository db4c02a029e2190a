"""An EM pass on ten copies of the training corpus against one on a single copy."""

import re
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import ssa
from benchmarks.bench import Bench, Row
from ssa.corpus.layouts import kaldi
from ssa.storage.files import write_lines

_RECIPE = """stages:
  - {name: flat, algorithm: baum-welch, iterations: 6, mixtures: 1, minutes: 10, shortest: true}
  - {name: warm, iterations: 6, mixtures: 16, minutes: 60}
  - {name: whole, iterations: 3, mixtures: 16}"""


def measure(bench: Bench) -> Iterator[Row]:
    """The copies name the same audio, so they share the cached cepstra. Everything else is done for each."""
    corpus = ssa.read_corpus(bench.corpora / "librispeech/train")
    write_lines(bench.out / "passes.yaml", [_RECIPE])
    for copies in (1, 10):
        utterances = [
            replace(u, id=f"{n}-{u.id}", speaker=f"{n}-{u.speaker}") for n in range(copies) for u in corpus.utterances
        ]
        kaldi.write(data := bench.out / f"copies-{copies}", utterances)
        name = f"scale-{copies}"
        metrics = bench.command(
            name, "train", f"data={data}", f"lexicon={corpus.lexicon}", f"recipe={bench.out / 'passes.yaml'}"
        )
        speeds = re.findall(r"whole \d+: .*times real time ([\d.e+]+)", (bench.out / name / "run.log").read_text())
        seconds = 3600 * metrics["hours"] / median(map(float, speeds))
        yield Row(
            f"a pass over {metrics['hours']:.1f} h",
            seconds,
            f"{metrics['gigabytes']:.2f} GB at the peak, with the mapped cache",
        )

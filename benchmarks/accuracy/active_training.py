"""The protocol of the training-set paper on Mboshi. As there, the words have one n-gram, whatever is selected."""

from collections.abc import Iterator

from benchmarks.accuracy.mboshi import ENCODERS, all_text
from benchmarks.bench import Bench
from ssa.reports.tables import Table


def measure(bench: Bench) -> Iterator[Table]:
    parts = f"data={bench.corpora / 'mboshi/train'}", f"test={bench.corpora / 'mboshi/test'}", f"lm={all_text(bench)}"
    protocol = "target=training", "initial_share=0.02", "blocks=2", "seconds=1200", "recipe.priors=false"
    sweep = "-m", "criterion=random,balanced,kld", "seed=0,1,2,3,4"
    return bench.sweep("active-training", "*.csv", "select", *sweep, *parts, *protocol, f"encoder={ENCODERS[1]}")

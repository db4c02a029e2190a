"""Thirty minutes of a mixed corpus that match a sample, against ninety at random."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import ssa
from benchmarks.accuracy.seeds import SEEDS, lead, simulated
from benchmarks.bench import Bench, Row

_MIXED = ("librispeech/train", "speechocean/reference", "an4")


def measure(bench: Bench) -> Iterator[Row]:
    """Phone error on each speaker's last five utterances; the others are the sample. `seed=` also seeds training."""
    parts = {name: ssa.read_corpus(bench.corpora / name, training=True).utterances for name in _MIXED}
    pool = bench.table("mixed", (replace(u, speaker=f"{n[:3]}-{u.speaker}") for n, own in parts.items() for u in own))
    keys = "target=training", f"pool={pool}", "test=5", "encoder=whisper-base", "lexicon=english", "recipe.priors=false"
    for name in ("speechocean/target", "librispeech/dev"):
        data = f"data={bench.corpora / name}"
        chance = simulated(bench, "mixed-random", *keys, data, "criterion=random", "seconds=5400")
        ours = simulated(bench, "mixed-match", *keys, data, "criterion=match", "seconds=1800")
        rows = (bench.out / f"mixed-match-{SEEDS[0]}/selection.csv").read_text().splitlines()[1:]
        sources = dict(Counter(row[:3] for row in rows))
        rates = f"{ours.mean('error_rate'):.1f}% against {chance.mean('error_rate'):.1f}%"
        yield Row(f"match {name}", ours.jobs[0]["wall"], f"{rates}, a lead of {lead(ours, chance)}; from {sources}")

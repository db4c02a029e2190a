"""Selection from large pools. The sentences are random walks over the word pairs of the language model."""

from collections.abc import Iterator

import numpy as np

import ssa
from benchmarks.bench import Bench, Row
from ssa.graphs.language_models import load_grammar
from ssa.storage.files import write_lines


def sentences(bench: Bench, model: ssa.Model, count: int) -> list[str]:
    grammar = load_grammar(model, bench.corpora / "librispeech/lm.arpa.gz")
    chance = np.random.default_rng(0)
    source, target, token, weight = grammar.arcs[grammar.arcs[:, 0].argsort(kind="stable")].T
    mass = np.append(0, np.exp(weight).cumsum())
    firsts = source.searchsorted(np.arange(source.max() + 2))
    states, steps = np.zeros(count, int), []
    for _ in range(26):
        arcs = mass.searchsorted(chance.uniform(mass[firsts[states]], mass[firsts[states + 1]]), "right") - 1
        states = target[arcs].astype(int)
        steps.append(token[arcs].astype(int))
    rows = zip(np.stack(steps, 1).tolist(), chance.integers(6, 27, count))
    return [
        " ".join(grammar.tokens[word] for word in row[:length] if word >= 0).capitalize() + "." for row, length in rows
    ]


def measure(bench: Bench) -> Iterator[Row]:
    texts = sentences(bench, bench.model("mono"), 1_000_000)
    dev = bench.corpora / "librispeech/dev"
    keys = "select", f"model={bench.out / 'mono'}", f"data={dev}", f"pool={bench.out / 'pool.txt'}"
    write_lines(bench.out / "pool.txt", texts)
    done = bench.command("twenty", *keys, "speakers=1089", "size=20", "criterion=gain")
    yield Row("20 of 1,000,000 sentences, from raw text", done["wall"], f"{done['gigabytes']:.2f} GB")

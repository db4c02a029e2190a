"""How soon a trigram of ten million n-grams is ready to decode with: the first time, and after that."""

import shutil
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import ssa
from benchmarks.bench import Bench, Row
from ssa.text import sphinx_english
from ssa.text.lm.ngram_arrays import Level

_SIZE = 10_000_000


def _enlarged() -> tuple[list[str], list[Level]]:
    """CMU Sphinx's trigram, with all the dictionary's words and with random trigrams. Only its size is realistic."""
    words, (ones, twos, threes) = sphinx_english.trigram()
    words, chance = [*words, *sorted(sphinx_english.pronunciations().keys() - set(words))], np.random.default_rng(0)
    ones = ones.joined(Level.bare(np.arange(len(ones.grams), len(words))[:, None], -20))
    histories = twos.grams[twos.grams[:, 1] != words.index("</s>")]
    drawn = np.column_stack([chance.choice(histories, _SIZE), chance.choice(twos.grams[:, 1], _SIZE)])
    threes = threes.joined(Level.bare(drawn, -9))
    keys = threes.grams @ len(words) ** np.arange(2, -1, -1)
    kept = np.sort(np.unique(keys, return_index=True)[1])[: _SIZE - len(ones.grams) - len(twos.grams)]
    return words, [ones, twos, Level(*(field[kept] for field in threes))]


def _write_arpa(path: Path) -> None:
    words, levels = _enlarged()
    with path.open("w", encoding="utf-8") as file:
        file.writelines(["\\data\\\n", *(f"ngram {n}={len(level.grams)}\n" for n, level in enumerate(levels, 1))])
        for order, (grams, chances, backoffs) in enumerate(levels, 1):
            columns = (
                (chances / np.log(10)).tolist(),
                *np.array(words, object)[grams].T,
                (backoffs / np.log(10)).tolist(),
            )
            line = "{:.5f}\t" + " ".join(["{}"] * order) + "\t{:.5f}" * (order < len(levels)) + "\n"
            file.write(f"\n\\{order}-grams:\n")
            file.writelines(map(line.format, *columns))
        file.write("\n\\end\\\n")


def measure(bench: Bench) -> Iterator[Row]:
    if not (lm := bench.out / "large.arpa").exists():
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # or the commands would inherit its peak memory
            pool.submit(_write_arpa, lm).result()
    sentence = bench.table("one-sentence", ssa.read_corpus(bench.corpora / "librispeech/dev").utterances[:1])
    shutil.rmtree(cache := bench.out / "empty-cache", ignore_errors=True)
    for when in ("first", "second"):
        run = bench.command(f"large-lm-{when}", "decode", f"data={sentence}", f"lm={lm}", f"cache={cache}")
        result = f"the whole command: {run['wall']:.0f} s, {run['gigabytes']:.1f} GB"
        yield Row(f"ready to decode, the {when} time", run["graph_seconds"], result)

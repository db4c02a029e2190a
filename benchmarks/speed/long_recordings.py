"""How the cost of aligning grows with a faulty recording's length. Times are of the CPU, for the whole command."""

from collections.abc import Iterator

from benchmarks.accuracy.chapters import as_corpus, end_to_end, read_chapters, with_faults
from benchmarks.bench import Bench, Row

HOURS = 3.0


def measure(bench: Bench) -> Iterator[Row]:
    chapters = with_faults(read_chapters(bench.corpora / "librispeech/dev", bench.out))
    bench.model("sat")
    for hours in (HOURS / 10, HOURS):
        name = f"{hours:g}-hours"
        corpus = as_corpus([end_to_end(chapters, 3600 * hours, bench.out / f"{name}.wav")], bench.out / name)
        run = bench.command(f"{name}-aligned", "align", f"model={bench.out / 'sat'}", f"data={corpus}")
        result = f"{run['gigabytes']:.2f} GB; {run['words']} words, {run['unsaid_words']} unsaid, {run['gaps']} gaps"
        yield Row(f"align one recording of {hours:g} h", run["cpu"], result)

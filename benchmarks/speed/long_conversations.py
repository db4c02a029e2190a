"""The peak memory of `ssa transcribe` on 18 minutes and on three hours, with `english`."""

from collections.abc import Iterator

import soundfile

from benchmarks.accuracy.speakers import RATE, conversation
from benchmarks.bench import Bench
from ssa.reports.tables import Table


def measure(bench: Bench) -> Iterator[Table]:
    audio, _ = conversation(bench, 2, 4, 18)
    sentence, rows = next((bench.corpora / "librispeech/dev").rglob("*.opus")), []
    bench.command("one-sentence", "transcribe", f"data={sentence}")  # or building the graph would be the first peak
    for repeats in (1, 10):
        with soundfile.SoundFile(path := bench.out / f"repeated-{repeats}.wav", "w", RATE, 1) as file:
            for _ in range(repeats):
                file.write(soundfile.read(audio, dtype="int16")[0])
        found = bench.command(path.stem, "transcribe", f"data={path}", "model=english")
        rows.append([soundfile.info(path).duration / 60, found["speakers"], found["cpu"], found["gigabytes"]])
    yield Table("Long conversations", ["minutes", "speakers", "processor s", "peak GB"], rows)

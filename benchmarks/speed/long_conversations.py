"""The peak memory of `ssa transcribe` on 18 minutes and on three hours, with monophones and their own words."""

from collections.abc import Iterator

import soundfile

from benchmarks.accuracy.speakers import RATE, conversation
from benchmarks.bench import Bench
from ssa.reports.tables import Table


def measure(bench: Bench) -> Iterator[Table]:
    (audio, _), model = conversation(bench, 2, 4, 18), bench.out / "conversation-model"
    # Not in this process, whose peak memory would count as that of its children.
    bench.command(model.name, "train", f"data={bench.sample('librispeech/dev', 10)}", "lexicon=english")
    rows = []
    for repeats in (1, 10):
        with soundfile.SoundFile(path := bench.out / f"repeated-{repeats}.wav", "w", RATE, 1) as file:
            for _ in range(repeats):
                file.write(soundfile.read(audio, dtype="int16")[0])
        found = bench.command(path.stem, "transcribe", f"data={path}", f"model={model}")
        rows.append([soundfile.info(path).duration / 60, found["speakers"], found["cpu"], found["gigabytes"]])
    yield Table("Long conversations", ["minutes", "speakers", "processor s", "peak GB"], rows)

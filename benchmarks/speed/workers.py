"""`ssa transcribe` of four conversations by one process, and by two of which one is killed before they start again."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.accuracy.speakers import conversation
from benchmarks.bench import Bench, Row, timed

_TORCHRUN = sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2", "--standalone", "-m", "ssa"


def _kill_one_at_work(command: list[str], cache: Path) -> None:
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as job:
        while job.poll() is None and len(list(cache.glob("encodings/*/*.json"))) < 4:
            time.sleep(0.1)
        os.kill(int(Path(f"/proc/{job.pid}/task/{job.pid}/children").read_text().split()[-1]), signal.SIGKILL)


def measure(bench: Bench) -> Iterator[Row]:
    (archive := bench.out / "archive").mkdir(exist_ok=True)
    for audio in (conversation(bench, seed, 2, 3)[0] for seed in range(4)):
        (archive / audio.name).write_bytes(audio.read_bytes())
    with tempfile.TemporaryDirectory() as cache:
        alone = bench.command("alone", "transcribe", f"data={archive}", f"cache={cache}")
    yield Row("one process", alone["wall"])
    with tempfile.TemporaryDirectory() as cache:
        keys = f"data={archive}", f"cache={cache}", f"out={bench.out / 'together'}", "overwrite=true"
        command = [*_TORCHRUN, "transcribe", *keys]
        yield Row("two, until one is killed", timed(lambda: _kill_one_at_work(command, Path(cache)), 1)[0])
        seconds = timed(lambda: subprocess.run(command, check=True, capture_output=True), 1)[0]
    one, two = ((bench.out / name / "words.csv").read_text("utf-8").splitlines() for name in ("alone", "together"))
    yield Row("two again", seconds, f"{len(set(one) ^ set(two))} of {len(one)} lines of words.csv differ")

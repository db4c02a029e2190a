"""From `ssa studio` on an hour of new audio: until the page lists the recording, has turns, and has a first draft.

The model's search graph and the kernels are in the cache, as they are from the second use of a model on.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

import ssa
from benchmarks.bench import Bench
from ssa.reports.tables import Table

HOUR = 3600 * 16_000  # samples
Answer = dict[str, Any]
MOMENTS: dict[str, Callable[[Answer], object]] = {
    "the page lists the recording": lambda answer: answer["recordings"],
    "it has turns to transcribe": lambda answer: answer["recordings"][0]["turns"],
    "the first draft is there": lambda answer: any(s["draft"] for s in answer["state"]["correcting"]["stretches"]),
}


def _write_hour(bench: Bench, path: Path) -> None:
    """Of four voices in turn."""
    voices = list(ssa.read_corpus(bench.corpora / "librispeech/dev").speakers.values())[:4]
    sentences = [
        soundfile.read(u.file, dtype="float32")[0] for turn in zip(*(own[:10] for own in voices)) for u in turn
    ]
    shutil.rmtree(path.parent, ignore_errors=True)
    path.parent.mkdir()
    soundfile.write(path, np.resize(np.concatenate(sentences), HOUR), 16_000)


def _processor_seconds(process: int) -> float | None:
    """Only Linux tells."""
    if not (path := Path(f"/proc/{process}/stat")).exists():
        return None
    return sum(map(int, path.read_text().rpartition(")")[2].split()[11:13])) / os.sysconf("SC_CLK_TCK")


def _waits(folder: Path, out: Path) -> Iterator[list[object]]:
    command = [sys.executable, "-m", "ssa", "studio", f"data={folder}", f"out={out}", "browser=false", "port=0"]
    began, direct = time.perf_counter(), urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            address = next(filter(None, (re.search(r"http://\S+", line) for line in process.stdout or ())))[0]
            direct.open(address).read()
            for moment, has_come in MOMENTS.items():
                while not has_come(json.load(direct.open(address.replace("?token=", "") + "/overview"))):
                    time.sleep(0.2)
                yield [moment, time.perf_counter() - began, _processor_seconds(process.pid)]
        finally:
            process.send_signal(signal.SIGKILL)


def measure(bench: Bench) -> Iterator[Table]:
    for _ in range(2):  # the first fills the cache
        _write_hour(bench, bench.out / "studio-hour/talk.wav")
        rows = list(_waits(bench.out / "studio-hour", bench.out / "studio"))
    yield Table("The studio on an hour of new audio", ["until", "seconds", "processor seconds"], rows)

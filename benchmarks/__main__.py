"""python -m benchmarks CORPORA OUT [NAME ...]"""

import os
import sys
from importlib import import_module
from pathlib import Path

NAMES = ("recipes", "kaldi", "sphinx", "front_end", "scale", "selection", "adaptation", "gpu")
NAMES += ("release", "start_up", "device_work")
NAMES += ("new_language", "other_encoders", "encoder_speed", "fine_tuning", "english", "learners")
NAMES += ("faults", "boundaries", "long_recordings", "long_training")
NAMES += ("ready_recognition", "large_lm", "other_language", "votes")
NAMES += ("untranscribed", "corrections", "matching", "reading", "enrolment")


def main(corpora: str, out: str, *names: str) -> None:
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    from benchmarks.bench import Bench
    from ssa.reports.tables import Table
    from ssa.runs.terminal import show

    bench = Bench(Path(corpora).resolve(), Path(out).resolve())
    bench.out.mkdir(parents=True, exist_ok=True)
    for name in names or NAMES:
        rows = [
            [*row, row.peer_seconds and row.peer_seconds / row.seconds]
            for row in import_module(f"benchmarks.{name}").measure(bench)
        ]
        table = Table(name, ["task", "seconds", "result", "peer", "its seconds", "its result", "times as fast"], rows)
        show(table)
        table.write_csv(bench.out / f"{name}.csv")


if __name__ == "__main__":
    main(*sys.argv[1:])

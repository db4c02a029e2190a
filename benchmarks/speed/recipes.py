"""Whole commands, from cached features, against times stated for Kaldi on the same files and a like machine."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench, Row, area_under_roc
from ssa.scoring.edits import matches
from ssa.storage.files import default_cache
from ssa.text.reading import read_keyed, read_lines

STATED = "Kaldi, stated"


def confidence_auc(run: Path) -> float:
    """The area under the ROC curve for right against wrong words."""
    recognized: dict[str, list[tuple[str, float]]] = {}
    for _, line in read_lines(run / "hyp.ctm"):
        name, _, _, _, word, confidence = line.split()
        recognized.setdefault(name, []).append((word, float(confidence)))
    groups: tuple[list[float], list[float]] = ([], [])
    for name, text in read_keyed(run / "ref.txt").items():
        right = {j for _, j in matches(text.split(), [word for word, _ in recognized.get(name, [])])}
        for j, (_, confidence) in enumerate(recognized.get(name, [])):
            groups[j not in right].append(confidence)
    return area_under_roc(*groups)


def measure(bench: Bench) -> Iterator[Row]:
    dev = f"data={bench.corpora / 'librispeech/dev'}"
    bench.speech("librispeech/dev")
    trained = bench.train("mono")
    decoded = bench.command("mono-dev", "decode", f"model={bench.out / 'mono'}", dev, "lm=phones")
    yield Row(
        "train mono, 5.3 h",
        trained["wall"],
        f"{trained['gigabytes']:.2f} GB; phone accuracy {decoded['accuracy']:.2f}%",
    )
    trained = bench.train("sat")
    yield Row("train sat, 5.3 h", trained["wall"], f"{trained['gigabytes']:.2f} GB", STATED, 982.0)
    shutil.rmtree(default_cache() / "graphs", ignore_errors=True)
    decoded = bench.command("sat-dev", "decode", f"model={bench.out / 'sat'}", dev)
    yield Row("build its word graph", decoded["graph_seconds"], "", STATED, 26.0)
    result = (
        f"{decoded['error_rate']:.2f}% word error; confidence AUC {confidence_auc(bench.out / 'sat-dev'):.3f}; "
        f"{decoded['gigabytes']:.2f} GB"
    )
    yield Row("decode 2.7 h in two passes", decoded["search_seconds"], result, STATED, 1418.0, "31.98%")

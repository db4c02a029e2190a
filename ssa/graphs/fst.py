"""kaldifst's transducers, to and from arrays, by way of OpenFst's binary format."""

import struct
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_STATE = np.dtype(
    [("cost", "f4"), ("begin", "u4"), ("count", "u4"), ("input_epsilons", "u4"), ("output_epsilons", "u4")]
)
_ARC = np.dtype([("input", "i4"), ("output", "i4"), ("cost", "f4"), ("target", "i4")])
Fst = Any


class FstArrays(NamedTuple):
    start: int
    states: np.ndarray  # _STATE; the cost is that of ending there
    arcs: np.ndarray  # _ARC, by source


def make_fst(arcs: np.ndarray | list[tuple[int, int, int, int, float]], finals: Mapping[int, float]) -> Fst:
    """From rows of source, target, input, output and log weight. Paths start in state 0."""
    import kaldifst

    rows = np.asarray(arcs, float)
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    labels = rows[:, :4].astype(int).T.tolist()
    lines = list(map("{} {} {} {} {:.7g}".format, *labels, (-rows[:, 4]).tolist()))
    return kaldifst.compile("\n".join([*lines, *(f"{state} {-weight:.7g}" for state, weight in finals.items())]))


def to_arrays(fst: Fst) -> FstArrays:
    import kaldifst

    with tempfile.TemporaryDirectory() as folder:
        if not kaldifst.StdConstFst(fst).write(f"{folder}/fst"):
            raise OSError(f"Cannot write a graph to {folder}. Free some space there, or set TMPDIR.")
        data = Path(folder, "fst").read_bytes()
    head = 4 + (4 + len("const")) + (4 + len("standard")) + 4 + 4 + 8  # magic, types, version, flags, properties
    start, states, arcs = struct.unpack_from("qqq", data, head)
    assert len(data) == head + 24 + states * _STATE.itemsize + arcs * _ARC.itemsize, "OpenFst changed its format"
    first_arc = len(data) - arcs * _ARC.itemsize
    return FstArrays(start, np.frombuffer(data, _STATE, states, head + 24), np.frombuffer(data, _ARC, arcs, first_arc))

"""Weighted transducers as arrays. kaldifst composes and determinises them, by way of OpenFst's binary format."""

import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ssa.storage.narrow_paths import scratch_file

DELTA = 1e-4  # weights this close count as equal
# A file has a header, then for each state its cost and its number of arcs, in three words, and its arcs, in four each.
_HEADER = struct.Struct("=ii6si8siiQqqq")  # the fields below, then properties, the start, and counts of states and arcs
_FORMAT = 2125659606, 6, b"vector", 8, b"standard", 2, 0  # a magic number, two types, the version and flags
_EXPANDED_AND_MUTABLE = 3


class Arcs(NamedTuple):
    sources: np.ndarray
    targets: np.ndarray
    inputs: np.ndarray
    outputs: np.ndarray
    weights: np.ndarray  # log weights

    @classmethod
    def joined(cls, *parts: "Arcs", kind: type = np.int32) -> "Arcs":
        *numbers, weights = zip(*parts)
        return cls._make(
            [*(np.concatenate(field, dtype=kind) for field in numbers), np.concatenate(weights, dtype="f4")]
        )

    def where(self, chosen: np.ndarray) -> "Arcs":
        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return Arcs(*(field.take(places) for field in self))


class Fst(NamedTuple):
    """Paths start in state 0."""

    arcs: Arcs  # by source
    final: np.ndarray  # (states,) log weights

    @classmethod
    def of(cls, arcs: Arcs, final: np.ndarray) -> "Fst":
        """From arcs in any order."""
        return cls(arcs.where(np.argsort(arcs.sources, kind="stable")), final)

    @classmethod
    def from_rows(cls, rows: np.ndarray | list[tuple[int, int, int, int, float]], finals: Mapping[int, float]) -> "Fst":
        """A row has the fields of `Arcs`."""
        columns = np.asarray(rows, float).T
        final = np.full(max([int(columns[:2].max(initial=0)), *finals]) + 1, -np.inf)
        final[list(finals)] = list(finals.values())
        return cls.of(Arcs._make([*columns[:4].astype(np.int32), columns[4]]), final)

    @property
    def offsets(self) -> np.ndarray:
        """The arcs out of state s are offsets[s]:offsets[s + 1]."""
        return np.append(0, np.bincount(self.arcs.sources, minlength=len(self.final)).cumsum())


def _places(sources: np.ndarray) -> np.ndarray:
    """The first word of each arc in the file."""
    return 4 * np.arange(len(sources)) + 3 * (sources + 1)


def _to_kaldi(fst: Fst) -> Any:
    import kaldifst

    (sources, targets, inputs, outputs, weights), offsets, count = fst.arcs, fst.offsets, len(fst.final)
    words = np.zeros(3 * count + 4 * len(sources), np.int32)
    heads, places = 3 * np.arange(count) + 4 * offsets[:-1], _places(sources)
    words[heads], words[heads + 1] = (-fst.final).astype(np.float32).view(np.int32), np.diff(offsets)
    for n, field in enumerate((inputs, outputs, (-weights).astype(np.float32).view(np.int32), targets)):
        words[n:][places] = field
    with scratch_file() as (path, name):
        path.write_bytes(_HEADER.pack(*_FORMAT, _EXPANDED_AND_MUTABLE, 0, count, 0) + words.tobytes())
        return kaldifst.StdVectorFst.read(name)


def _from_kaldi(fst: Any) -> Fst:
    with scratch_file() as (path, name):
        if not fst.write(name):
            raise OSError(f"Cannot write a graph to {path.parent}. Free some space there, or set TMPDIR.")
        data = path.read_bytes()
    *kind, _, start, count, _ = _HEADER.unpack_from(data)
    assert tuple(kind) == _FORMAT and start <= 0, "OpenFst changed its format"
    words, firsts = np.frombuffer(data, np.int32, offset=_HEADER.size).copy(), [0]
    numbers = words.data
    for _ in range(count):
        firsts.append(firsts[-1] + 3 + 4 * numbers[firsts[-1] + 1])
    heads = np.array(firsts[:-1], int)
    places = _places(sources := np.repeat(np.arange(count, dtype=np.int32), words[heads + 1]))
    inputs, outputs, costs, targets = (words[n:].take(places) for n in range(4))
    return Fst(Arcs(sources, targets, inputs, outputs, -costs.view(np.float32)), -words[heads].view(np.float32))


def determinized(fst: Fst, composed_with: Fst | None = None) -> Fst:
    """In the log semiring, where weights move toward the start as far as they can: the search sees them early."""
    import kaldifst

    machine = _to_kaldi(fst)
    if composed_with is not None:
        kaldifst.arcsort(machine, "olabel")
        kaldifst.arcsort(second := _to_kaldi(composed_with), "ilabel")
        machine = kaldifst.StdVectorFst(kaldifst.compose(machine, second))
    kaldifst.determinize_star(machine, delta=DELTA, use_log=True)
    return _from_kaldi(machine)

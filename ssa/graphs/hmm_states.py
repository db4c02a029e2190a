"""From a transducer of phones to one of tied states: the C and the H of H ∘ C ∘ L ∘ G.

It is determinised while each arc is still a whole HMM, which is a third of the work. Spelling those out as a tree of
their states keeps it deterministic.
"""

import math

import numpy as np

from ssa.acoustic.phones import FILLERS, SILENT, PhoneSet
from ssa.acoustic.tying import Tying
from ssa.graphs.fst import Arcs, Fst, determinized
from ssa.graphs.minimizing import hashed, minimized
from ssa.kernels.lattice import INSIDE

Unit = tuple[int, int, int]  # phone, tag, mark


def _arcs_out_of(fst: Fst, states: np.ndarray) -> Arcs:
    """With each one's place in `states` as its source."""
    offsets = fst.offsets
    sizes = np.diff(offsets)[states]
    chosen = np.repeat(offsets[states] - (sizes.cumsum() - sizes), sizes) + np.arange(sizes.sum())
    return fst.arcs.where(chosen)._replace(sources=np.repeat(np.arange(len(states), dtype=np.int32), sizes))


def _in_context(fst: Fst, phone_of: np.ndarray, phones: int) -> tuple[Fst, np.ndarray]:
    """Hold each unit back until the next is known. Also returns the old state and the held unit of each new one.

    An input becomes the number of its window (left phone, unit, right phone). Symbols are negated, and -1 starts.
    """
    units = len(phone_of)
    span, parts = phones * units, []  # a state's key is that of (old state, left phone, held unit)
    keys = fresh = np.array([SILENT * units])
    while len(fresh):
        arcs = _arcs_out_of(fst, fresh // span)
        sources, is_unit = fresh[arcs.sources], (arcs.inputs > 0) & (arcs.inputs < units)
        context, held = sources % span, sources % units
        windows = np.where(held > 0, context * phones + phone_of[arcs.inputs * is_unit], -1)
        targets = arcs.targets.astype(np.int64) * span + np.where(
            is_unit, phone_of[held] * units + arcs.inputs, context
        )
        parts.append(Arcs(sources, targets, np.where(is_unit, windows, -arcs.inputs), arcs.outputs, arcs.weights))
        reached = np.sort(targets)
        fresh = np.setdiff1d(reached[np.diff(reached, prepend=-1) > 0], keys, assume_unique=True)
        keys = np.sort(np.concatenate([keys, fresh]))
    ending = keys[np.isfinite(fst.final[keys // span])]
    windows = np.where(ending % units > 0, ending % span * phones + SILENT, -1)
    parts.append(Arcs(ending, np.full_like(ending, keys[-1] + 1), windows, 0 * ending, fst.final[ending // span]))
    arcs = Arcs.joined(*parts, kind=np.int64)
    arcs = arcs._replace(sources=keys.searchsorted(arcs.sources), targets=keys.searchsorted(arcs.targets))
    kinds = np.append(keys // span * units + keys % units, -1)
    return Fst.of(arcs, np.append(np.full(len(keys), -np.inf), 0.0)), kinds


def _hmms(tying: Tying, units: np.ndarray, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct HMMs, as rows of a phone and the input of each state; and the row of each window."""
    phones, (distinct, places) = tying.phones, np.unique(windows, return_inverse=True)
    left, unit, right = np.unravel_index(distinct, (len(phones.names), len(units), len(phones.names)))
    phone, tag, mark = units[unit].T
    sizes = np.where(phone < FILLERS, phones.silence_states, phones.phone_states)
    states = (np.minimum(state, sizes - 1) for state in range(max(phones.silence_states, phones.phone_states)))
    inputs = [1 + 3 * tying(np.stack([phone, state, left, right, tag], 1)) for state in states]
    columns = phone, inputs[0] + mark, *inputs[1:]
    _, firsts, rows = np.unique(hashed(*columns), return_index=True, return_inverse=True)
    order = np.lexsort(
        [column[firsts] for column in reversed(columns)]
    )  # determinised arcs then come in the order of a tree
    return np.stack(columns, 1)[firsts[order]], order.argsort()[rows][places]


def _branched(arcs: Arcs, inputs: np.ndarray, free: int) -> tuple[Arcs, Arcs]:
    """Neighbours that share a source and these next `inputs` go together to a new state. Returns those, and the rest.

    The shared arc takes the sum of their weights, and their output if they agree on it.
    """
    keys = arcs.sources.astype(np.int64) << 32 | inputs
    is_first = np.diff(keys, prepend=-1) != 0
    firsts, group = np.flatnonzero(is_first), is_first.cumsum() - 1
    weights = np.maximum.reduceat(arcs.weights, firsts)
    weights = weights + np.log(np.bincount(group, np.exp(arcs.weights - weights[group], dtype=float)))
    outputs = arcs.outputs[firsts] * np.logical_and.reduceat(arcs.outputs == arcs.outputs[firsts][group], firsts)
    shared = Arcs(arcs.sources[firsts], free + np.arange(len(firsts)), inputs[firsts], outputs, weights)
    rest = Arcs(free + group, arcs.targets, arcs.inputs, arcs.outputs - outputs[group], arcs.weights - weights[group])
    return shared, rest


def _of_fillers(arcs: Arcs, hmms: np.ndarray, phones: PhoneSet, free: int) -> list[Arcs]:
    """Each arc gets a copy of the HMM, whose moves may also go back."""
    inner = phones.silence_states - 1
    places = [*(free + inner * np.arange(len(arcs.inputs)) + state for state in range(inner)), arcs.targets]
    inputs, nothing = hmms[arcs.inputs, 1:].T, 0 * arcs.outputs
    moves = (
        Arcs(places[a], places[b], inputs[b], nothing, nothing + weight) for a, b, weight in phones.arcs_of(SILENT)
    )
    return [arcs._replace(targets=places[0], inputs=inputs[0]), *moves]


def _spelled_out(fst: Fst, hmms: np.ndarray, phones: PhoneSet) -> Fst:
    """Inputs from 1 are rows of `hmms`. The symbols after those have done their work, and become 0."""
    rows, free = fst.arcs._replace(inputs=fst.arcs.inputs - 1), len(fst.final)
    symbols = rows.where(is_symbol := (rows.inputs < 0) | (rows.inputs >= len(hmms)))
    rows = rows.where(~is_symbol)
    fillers, spoken = rows.where(is_filler := hmms[rows.inputs, 0] < FILLERS), rows.where(~is_filler)
    parts = [symbols._replace(inputs=0 * symbols.inputs), *_of_fillers(fillers, hmms, phones, free)]
    free += (phones.silence_states - 1) * len(fillers.inputs)
    for state in range(1, phones.phone_states if len(spoken.inputs) else 0):
        shared, spoken = _branched(spoken, hmms[spoken.inputs, state], free)
        parts, free = [*parts, shared], free + len(shared.inputs)
        if phones.skip:
            parts.append(spoken._replace(inputs=0 * spoken.inputs, weights=spoken.weights + math.log(phones.skip)))
    parts.append(spoken._replace(inputs=hmms[spoken.inputs, phones.phone_states]))
    final = np.pad(fst.final, (0, free - len(fst.final)), constant_values=-np.inf)
    return minimized(Fst.of(Arcs.joined(*parts), final), np.minimum(np.arange(free), len(fst.final)))


def of_tied_states(fst: Fst, units: list[Unit], tying: Tying) -> Fst:
    """The inputs of `fst` are its `units`, numbered from 1, and then disambiguation symbols."""
    table, phones, kinds = np.array([(SILENT, 0, INSIDE), *units]), len(tying.phones.names), None
    if tying.uses_neighbours:
        fst, kinds = _in_context(fst, table[:, 0], phones)
        inputs = fst.arcs.inputs
    else:
        inputs = np.where(fst.arcs.inputs < len(table), fst.arcs.inputs * phones, -fst.arcs.inputs)
    hmms, rows = _hmms(tying, table, inputs[inputs > 0])
    numbers = np.where(inputs < 0, len(hmms) - inputs, 0)
    numbers[inputs > 0] = rows + 1
    fst = minimized(Fst(fst.arcs._replace(inputs=numbers), fst.final), kinds)
    return _spelled_out(minimized(determinized(fst)), hmms, tying.phones)

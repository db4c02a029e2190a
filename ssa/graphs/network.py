"""The decoder's network: built from a transducer, cached on disk, and spelled out as a `Graph`."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import torch

from ssa import events
from ssa.acoustic.tying import Tying
from ssa.errors import InputError
from ssa.graphs.compiling import compile_fst, spell
from ssa.graphs.fst import Fst
from ssa.graphs.grammar import Grammar
from ssa.kernels.lattice import ARC, NODE, Network
from ssa.kernels.types import Graph
from ssa.storage.cache import Cached
from ssa.storage.tensors import Stored
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.orthography.words import UNKNOWN

_SLOW = 20_000  # pronunciations
log = logging.getLogger(__name__)


def _from_fst(fst: Fst) -> Network:
    """A node for each state and each label that enters it, so that the node can carry that label's self-loop."""
    inputs, offsets = fst.arcs.inputs, fst.offsets
    width = int(inputs.max()) + 1
    entering = np.append(fst.arcs.targets.astype(np.int64) * width + inputs, -1)
    keys, targets = np.unique(entering, return_inverse=True)  # the start node comes first
    state, label = np.divmod(keys.clip(0), width)
    arcs = np.empty(len(inputs), ARC)
    arcs["target"], arcs["state"] = targets[:-1], (inputs - 1) // 3
    arcs["word"], arcs["weight"] = fst.arcs.outputs - 1, fst.arcs.weights

    sources, onward = fst.arcs.sources[inputs == 0], fst.arcs.targets[inputs == 0]
    depth = np.zeros(len(fst.final), np.int32)
    while (depth[onward] <= depth[sources]).any():
        np.maximum.at(depth, onward, depth[sources] + 1)

    nodes = np.empty(len(keys), NODE)
    nodes["begin"], nodes["end"] = offsets[state], offsets[state + 1]
    nodes["depth"] = np.where((label == 0) & (keys >= 0), depth[state], 0)
    marks = np.where(label > 0, (label - 1) % 3, 0).astype(np.int8)
    return Network(nodes, arcs, fst.final[state].astype(np.float32), marks, 0, int(depth.max()))


def _built(grammar: Grammar, tying: Tying, lexicon: Lexicon) -> Stored:
    """With the words that could not be pronounced."""
    covering = lexicon
    if grammar.unit == "word":
        with events.collected():
            covering = lexicon.covering(grammar.tokens)
    unpronounced = sorted({*grammar.tokens} - covering.entries.keys() - {UNKNOWN}) if grammar.unit == "word" else []
    if not (spellings := spell(grammar, tying, covering)):
        raise InputError("No word of the language model has a pronunciation. Check lm=, lexicon= and language=.")
    if len(spellings) > _SLOW:
        log.info("Building a search graph of %d words. It is cached for the next time.", len(grammar.tokens))
    fst = compile_fst(grammar, spellings, tying)
    if not len(fst.arcs.inputs):
        raise InputError("The language model allows no sentence that can be pronounced. Check lm= and lexicon=.")
    network = _from_fst(fst)
    arrays = network._asdict() | {"nodes": network.nodes.view(np.int32), "arcs": network.arcs.view(np.int32)}
    description = {name: arrays.pop(name) for name in ("start", "depth")} | {"unpronounced": unpronounced}
    return Stored(description, {name: torch.from_numpy(array) for name, array in arrays.items()})


def build_network(grammar: Grammar, tying: Tying, lexicon: Lexicon, cache: Path | None = None) -> Network:
    """Words that the lexicon lacks get made-up pronunciations."""
    trees = [getattr(tying, name).tobytes() for name in Tying.ARRAYS]
    sentences = grammar.unit, grammar.tokens, grammar.arcs.tobytes(), grammar.finals
    cached = Cached(cache, "graphs", *sentences, lexicon.as_bytes, tying.phones.to_json(), *trees)
    description, tensors = cached.get(lambda: _built(grammar, tying, lexicon))
    lexicon.report_unpronounced(description.pop("unpronounced"))
    arrays: dict[str, Any] = {name: tensor.numpy() for name, tensor in tensors.items()}
    return Network(arrays.pop("nodes").view(NODE), arrays.pop("arcs").view(ARC), **arrays, **description)


def as_graph(network: Network) -> Graph:
    """The same paths with no null nodes and no words, for forward-backward. Suits small networks."""
    (sources, arcs, states), count = network.spelled_out(), len(network.nodes)
    odds = scipy.sparse.csr_array((np.exp(arcs["weight"].astype(float)), (sources, arcs["target"])), (count, count))
    to_null, reach = odds @ scipy.sparse.diags_array(1.0 * (states < 0)), odds
    for _ in range(network.depth):
        reach = odds + to_null @ reach
    emitting = np.flatnonzero(states >= 0)
    inner = reach[emitting][:, emitting].tocoo()
    ending = np.exp(network.final.astype(float))
    with np.errstate(divide="ignore"):
        final = np.log(ending + reach @ (ending * (states < 0)))[emitting]
        start = np.log(reach[[network.start]].toarray()[0, emitting])
    return Graph.from_arcs(states[emitting], start, final, inner.row, inner.col, np.log(inner.data))

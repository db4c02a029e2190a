import itertools
import math

import numpy as np
import pytest
import torch
from toys import random_transitions

import ssa
from ssa.acoustic.phones import PhoneSet
from ssa.acoustic.tying import Tying
from ssa.graphs.fst import Fst, determinized
from ssa.graphs.grammar import Grammar
from ssa.graphs.minimizing import minimized
from ssa.graphs.network import as_graph, build_network
from ssa.graphs.transcript import TranscriptCompiler
from ssa.kernels import reference
from ssa.kernels.types import Scores
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.training.steps.contexts import ContextStatistics
from ssa.training.steps.trees import find_questions, grow_trees

WORDS = {"x": ["a b"], "y": ["a", "c b"], "z": ["b c"], "w": ["b c"], "v": ["a c"], "u": ["a b c"]}


def trees_on_noise(phones):
    around = (0, 2, 3, 4)
    spoken = itertools.product((2, 3, 4), range(phones.phone_states), around, around, range(4))
    contexts = np.array([*spoken, *((0, state, 0, 0, 0) for state in range(phones.silence_states))])
    means = np.random.default_rng(0).normal(size=(len(contexts), 2))
    sums = np.column_stack([np.ones(len(means)), means, means**2 + 0.1])
    stats, floor = ContextStatistics(contexts, sums, np.ones(len(means))), np.full(2, 0.01)
    return grow_trees(stats, phones, find_questions(stats, phones, floor, ssa.Orthography()), floor, 60, 1)


def test_a_phone_that_may_end_early_has_the_paths_that_are_counted_by_hand():
    tying = Tying.monophones(PhoneSet(("SIL", "SPN", "a", "b", "c"), 2, 1, skip=0.3))
    compiled, transitions = TranscriptCompiler(tying, Lexicon(WORDS))(["x"]), torch.zeros(tying.states, 2)
    table = torch.zeros(3, tying.states).index_fill(1, torch.tensor(0), -1e3)  # no silence
    found = reference.align(Scores(table), [3], [compiled.graph], transitions, viterbi=False)
    # a0 a1 b0 and a0 b0 b1 skip once; a0 a0 b0 and a0 b0 b0 twice. Each of two pauses is left out.
    assert found.log_likelihood.exp().item() == pytest.approx((2 * 0.3 + 2 * 0.3**2) / 4, rel=1e-4)
    assert compiled.shortest == 2


@pytest.mark.parametrize(("states", "skip"), [((3, 5), 0), ((2, 1), 0), ((1, 3), 0), ((2, 3), 0.3), ((3, 3), 0.3)])
def test_the_paths_of_a_word_list_are_those_of_each_words_own_transcript(states, skip):
    tying = trees_on_noise(PhoneSet(("SIL", "SPN", "a", "b", "c"), *states, word_positions=True, skip=skip))
    lexicon, grammar, graphs = Lexicon(WORDS), Grammar.isolated(WORDS), []
    for word in WORDS:
        graph, slots, slot_of, *_ = TranscriptCompiler(tying, lexicon)([word])
        first_pause = np.where(slots[slot_of, 0] == 0, math.log(0.8 / 0.5), math.log(0.2 / 0.5))
        graphs.append(graph._replace(start=graph.start + first_pause + grammar.arcs[0, 3]))
    graphs.append(as_graph(build_network(grammar, tying, lexicon)))
    for _ in range(5):
        table = Scores(3 * torch.randn(14, tying.states).repeat(len(graphs), 1))
        found = reference.align(table, [14] * len(graphs), graphs, random_transitions(tying.states), viterbi=False)
        torch.testing.assert_close(found.log_likelihood[-1], found.log_likelihood[:-1].logsumexp(0), atol=2e-3, rtol=0)


def test_a_cycle_that_repeats_itself_is_halved_unless_a_weight_differs():
    def cycle(last_weight):
        rows = [(n, (n + 1) % 6, 1 + n % 3, 0, last_weight if n == 5 else -1.0) for n in range(6)]
        return Fst.from_rows(rows, {0: 0.0, 3: 0.0})

    assert minimized(cycle(-1.0)).arcs.targets.tolist() == [1, 2, 0]
    assert len(minimized(cycle(-1.01)).final) == 6


def test_arcs_with_one_input_become_one_with_the_sum_of_their_chances():
    rows = [(0, 1, 1, 0, math.log(0.1)), (0, 2, 1, 0, math.log(0.3)), (1, 3, 2, 7, 0.0), (2, 3, 3, 8, 0.0)]
    arcs = determinized(Fst.from_rows(rows, {3: 0.0})).arcs
    assert (arcs.inputs.tolist(), arcs.outputs.tolist()) == ([1, 2, 3], [0, 7, 8])
    assert np.exp(arcs.weights) == pytest.approx([0.4, 0.25, 0.75], abs=1e-4)

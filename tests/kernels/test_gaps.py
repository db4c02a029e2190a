"""The search with gaps, on scores that are made by hand."""

import math

import numpy as np
import pytest
import torch

from ssa.acoustic.phones import PhoneSet
from ssa.acoustic.tying import Tying
from ssa.graphs.transcript import PAUSE, TranscriptCompiler
from ssa.graphs.with_gaps import GAP, GapGraph, Text
from ssa.kernels import reference
from ssa.kernels.cpu import gaps
from ssa.kernels.cpu.scoring import Gaussians
from ssa.kernels.types import Scores
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.orthography.words import Written

pytestmark = pytest.mark.slow

SOUNDS = "_?abcx"  # a state each: silence, garbage, and four words
TRANSITIONS = np.log(np.tile([0.6, 0.4], (len(SOUNDS), 1)))
COSTS = gaps.Costs(level=-2, highest=99, gap=4, abrupt=1, jump=3, word=0, beam=math.inf, jump_beam=math.inf)


def search(text, table, costs=COSTS):
    tying = Tying.monophones(PhoneSet(tuple(SOUNDS), 1, 1))
    compiler = TranscriptCompiler(tying, Lexicon({word: [word] for word in SOUNDS[2:]}))
    graph = GapGraph.of(Text.of([Written(word, ((word,),)) for word in text]), compiler)
    kinds = np.array([gaps.SILENCE, gaps.ANY_SOUND, *[gaps.SPOKEN] * 4], np.int8)
    states = gaps.States(Gaussians.of(Scores(table)), TRANSITIONS, kinds, np.array([0]))
    frames = gaps.Frames(table.numpy(), np.zeros(len(table), np.float32), np.zeros(len(table), bool))
    span = gaps.Span(gaps.TEXT_START, gaps.TEXT_END, graph.last_place)
    return graph, gaps.search(graph.plain.graph, graph.places, states, frames, costs, span)


@pytest.mark.parametrize("seed", range(5))
def test_with_gaps_out_of_reach_it_finds_the_viterbi_path(seed):
    table = torch.randn(30, len(SOUNDS), generator=torch.Generator().manual_seed(seed))
    graph, found = search("abcab", table, COSTS._replace(gap=1e6))
    best = reference.align(Scores(table), [30], [graph.plain.graph], torch.from_numpy(TRANSITIONS), viterbi=True)
    assert found.ended
    assert found.nodes.tolist() == best.nodes.tolist()


@pytest.mark.parametrize(
    ("text", "said", "expected"),
    [
        ("abc", "_aabb_cc", "_aabb_cc"),
        ("ac", "aa_xxx_cc", "aa_..._cc"),
        ("abbbc", "aa___cc", "aacc"),
        ("bba", "___aaaa_xx", "aaaa"),
    ],
)
def test_speech_without_text_is_a_gap_and_text_without_speech_is_passed_over(text, said, expected):
    table = torch.tensor([[0.0 if sound == frame else -20.0 for sound in SOUNDS] for frame in said])
    graph, found = search(text, table)
    path = "".join({PAUSE: "_", GAP: "."}.get(word) or text[word] for word in graph.word_of[found.nodes].tolist())
    assert "".join(sign for sign in path if sign in expected) == expected
    assert all(sign == frame for sign, frame in zip(path, said) if sign != ".")

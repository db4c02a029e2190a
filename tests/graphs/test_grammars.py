import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
import torch
from toys import all_paths, toy_model

import ssa
from ssa.graphs.grammar import BACK_OFF, Grammar
from ssa.graphs.language_models import load_grammar
from ssa.graphs.transcript import TranscriptCompiler
from ssa.text.lm.ngram import NGram

SENTENCES = [text.split() for text in ("x y z", "x y", "y y z x", "z", "x y z z", "y x")]


def walk(grammar, words):
    """The weight of a sentence, backing off only where there is no arc."""
    arcs = {(int(source), int(token)): (int(target), weight) for source, target, token, weight in grammar.arcs}
    state, total = 0, 0.0
    for token in [*map(grammar.tokens.index, words), None]:
        while (state not in grammar.finals) if token is None else (state, token) not in arcs:
            if (state, BACK_OFF) not in arcs:
                return -math.inf
            state, total = arcs[state, BACK_OFF][0], total + arcs[state, BACK_OFF][1]
        state, weight = (state, grammar.finals[state]) if token is None else arcs[state, token]
        total += weight
    return total


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_an_estimated_ngram_sums_to_one_after_every_history(order):
    model = NGram.estimate(SENTENCES, order)

    def chance(gram):
        return (
            model.probabilities[gram]
            if gram in model.probabilities
            else model.backoffs.get(gram[:-1], 0) + chance(gram[1:])
        )

    for history in [("<s>",), ("<s>", "x"), *itertools.product("xyz", repeat=3)]:
        assert sum(math.exp(chance((*history, word))) for word in ("x", "y", "z", "</s>")) == pytest.approx(1)


def test_a_grammar_weighs_sentences_as_kaldilm_does(tmp_path):
    text = NGram.estimate(SENTENCES, 3).to_arpa()
    (tmp_path / "lm.arpa").write_text(text)
    # In a process of its own: two copies of OpenFst can deadlock in one.
    code = (
        "import kaldilm; open('G.txt', 'w').write(kaldilm.arpa2fst('lm.arpa', write_symbol_table='words.txt', "
        "disambig_symbol='#0'))"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True, timeout=60)
    names = {number: word for word, number in map(str.split, (tmp_path / "words.txt").read_text().splitlines())}
    rows = [line.split() for line in (tmp_path / "G.txt").read_text().splitlines() if line]
    states = {rows[0][0]: 0}

    def state(name):
        return states.setdefault(name, len(states))

    arcs = [(state(r[0]), state(r[1]), "xyz".find(names[r[2]]), -float([*r, 0][4])) for r in rows if len(r) > 2]
    peer = Grammar("word", tuple("xyz"), np.array(arcs), {state(r[0]): -float([*r, 0][1]) for r in rows if len(r) <= 2})
    ours = Grammar.from_ngram(NGram.from_arpa(text, "lm"))
    for words in itertools.chain(*(itertools.product("xyz", repeat=size) for size in range(5))):
        assert walk(ours, words) == pytest.approx(walk(peer, words), abs=1e-3)


def test_a_syllable_grammar_allows_only_known_onsets_and_codas():
    grammar = Grammar.of_syllables([("S", "T", "AA", "P"), ("T", "IY"), ("S", "IY", "T", "S")])
    assert walk(grammar, ["S", "T", "IY", "P", "T", "AA"]) > -math.inf
    assert walk(grammar, ["P", "AA"]) == walk(grammar, ["S", "T"]) == -math.inf


def test_a_file_of_single_words_means_isolated_words_and_other_text_an_ngram(tmp_path):
    (tmp_path / "words.txt").write_text("AB\nc\n")
    (tmp_path / "text.txt").write_text("AB, c.\nc\n")
    isolated, ngram = (load_grammar(toy_model(), tmp_path / name) for name in ("words.txt", "text.txt"))
    assert walk(isolated, ["ab"]) == pytest.approx(math.log(0.5))
    assert walk(isolated, ["ab", "c"]) == -math.inf
    assert walk(ngram, ["ab", "c"]) > walk(ngram, ["c", "ab"]) > -math.inf


def test_a_transcript_graph_holds_every_variant_with_optional_pauses():
    model = toy_model()
    compiled = TranscriptCompiler(model.tying, model.lexicon)(["c", "c"])
    paths = all_paths(compiled.graph, torch.zeros(4, 5), torch.zeros(5, 2))
    said = {"".join("_?abc"[compiled.graph.states[node]] for node, _ in itertools.groupby(path)) for path in paths}
    forms = map("".join, itertools.product(["", "_"], ["c", "ca"], ["", "_"], ["c", "ca"], ["", "_"]))
    assert said == {form for form in forms if len(form) <= 4}
    assert compiled.shortest == 2


def test_an_unknown_word_is_the_garbage_phone():
    assert ssa.transcript_graphs(toy_model(), ["[laughs]"])[0].states.tolist() == [0, 1, 0]

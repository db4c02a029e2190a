import itertools
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from toys import dense, toy_model

import ssa
from ssa.acoustic.phones import PhoneSet
from ssa.acoustic.tying import Tying
from ssa.corpus.utterances import Utterance
from ssa.graphs.grammar import Grammar
from ssa.graphs.language_models import load_grammar
from ssa.graphs.large_models import LargeModel
from ssa.graphs.network import as_graph, build_network
from ssa.kernels import reference
from ssa.kernels.cpu import beam_search
from ssa.kernels.cpu.beam_search import search
from ssa.kernels.types import Scores
from ssa.search.decoding.decoder import Decoder
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.lm.arpa import read_entries
from ssa.text.lm.ngram import NGram
from ssa.text.lm.ngram_arrays import NGramArrays
from ssa.training.steps.contexts import ContextStatistics
from ssa.training.steps.trees import find_questions, grow_trees

WORDS = {"x": ["a b"], "y": ["a", "c b"], "z": ["b c"], "w": ["b c"]}  # a prefix, a variant, and homophones
ARPA = """A preamble may mention \\data\\ too.
\\data\\
ngram 1=6
ngram 2=4
ngram 3=2

\\1-grams:
-99 <s> -0.3
-0.8 </s>
-0.6 X -0.25
-0.7 Y -0.4
-0.9 Z -0.1
-1.3 W

\\2-grams:
-0.3 <s> X -0.2
-0.2 X Y -0.15
-0.3 Y Z
-0.4 Y </s>

\\3-grams:
-0.1 <s> X Y
-0.1 X Y Z
\\end\\
"""
UTTERANCE = Utterance("u", "s", Path("u.wav"))


def by_arpa(words):
    """The definition of back-off, straight from the file's text."""
    rows = [line.lower().split() for line in ARPA.splitlines() if line.startswith("-")]
    entries = {
        tuple(f for f in row[1:] if f[0] != "-"): (float(row[0]), float(row[-1]) if row[-1][0] == "-" else 0)
        for row in rows
    }

    def log10(gram):
        return entries[gram][0] if gram in entries else entries.get(gram[:-1], (0, 0))[1] + log10(gram[1:])

    tokens = ("<s>", *words, "</s>")
    return math.log(10) * sum(log10(tokens[max(0, end - 3) : end]) for end in range(2, len(tokens) + 1))


def triphones():
    """Trees grown on noise, so that they ask about everything."""
    phones = PhoneSet(("SIL", "SPN", "a", "b", "c"), 1, 1, word_positions=True)
    contexts = np.array(
        [
            (p, 0, left, right, tag)
            for p in (2, 3, 4)
            for left in (0, 2, 3, 4)
            for right in (0, 2, 3, 4)
            for tag in range(4)
        ]
    )
    contexts = np.concatenate([contexts, [[0] * 5]])
    means = np.random.default_rng(0).normal(size=(len(contexts), 2))
    sums = np.column_stack([np.ones(len(means)), means, means**2 + 0.1])
    stats, floor = ContextStatistics(contexts, sums, np.ones(len(means))), np.full(2, 0.01)
    return grow_trees(stats, phones, find_questions(stats, phones, floor, ssa.Orthography()), floor, 40, 1)


def sentences(model, table):
    """Every sentence, pronunciation and choice of pauses, with its best acoustic score and its graph weight."""
    transitions, phones, frames = model.transitions().detach().numpy(), model.tying.phones, len(table)
    for words in itertools.chain(*(itertools.product(WORDS, repeat=size) for size in range(frames + 1))):
        for variants in itertools.product(*(WORDS[word] for word in words)):
            spelled = [list(phones.symbols(tuple(variant.split()))) for variant in variants]
            for pauses in itertools.product([0, 1], repeat=len(words) + 1) if sum(map(len, spelled)) <= frames else ():
                symbols = [s for pause, word in zip(pauses, [*spelled, []]) for s in [(0, 0)] * pause + word]
                if not 0 < len(symbols) <= frames:
                    continue
                around = [0, *(phone for phone, _ in symbols), 0]
                states = model.tying(
                    np.array([(p, 0, around[i], around[i + 2], tag) for i, (p, tag) in enumerate(symbols)])
                )
                acoustic = max(
                    sum(
                        table[a:b, s].sum() + (b - a - 1) * transitions[s, 0] + transitions[s, 1]
                        for s, a, b in zip(states, (0, *cuts), (*cuts, frames))
                    )
                    for cuts in itertools.combinations(range(1, frames), len(states) - 1)
                )
                yield (
                    words,
                    acoustic,
                    by_arpa(words) + math.log(0.8 if pauses[0] else 0.2) + len(words) * math.log(0.5),
                )


def static():
    return Grammar.from_ngram(NGram.from_arpa(ARPA, "toy"))


def on_the_fly():
    return Grammar.from_large(LargeModel.of(NGramArrays.of(read_entries(ARPA, "toy"))))


def decoder_for(model, grammar=static, **settings):
    exact = {"lm_weight": 2.0, "word_penalty": -1.5, "beam": math.inf, "lattice_beam": math.inf, "max_active": 10**6}
    return Decoder(model, grammar(), ssa.SearchSettings(**exact | settings))


def lattice_of(decoder, table):
    transitions, trie = decoder.model.transitions(), decoder.trie
    return next(search(Scores(table), [len(table)], decoder.network, transitions, decoder.beams, trie))


@pytest.mark.parametrize("tying", [None, triphones()], ids=["monophones", "triphones"])
@pytest.mark.parametrize("grammar", [static, on_the_fly])
def test_an_infinite_beam_finds_the_best_path_of_enumeration_with_the_arpa_files_score(tying, grammar):
    model = toy_model(WORDS, tying=tying)
    decoder, winners = decoder_for(model, grammar), set()
    for _ in range(10):
        table = 5 * torch.randn(5, model.tying.states)
        lattice, everything = lattice_of(decoder, table), list(sentences(model, table.numpy()))
        for weight, penalty in ((2.0, -1.5), (0.5, 1.0)):  # the second by rescoring the lattice
            words, acoustic, graph = max(everything, key=lambda s: s[1] + weight * s[2] - penalty * len(s[0]))
            assert decoder.words(lattice, weight, penalty) == list(words)
            assert lattice.best_path(weight, penalty)[0] == pytest.approx(
                acoustic + weight * graph - penalty * len(words), abs=5e-3
            )
            winners.add(words)
    assert len(winners) > 4


@pytest.mark.parametrize("settings", [{}, {"beam": 12, "lattice_beam": 5, "max_active": 10}])
def test_lattice_posteriors_sum_to_one_at_every_frame(settings):
    model = toy_model(WORDS, tying=triphones())
    decoder = decoder_for(model, **settings)
    posteriors = decoder.state_posteriors(lattice_of(decoder, 2 * torch.randn(200, model.tying.states)))
    assert len(posteriors.frames) > 300
    torch.testing.assert_close(dense(posteriors, 200, model.tying.states).sum(1), torch.ones(200), atol=1e-4, rtol=0)


def test_unpruned_lattice_posteriors_equal_forward_backward_over_the_network():
    model = toy_model(WORDS)
    decoder, table = decoder_for(model, lm_weight=1.0, word_penalty=0.0), torch.randn(12, 5)
    found = reference.align(
        Scores(table), [12], [as_graph(decoder.network)], model.transitions().detach(), viterbi=False
    )
    own = decoder.state_posteriors(lattice_of(decoder, table))
    torch.testing.assert_close(dense(own, 12, 5), dense(found.posteriors, 12, 5), atol=1e-4, rtol=0)


@pytest.mark.parametrize("grammar", [static, on_the_fly])
def test_pruning_on_the_way_changes_nothing(monkeypatch, grammar):
    model = toy_model(WORDS, tying=triphones())
    decoder, table = decoder_for(model, grammar, lattice_beam=6), 2 * torch.randn(300, model.tying.states)
    roomy = lattice_of(decoder, table)
    monkeypatch.setattr(beam_search, "_ROOM", 64)
    cramped = lattice_of(decoder, table)
    assert cramped.best_path(2, -1.5)[0] == pytest.approx(roomy.best_path(2, -1.5)[0])
    assert len(cramped.sources) == len(roomy.sources)


def test_words_get_their_times_and_homophones_share_the_confidence():
    decoder, states = decoder_for(toy_model(WORDS), lm_weight=1.0), [0, 0, 2, 2, 3, 0, 3, 4, 4]
    heard = decoder.hypothesis(replace(UTTERANCE, start=5.0), lattice_of(decoder, 50 * torch.eye(5)[states]))
    assert heard.words == ["x", "z"]
    assert [token[1:3] for token in heard.tokens] == [pytest.approx((5.02, 5.05)), pytest.approx((5.06, 5.09))]
    assert 0.6 < heard.tokens[1].confidence < 0.8


def test_the_training_transcripts_decide_between_homophones_that_the_grammar_treats_alike():
    for commoner in "zw":
        model = toy_model(WORDS)
        model.lexicon = replace(model.lexicon, counts={commoner: 5})
        decoder = Decoder(model, Grammar.isolated(WORDS))
        assert decoder.hypothesis(UTTERANCE, lattice_of(decoder, 90 * torch.eye(5)[[3, 4]])).words == [commoner]


def test_a_search_that_reaches_no_final_state_returns_its_best_flagged():
    model = toy_model({"long": ["a b c a b c"], "other": ["b b b b b b"]})
    decoder = Decoder(model, Grammar.isolated(["long", "other"]))
    heard = decoder.hypothesis(UTTERANCE, lattice_of(decoder, 50 * torch.eye(5)[[2, 3, 4]]))
    assert (heard.words, heard.complete) == (["long"], False)


def test_words_of_the_language_model_are_pronounced_or_reported(mono, new_voices, tmp_path, problems):
    (tmp_path / "words.txt").write_text("giraffe\n")
    heard = ssa.Recognizer(mono, tmp_path / "words.txt").decode(new_voices.only(new_voices.utterances[:1]))
    assert [own.words for own in heard.values()] == [["giraffe"]]
    letters = toy_model({"ab": ["a b"]})
    letters.lexicon = replace(letters.lexicon, source="graphemes")
    Decoder(letters, Grammar.isolated(["ab", "ba", "zoo"]))
    assert list(problems) == ["lm", "zoo"]  # the first, since these are sentences


def test_the_network_is_cached_and_a_damaged_one_is_rebuilt(tmp_path, monkeypatch):
    model, grammar = toy_model(WORDS), Grammar.isolated(WORDS)
    built = Decoder(model, grammar, cache=tmp_path).network
    with monkeypatch.context() as patch:
        patch.setattr("ssa.graphs.network.compile_fst", None)
        assert Decoder(model, grammar, cache=tmp_path).network.arcs.tobytes() == built.arcs.tobytes()
    next(tmp_path.rglob("*.safetensors")).write_bytes(b"broken")
    assert Decoder(model, grammar, cache=tmp_path).network.arcs.tobytes() == built.arcs.tobytes()


def test_subwords_spell_a_word_that_no_transcript_has(mono, training_speech):
    counts = {word: count for word, count in mono.lexicon.counts.items() if word != "judge"}
    lexicon = replace(mono.lexicon, counts=counts | {"jug": 5, "budge": 5}).covering(["jug", "budge"])
    speech = training_speech.only([u for u in training_speech.utterances if "judge" in u.text][:6])
    found = ssa.Recognizer(mono.replace(lexicon=lexicon, language_models={}), "subwords").decode(speech)
    assert any("judge" in hypothesis.words for hypothesis in found.values())


def test_a_general_language_model_gets_the_lexicons_other_words_and_a_small_one_does_not(
    mono, training_speech, tmp_path
):
    speech = training_speech.only([u for u in training_speech.utterances if "judge " in u.text][:4])
    text = "".join(f"{u.text.strip()}\n" for u in training_speech.utterances if "judge" not in u.text)
    fillers = [f"zh{''.join(letters)}" for letters in itertools.product("bdfgklmnp", repeat=4)]
    (tmp_path / "small.txt").write_text(text)
    (tmp_path / "general.txt").write_text(text + " ".join(fillers))
    model = mono.replace(
        lexicon=replace(mono.lexicon, entries={**mono.lexicon.entries, **{word: ["ʒ"] for word in fillers}})
    )

    def knows_judge(lm, **keys):
        return "judge" in load_grammar(model, tmp_path / lm, **keys).tokens

    assert not knows_judge("general.txt") and not knows_judge("small.txt", rare_words=True)
    recognizer = ssa.Recognizer(model, tmp_path / "general.txt", ssa.SearchSettings(rare_words=True, order=2))
    assert any("judge" in hypothesis.words for hypothesis in recognizer.decode(speech).values())


def test_a_token_that_is_dropped_cannot_push_all_the_others_out_of_the_beam():
    """Both words are alive after the first frame, but `max_active` drops the one that the second frame favours."""
    tying = Tying.monophones(PhoneSet(("SIL", "SPN", "a", "b"), 1, 1))
    network = build_network(Grammar.isolated(["x", "y"]), tying, Lexicon({"x": ["a"], "y": ["b"]}))
    table = torch.tensor([[-500.0, -500, 0, -5.05], [-500, -500, -300, 0], [-500, -500, 0, 0]])
    beams = beam_search.Beams(1.0, 0.0, 20.0, 10.0, 1)
    (lattice,) = search(Scores(table), [3], network, torch.full((4, 2), math.log(0.5)), beams)
    assert lattice.complete
    assert set(lattice.states[lattice.states >= 0].tolist()) == {2}

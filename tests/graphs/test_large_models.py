import itertools
import math
import random

import numpy as np
import pytest
from toys import toy_model

import ssa
from ssa.graphs import language_models
from ssa.graphs.interpolation import interpolated
from ssa.graphs.language_models import load_grammar
from ssa.graphs.large_models import LargeModel
from ssa.text import sphinx_english
from ssa.text.lm import arpa
from ssa.text.lm.ngram import NGram
from ssa.text.lm.ngram_arrays import NGramArrays


def estimated(words, order, seed=0, count=30):
    chance = random.Random(seed)
    return NGram.estimate([chance.choices(words, k=chance.randint(1, 5)) for _ in range(count)], order)


def by_definition(ngram, gram):
    if gram in ngram.probabilities or not gram:
        return ngram.probabilities.get(gram, -math.inf)
    return ngram.backoffs.get(gram[:-1], 0) + by_definition(ngram, gram[1:])


def looked_up(model, *grams):
    numbers = {word: number for number, word in enumerate(model.words)}
    return model.probabilities(np.array([[numbers[word] for word in gram] for gram in grams]))


@pytest.mark.parametrize("order", [1, 2, 3, 5])
@pytest.mark.parametrize("pruned", [False, True])
def test_a_trie_gives_the_probabilities_of_back_off_even_without_some_histories(order, pruned):
    whole, chance = estimated("wxyz", order), random.Random(1)
    kept = [entry for entry in whole.entries() if not pruned or len(entry[0]) == 1 or chance.random() < 0.6]
    chance.shuffle(kept)
    grams = list(itertools.product(["<s>", "x"], "wxyz", "wxyz", "wxyz", [*"wxyz", "</s>"]))
    expected = [by_definition(NGram.of(kept), gram) for gram in grams]
    assert looked_up(LargeModel.of(NGramArrays.of(kept)), *grams) == pytest.approx(expected, abs=1e-4)


def test_of_two_spellings_of_an_ngram_the_likelier_stays():
    text = "\\data\\\nngram 1=3\n\\1-grams:\n-2 Rome\n-1 ROME\n-3 rome\n\\end\\"
    model = LargeModel.of(NGramArrays.of(arpa.read_entries(text, "lm")))
    assert looked_up(model, ["rome"], ["</s>"]) == pytest.approx([-math.log(10), 0])


def test_interpolation_averages_the_ngrams_of_each_part_and_sums_to_one():
    parts = estimated("uvwxy", 3, count=20), estimated("xyz", 2, seed=1)
    sizes = np.array([max(sum(len(gram) == n for gram in part.probabilities) for n in (1, 2, 3)) for part in parts])
    model = interpolated([NGramArrays.of(part.entries()) for part in parts])
    for gram in {*parts[0].probabilities, *parts[1].probabilities} - {("<s>",)}:
        mean = sizes @ np.exp([by_definition(part, gram) for part in parts]) / sizes.sum()
        assert math.exp(looked_up(model, gram)[0]) == pytest.approx(mean, rel=1e-4)
    for history in itertools.product(["<s>", *"uxz"], "uxyz"):
        assert np.exp(looked_up(model, *((*history, w) for w in [*"uvwxyz", "</s>"]))).sum() == pytest.approx(1, 1e-4)


def test_the_english_trigram_reads_as_pocketsphinx_itself_reads_it():
    import pocketsphinx

    ours, theirs = sphinx_english.trigram(), pocketsphinx.NGramModel.readfile(str(sphinx_english.trigram_file()))
    assert [len(level.grams) for level in ours.levels] == [72_547, 2_051_541, 1_669_625]
    chance = np.random.default_rng(0)
    held = [level.grams[[0, -1, *chance.integers(len(level.grams), size=100)]] for level in ours.levels]
    absent = np.column_stack([held[1], chance.permutation(held[1][:, 1])])
    model = LargeModel.of(ours)
    for grams in ([[ours.words[number] for number in gram] for gram in part] for part in [*held, absent]):
        expected = [theirs.prob(gram[::-1]) * math.log(1.0001) for gram in grams]
        assert looked_up(model, *grams) == pytest.approx(expected, abs=1e-3)


def test_a_large_file_is_read_once_and_again_when_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(language_models, "_LARGE", 5)
    (lm := tmp_path / "lm.arpa").write_text(estimated("xyz", 3).to_arpa())
    first = load_grammar(toy_model(), lm, cache=tmp_path).large
    with monkeypatch.context() as patch:
        patch.setattr(language_models, "read_text", None)
        assert load_grammar(toy_model(), lm, cache=tmp_path).large.trie.rows.tobytes() == first.trie.rows.tobytes()
    lm.write_text(estimated("xyz", 3, seed=1).to_arpa())
    assert load_grammar(toy_model(), lm, cache=tmp_path).large.identity != first.identity
    lm.write_text(lm.read_text().replace("\\3-grams:\n", "\\3-grams:\n-0.5 x\n"))
    with pytest.raises(ssa.InputError, match=r"lm.arpa, line \d+: cannot read '-0.5 x'"):
        load_grammar(toy_model(), lm, cache=tmp_path)


def test_a_list_of_names_adds_its_words_to_another_model(run, model_folder, demo, training_speech, tmp_path):
    speaker = next(u.speaker for u in training_speech.utterances if "violin " in u.text)
    (tmp_path / "my text.txt").write_text(
        "\n".join(u.text for u in training_speech.utterances if "violin" not in u.text)
    )
    (tmp_path / "names.txt").write_text("Violin\nZbigniew\n")
    keys = {"model": model_folder("mono"), "data": demo / "train" / speaker}
    assert "violin" not in (run("decode", **keys, lm="[my text.txt]") / "hyp.txt").read_text().split()
    assert "violin" in (run("decode", **keys, lm="[my text.txt, names.txt]") / "hyp.txt").read_text().split()
    assert "lm=phones is no model of words" in run("decode", **keys, lm="[phones,names.txt]", fails=True)
    assert "lm=absent.txt is no file" in run("decode", **keys, lm="[words,absent.txt]", fails=True)
    assert "lm=[] names no" in run("decode", **keys, lm="[]", fails=True)

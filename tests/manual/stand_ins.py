"""Smaller things in the place of those that would make the examples take an hour. Other tests use the real ones."""

import re

from ssa.adaptation.methods import borrow
from ssa.corpus.built_in import DOWNLOADS
from ssa.features.encoders.hub import PARTNER, find_files
from ssa.settings.training import Stage
from ssa.text import sphinx_english
from ssa.text.lm.ngram import NGram
from ssa.text.lm.ngram_arrays import NGramArrays
from ssa.training.steps import reductions

_NETWORKS = ("whisper-base", "whisper-small", "w2v-bert-2.0")
_borrowed = {}


def shorten_recipes(patch):
    check = Stage.__post_init__

    def shortened(stage):
        check(stage)
        stage.iterations = min(stage.iterations, 6 if stage.name == "flat" else 2)
        stage.mixtures = stage.mixtures and min(stage.mixtures, 2)
        stage.mllt, stage.cmllr = [1] if stage.mllt else [], stage.cmllr[:1]
        stage.codewords, stage.scale = 32, min(stage.scale, 1)

    patch.setattr(Stage, "__post_init__", shortened)
    patch.setattr(reductions, "_FEWEST_STEPS", 10)


def shrink_english(patch, demo):
    """The ready models get the words and the trigram of the synthetic speech, whose graph is built in a moment."""
    sentences = [re.findall("[a-z]+", path.read_text().lower()) for path in sorted(demo.glob("*/*/*.txt"))]
    words, dictionary = {word for sentence in sentences for word in sentence}, sphinx_english.pronunciations()
    entries = {word: dictionary[word] for word in sorted(words & dictionary.keys())}
    trigram = NGramArrays.of(NGram.estimate(sentences, 3).entries())
    patch.setattr(sphinx_english, "pronunciations", lambda: entries)
    patch.setattr(sphinx_english, "word_counts", lambda: dict.fromkeys(entries, 10))
    patch.setattr(sphinx_english, "trigram", lambda: trigram)


def borrow_once(patch):
    """Every adaptation of a ready model starts with the same fit to its own training speakers, which takes seconds."""
    fit = borrow._fitted_to_everyone

    def remembered(context, speaker):
        key = context.model.fingerprint, tuple(context.bank.speakers), repr(context.settings.map)
        if key not in _borrowed:
            _borrowed[key] = fit(context, speaker)
        return _borrowed[key]

    patch.setattr(borrow, "_fitted_to_everyone", remembered)


def download_no_corpus(patch):
    """Such a name then means a folder of the desk."""
    for name in list(DOWNLOADS):
        patch.delitem(DOWNLOADS, name)


def link_small_networks(folder, whisper_tiny):
    """For `encoder=` and `partner=`, a folder of the name comes before a download."""
    for name in _NETWORKS:
        (folder / name).symlink_to(find_files(whisper_tiny, use=PARTNER).folder)

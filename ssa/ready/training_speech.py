"""The speech that the ready models learn from."""

from dataclasses import replace
from pathlib import Path

from ssa.corpus.reading import read_corpus
from ssa.corpus.utterances import Corpus, Utterance
from ssa.ready.augmentation import augmented

SOURCES = {"books": "librispeech/train", "learners": "speechocean/reference", "an4": "an4"}
_AUGMENTED_SHARE = 0.3


def source_utterances(corpora: Path, source: str) -> list[Utterance]:
    """Its training part. The names say which corpus they are from."""
    corpus = read_corpus(corpora / SOURCES[source], training=True)
    return [replace(u, id=f"{source}-{u.id}", speaker=f"{source}-{u.speaker}") for u in corpus.utterances]


def training_corpus(corpora: Path, scratch: Path) -> Corpus:
    """All the sources, and changed copies of some of their utterances, which are kept in `scratch`."""
    clean = [utterance for source in SOURCES for utterance in source_utterances(corpora, source)]
    everything = [*clean, *augmented(clean, _AUGMENTED_SHARE, scratch)]
    return Corpus(corpora, tuple(sorted(everything, key=lambda utterance: utterance.id)))

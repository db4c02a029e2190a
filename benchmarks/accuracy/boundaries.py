"""Word and phone boundaries against those that TIMIT's phoneticians placed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

import ssa
from benchmarks.bench import Bench, Row, area_under_roc, timed
from benchmarks.peers.aligners import RATE, by_ctc, by_pocketsphinx
from ssa.acoustic.ready import READY
from ssa.corpus.utterances import Utterance
from ssa.scoring.edits import matches
from ssa.search.results import Segmentation, Token
from ssa.text import sphinx_english
from ssa.text.reading import read_lines

FAR_OFF = 0.05  # seconds
_CLOSURES = {"bcl": "b", "dcl": "d", "gcl": "g", "pcl": "p", "tcl": "t", "kcl": "k"}
_IN_CMU = {"ax": "ah", "ax-h": "ah", "ix": "ih", "axr": "er", "ux": "uw", "hv": "hh", "dx": "t", "nx": "n"} | {
    "el": "l",
    "em": "m",
    "en": "n",
    "eng": "ng",
}
Found = Mapping[str, Segmentation]


def _labels(utterance: Utterance, suffix: str) -> list[Token]:
    rows = (line.split() for _, line in read_lines(utterance.file.with_suffix(suffix)))
    return [Token(text, int(first) / RATE, int(end) / RATE) for first, end, text in rows]


def _as_cmu(phones: Sequence[Token]) -> list[Token]:
    """A stop starts with its closure. Phones that the dictionary lacks stay, and match nothing."""
    joined: list[Token] = []
    for before, phone in zip([None, *phones], phones):
        if before and before.text in _CLOSURES and phone.text in (_CLOSURES[before.text], "ch", "jh"):
            phone = phone._replace(start=joined.pop().start)
        joined.append(phone._replace(text=(_CLOSURES | _IN_CMU).get(phone.text, phone.text).upper()))
    return joined


def errors(found: Found, truth: Found, unit: str) -> np.ndarray:
    """(tokens, 3) how late each start and end is, and the score. Only tokens that match in name count."""
    rows = []
    for name, segmentation in found.items():
        ours, theirs = getattr(segmentation, unit), getattr(truth[name], unit)
        for i, j in matches(*([token.text.lower().split("(")[0] for token in side] for side in (theirs, ours))):
            rows.append((ours[j].start - theirs[i].start, ours[j].end - theirs[i].end, ours[j].confidence))
    return np.array(rows).reshape(-1, 3)


def summary(found: Found, truth: Found, unit: str) -> str:
    if not (late := 1000 * errors(found, truth, unit)[:, :2]).size:
        return ""
    within = ", ".join(f"{np.mean(abs(late) <= limit + 1e-6):.1%}" for limit in (10, 20, 50))
    means = f"mean error {abs(late).mean():.1f} ms, offset {late.mean():+.1f} ms"
    return f"{len(late)} {unit}: {means}; within 10, 20, 50 ms {within}"


def read_timit(bench: Bench) -> tuple[ssa.Corpus, Found]:
    """The transcripts are the labelled words."""
    corpus = ssa.read_corpus(bench.corpora / "timit")
    truth = {u.id: Segmentation(_labels(u, ".wrd"), _as_cmu(_labels(u, ".phn"))) for u in corpus.utterances}
    return corpus.only(
        replace(u, text=" ".join(word.text for word in truth[u.id].words)) for u in corpus.utterances
    ), truth


def _from_audio(load: Callable[[], ssa.Model], corpus: ssa.Corpus) -> Found:
    """As for the peers, loading the model and its dictionary counts, and no features are cached."""
    sphinx_english.pronunciations.cache_clear()
    sphinx_english.word_counts.cache_clear()
    model = load()
    return ssa.align(model, ssa.Speech.load(corpus, model.features))


def rows(name: str, load: Callable[[], ssa.Model], corpus: ssa.Corpus, truth: Found) -> Iterator[Row]:
    seconds, found = timed(lambda: _from_audio(load, corpus), 2)
    yield from (Row(f"{name}: {unit}", seconds, summary(found, truth, unit)) for unit in Segmentation._fields)
    words = errors(found, truth, "words")
    far, scores = abs(words[:, :2]).max(1) > FAR_OFF, words[:, 2]
    result = f"AUC {area_under_roc(scores[~far], scores[far]):.3f} for {far.sum()} words"
    yield Row(f"{name}: scores of words over {1000 * FAR_OFF:.0f} ms off", seconds, result)


def measure(bench: Bench) -> Iterator[Row]:
    corpus, truth = read_timit(bench)
    for name in READY:
        yield from rows(name, lambda name=name: ssa.Model.load(name), corpus, truth)
    yield from rows("english, without cepstra", lambda: ssa.Model.load("english").replace(edges=None), corpus, truth)
    for name, aligner in (("PocketSphinx", by_pocketsphinx), ("CTC", by_ctc)):
        seconds, found = timed(lambda aligner=aligner: dict(aligner(corpus.utterances)), 2)
        results = {unit: summary(found, truth, unit) for unit in Segmentation._fields}
        yield from (Row(f"{name}: {unit}", seconds, result) for unit, result in results.items() if result)

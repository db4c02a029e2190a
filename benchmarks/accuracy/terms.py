"""Terms to search Mboshi for, and where they are really said."""

import functools
import math
import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import ssa
from benchmarks.accuracy import mboshi
from benchmarks.bench import Bench
from ssa import events
from ssa.keywords.terms import ANYTHING
from ssa.recognition.alignment import align_with_gaps
from ssa.storage.files import default_cache

SHORTEST = 5  # letters
SMALL = 240  # recordings, which make 13 minutes
_SLACK = 0.1  # seconds


class Occurrence(NamedTuple):
    recording: str
    start: float
    end: float
    audio: Path

    def holds(self, start: float, end: float) -> bool:
        return self.start - _SLACK <= (start + end) / 2 <= self.end + _SLACK


class Sought(NamedTuple):
    term: str
    said: list[Occurrence]
    left_out: str = ""  # the recording that a spoken term is taken from


def model_of(bench: Bench, share: str, encoder: str) -> ssa.System:
    """Trained once, and without a network."""
    if not (folder := bench.out / f"mboshi-{share}-{encoder}-linear").exists():
        data = bench.table(f"mboshi-{share}", mboshi.utterances(bench, share))
        bench.command(folder.name, "train", f"data={data}", f"encoder={encoder}", mboshi.LINEAR)
    return ssa.load(folder)


def development_speech(bench: Bench, recordings: int | None = SMALL) -> ssa.Corpus:
    """From the three hours of the training set that are not in `one-hour.list`."""
    hour = {utterance.id for utterance in mboshi.utterances(bench, "one-hour")}
    random.Random(0).shuffle(rest := [u for u in mboshi.utterances(bench) if u.id not in hour])
    return ssa.read_corpus(bench.corpora / "mboshi/train").only(rest[:recordings])


class Truth:
    """By aligning the transcripts. A word that the aligner does not find may be anywhere in its recording."""

    def __init__(self, model: ssa.Model, corpus: ssa.Corpus) -> None:
        self.model, self.words, shift = model, defaultdict[str, list[Occurrence]](list), model.features.frame_shift
        self._bare = functools.cache(model.orthography.without_tone)
        self.pairs = defaultdict[str, list[Occurrence]](list)
        with events.collected():
            alignments = align_with_gaps(model, ssa.Speech.load(corpus, model.features, default_cache())).alignments
        for u in corpus.utterances:
            fits = alignments[u.id].words if u.id in alignments else []
            timed = [(fit.word, Occurrence(u.id, fit.first * shift, fit.end * shift, u.file)) for fit in fits]
            untimed = Counter(model.lexicon.tokenize(u.text or "")) - Counter(fit.word for fit in fits)
            for word, place in [
                *timed,
                *((word, Occurrence(u.id, 0, math.inf, u.file)) for word in untimed.elements()),
            ]:
                self.words[word].append(place)
            for (first, one), (second, other) in zip(timed, timed[1:]):
                self.pairs[f"{first} {second}"].append(one._replace(end=other.end))

    def _long(self, words: Iterable[str], is_known: bool | None = None) -> list[str]:
        counts = self.model.lexicon.counts
        return sorted(w for w in words if len(w) >= SHORTEST and w.isalpha() and is_known in (None, w in counts))

    def whole_words(self, count: int, chance: random.Random, *, is_known: bool) -> list[Sought]:
        return [Sought(word, self.words[word]) for word in _drawn(self._long(self.words, is_known), count, chance)]

    def never_said(self, others: Iterable[str], count: int, chance: random.Random, *, is_known: bool) -> list[Sought]:
        """Of the `others`, which are real words."""
        return [Sought(word, []) for word in _drawn(self._long({*others} - self.words.keys(), is_known), count, chance)]

    def short_words(self, count: int, chance: random.Random) -> list[Sought]:
        words = sorted(word for word in self.words if 1 < len(word) < SHORTEST)
        return [Sought(word, self.words[word]) for word in _drawn(words, count, chance)]

    def phrases(self, count: int, chance: random.Random) -> list[Sought]:
        return [Sought(pair, self.pairs[pair]) for pair in _drawn(sorted(self.pairs), count, chance)]

    def _wherever(self, term: str, is_it: Callable[[str], bool]) -> Sought:
        return Sought(term, [place for word, places in self.words.items() if is_it(word) for place in places])

    def with_any_tone(self, sought: Sought) -> Sought:
        """A word that has no tone mark is searched for with any tones."""
        term = sought.term
        return self._wherever(term, lambda word: self._bare(word) == term) if self._bare(term) == term else sought

    def without_tone(self, count: int, chance: random.Random) -> list[Sought]:
        terms = sorted({self._bare(word) for word in self._long(self.words) if self._bare(word) != word})
        return [self.with_any_tone(Sought(term, [])) for term in _drawn(terms, count, chance)]

    def parts(self, count: int, chance: random.Random, others: Iterable[str] | None = None) -> list[Sought]:
        """Five letters from inside a word, of this speech or of the `others`. One without tones stands for any."""
        words = self._long(others or self.words)
        stems = {
            word[(at := chance.randint(1, len(word) - SHORTEST)) : at + SHORTEST] for word in words if word[SHORTEST:]
        }
        return [
            self._wherever(
                f"{ANYTHING}{stem}{ANYTHING}", lambda word, stem=stem: stem in word or stem in self._bare(word)
            )
            for stem in _drawn(sorted(stems), count, chance)
        ]

    def spoken(self, count: int, chance: random.Random) -> list[Sought]:
        """Of words that are said in several recordings. One is the example, and the others are to be found."""
        words = [word for word in self._long(self.words) if len({own.recording for own in self.words[word]}) > 1]
        examples = {word: chance.choice(self.words[word]) for word in _drawn(words, count, chance)}
        return [
            Sought(f"{audio}@{start:.2f}-{end:.2f}", [own for own in self.words[word] if own.recording != name], name)
            for word, (name, start, end, audio) in examples.items()
            if end < math.inf
        ]


def _drawn(items: Sequence[str], count: int, chance: random.Random) -> list[str]:
    return chance.sample(items, min(count, len(items)))


def training_words(bench: Bench, model: ssa.Model) -> set[str]:
    """Those of all four hours."""
    return {word for utterance in mboshi.utterances(bench) for word in model.lexicon.tokenize(utterance.text or "")}

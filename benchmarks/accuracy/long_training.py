"""Training on uncut chapters with faulty transcripts, beside training on their clean sentences."""

from collections.abc import Iterator

import ssa
from benchmarks.accuracy.chapters import as_corpus, read_chapters, with_faults
from benchmarks.bench import Bench, Row
from ssa.search.spoken_words import reference_tokens
from ssa.storage.files import default_cache

EVERY = 3  # of the test sentences, one in so many


def word_error(bench: Bench, model: ssa.Model) -> str:
    speech = bench.speech("librispeech/dev", model, EVERY)
    recognizer = ssa.Recognizer(model, bench.corpora / "librispeech/lm.arpa.gz", cache=default_cache())
    recognized = {name: hypothesis.words for name, hypothesis in recognizer.decode(speech).items()}
    reference = reference_tokens(speech.utterances, model.lexicon, "word")
    error_rate = ssa.score(reference, recognized).total.error_rate
    return f"{error_rate:.2f}% word error on {sum(map(len, reference.values()))} words"


def measure(bench: Bench) -> Iterator[Row]:
    chapters = with_faults(read_chapters(bench.corpora / "librispeech/train", bench.out))
    corpus, lexicon = as_corpus(chapters, bench.out / "train-faulty"), bench.corpora / "librispeech/lexicon.txt.gz"
    clean = word_error(bench, bench.model("sat"))
    faulty = bench.command("sat-faulty", "train", f"data={corpus}", f"lexicon={lexicon}", "recipe=sat")
    result = word_error(bench, ssa.Model.load(bench.out / "sat-faulty"))
    yield Row(f"train sat on {len(chapters)} faulty chapters", faulty["cpu"], result, "clean sentences", None, clean)

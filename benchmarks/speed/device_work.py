"""What each command asks of a GPU, and what it leaves to the host. It needs no GPU, and times none."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import ssa
from benchmarks.bench import Bench, Row, timed
from benchmarks.speed.metered_gpu import MeteredGpu
from ssa.search.spoken_words import read_transcripts
from ssa.storage.files import default_cache
from ssa.training.data import TrainingData
from ssa.training.steps.em import em_step

Work = Callable[[], object]
Task = tuple[str, float, Callable[[str], Work]]  # a name, its hours of speech, and what makes it ready on a device


def steady_pass(model: ssa.Model, speech: ssa.Speech) -> Work:
    """An iteration that aligns, after one that has made the features and the graphs."""
    words, lexicon = read_transcripts(speech.utterances, model.lexicon)
    data, stage = TrainingData(speech, words, 0, ssa.Recipe(), 0), ssa.Stage(iterations=1)
    model = model.replace(emissions=model.unadapted, lexicon=lexicon)
    em_step(data, model, stage, 1, speech.utterances)
    return lambda: em_step(data, model, stage, 1, speech.utterances)


def tasks(bench: Bench) -> list[Task]:
    features = bench.model("sat")
    whole, corpus = bench.speech("librispeech/train", features), ssa.read_corpus(bench.corpora / "librispeech/train")
    dev, lexicon = bench.speech("librispeech/dev", features, every=4), ssa.read_lexicon(corpus.lexicon or "espeak")
    pool = [utterance.text or "" for utterance in whole.utterances]

    def model(device: str) -> ssa.Model:
        return ssa.Model.load(bench.out / "sat", device)

    def with_model(command: Callable[[ssa.Model], object]) -> Callable[[str], Work]:
        return lambda device: partial(command, model(device))

    def decoding(device: str) -> Work:
        recognizer = ssa.Recognizer(model(device), bench.corpora / "librispeech/lm.arpa.gz", cache=default_cache())
        return partial(recognizer.decode, dev)

    train, test = whole.seconds / 3600, dev.seconds / 3600
    return [
        ("a steady EM pass", train, lambda device: steady_pass(model(device), whole)),
        ("train sat", train, lambda device: partial(ssa.train, whole, lexicon, "sat", device=device)),
        ("adapt", test, with_model(lambda own: ssa.adapt(own, dev))),
        ("align", test, with_model(lambda own: ssa.align(own, dev))),
        ("decode", test, decoding),
        ("select", test, with_model(lambda own: ssa.select(own, dev, pool, cache=default_cache()))),
    ]


def measure(bench: Bench) -> Iterator[Row]:
    return shares(tasks(bench))


def shares(work: Iterable[Task]) -> Iterator[Row]:
    for name, hours, prepared in work:
        on_cpu = timed(prepared("cpu"), 1 if name.startswith("train") else 2)[0]
        with MeteredGpu().running() as gpu:
            on_host, counts = gpu.measured(prepared("cuda"))
        asked = f"{counts['launches'] / hours:,.0f} launches, {counts['synchronisations'] / hours:,.0f} waits"
        result = f"an hour: {asked}, {counts['bytes'] / hours / 1e6:,.1f} MB"
        yield Row(f"{name}: the host's part", on_host, result, "all on the CPU", on_cpu)

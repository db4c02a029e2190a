"""The time to adapt to a new speaker, and the memory for an hour-long recording."""

from collections.abc import Iterator

import soundfile

import ssa
from benchmarks.bench import Bench, Row, timed
from ssa.adaptation.bank import Bank
from ssa.adaptation.context import Context
from ssa.adaptation.supervised import supervised
from ssa.corpus.audio import read_audio
from ssa.threads import in_parallel


def _from_references(bench: Bench) -> Iterator[Row]:
    model = bench.model("mono")
    seconds, bank = timed(lambda: Bank.build(model, bench.speech("speechocean/reference", model)), 1)
    yield Row("build a bank of 100 speakers", seconds)
    speakers = [own.only(own.utterances[:10]) for own in bench.speech("speechocean/target", model).speakers.values()][
        :5
    ]
    for method in ("generate", "auto"):
        context = Context(model, ssa.AdaptationSettings(method=method), given_bank=bank)
        seconds = max(timed(lambda own=own, context=context: supervised(context, own), 1)[0] for own in speakers)
        yield Row(f"{method} from 10 utterances and that bank", seconds, "the slowest of 5 speakers")


def _by_mapping(bench: Bench) -> Iterator[Row]:
    voices = bench.speech("arctic").speakers
    model = ssa.train(voices["bdl"], recipe="discrete")
    target = voices["slt"].only(voices["slt"].utterances[:40])
    settings = ssa.AdaptationSettings(method="normalize+pdf-map")
    yield Row(
        "normalize+pdf-map from 40 sentences",
        timed(lambda: ssa.adapt(model, target, settings, references=voices["bdl"]), 2)[0],
    )


def _on_an_hour(bench: Bench) -> Iterator[Row]:
    lecture = bench.out / "lecture.wav"
    with soundfile.SoundFile(lecture, "w", 16000, 1) as file:
        for wave in in_parallel(
            lambda u: read_audio(u, 16000), ssa.read_corpus(bench.corpora / "librispeech/dev").utterances
        ):
            file.write(wave.numpy())
            if file.frames > 3600 * 16000:
                break
    bench.model("sat")
    keys = f"model={bench.out / 'sat'}", f"data={lecture}", f"lm={bench.corpora / 'librispeech/lm.arpa.gz'}"
    done = bench.command("lecture", "adapt", *keys, "supervision=confidence", "test=same")
    yield Row("adapt on an hour-long file, and decode it", done["wall"], f"{done['gigabytes']:.2f} GB")


def measure(bench: Bench) -> Iterator[Row]:
    for part in (_from_references, _by_mapping, _on_an_hour):
        yield from part(bench)

"""An EM pass on the GPU beside one on the CPU, where there is a GPU."""

from collections.abc import Iterator

import torch

from benchmarks.bench import Bench, Row, timed
from ssa.estimation.statistics import Statistics
from ssa.search.aligning import Aligner


def measure(bench: Bench) -> Iterator[Row]:
    if not torch.cuda.is_available():
        print("There is no GPU, so none is timed.")
        return
    model = bench.model("sat")
    speech = bench.speech("librispeech/train", model)
    aligner = Aligner.for_speech(model, speech, 100.0)

    def one_pass() -> str:
        total = frames = 0.0
        for batch in speech.batches(model.front_end, 200_000):
            found = aligner.align(batch, model.unadapted, model.transitions, viterbi=False)
            frames += float(Statistics.of(model.unadapted, batch.features, found.posteriors).occupancy.sum())
            total += float(found.log_likelihood.nan_to_num(neginf=0).sum())
        return f"{total / frames:.3f} log-likelihood a frame"

    on_cpu = timed(one_pass)
    model.to("cuda")
    yield Row(f"Baum-Welch on 5.3 h, {torch.cuda.get_device_name()}", *timed(one_pass), "the cpu backend", *on_cpu)

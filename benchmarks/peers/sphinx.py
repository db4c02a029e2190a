"""A Baum-Welch pass beside SphinxTrain's `bw`, with the same monophones, features, beam and cores.

`bw` knows no optional pauses or variants, so it is given the phones and pauses of our best path:
a smaller graph than ours.
"""

import math
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch

import ssa
from benchmarks.bench import Bench, Row, timed
from ssa.estimation.statistics import Statistics
from ssa.search.alignment.forced import Aligner
from ssa.storage.files import write_lines

_BW, _BEAM = "/usr/lib/sphinxtrain/bw", 100.0


def _write_array(path: Path, shape: list[int], values: np.ndarray) -> None:
    head = np.array([0x11223344, *shape, values.size], np.int32)
    path.write_bytes(b"s3\nversion 1.0\nendhdr\n" + head.tobytes() + values.astype(np.float32).tobytes())


def _write_model(folder: Path, model: ssa.Model) -> None:
    names, mixtures = model.tying.phones.names, model.emissions.mixtures
    order = np.argsort(names)
    states = model.tying.roots[order].ravel()
    sizes = mixtures.offsets.diff().numpy()
    slots = np.arange(sizes.max())
    gaussians = mixtures.offsets.numpy()[states, None] + slots % sizes[states, None]  # `bw` wants mixtures of one size
    for name in ("means", "variances"):
        values = getattr(mixtures, name).detach().numpy()[gaussians]
        _write_array(folder / name, [len(states), 1, *values.shape[1:]], values)
    weights = mixtures.log_weights.detach().exp().numpy()[gaussians] * (slots < sizes[states, None])
    _write_array(folder / "mixture_weights", [len(states), 1, len(slots)], weights)
    chances = model.transitions().detach().exp().numpy()[states].reshape(-1, 3, 2)
    moves = np.zeros((len(names), 3, 4))
    for state in range(3):
        moves[:, state, state : state + 2] = chances[:, state]
    _write_array(folder / "transition_matrices", list(moves.shape), moves)
    counts = {"base": 1, "tri": 0, "state_map": 4, "tied_state": 3, "tied_ci_state": 3, "tied_tmat": 1}
    rows = (
        f"{names[own]} - - - {'filler' if names[own] == 'SIL' else 'n/a'} {i} {3 * i} {3 * i + 1} {3 * i + 2} N"
        for i, own in enumerate(order)
    )
    write_lines(folder / "mdef", ["0.3", *(f"{each * len(names)} n_{name}" for name, each in counts.items()), *rows])
    write_lines(folder / "words", (f"{name} {name}" for name in names if name != "SIL"))
    write_lines(folder / "fillers", ["<s> SIL", "</s> SIL", "SIL SIL"])


def measure(bench: Bench) -> Iterator[Row]:
    model = bench.model("mono")
    speech = bench.speech("librispeech/train", model, every=8)
    batch = next(speech.batches(model.front_end, 10**9))
    aligner = Aligner.for_speech(model, speech, _BEAM)
    paths = list(aligner.paths(batch, model.emissions, model.transitions))
    jobs = torch.get_num_threads()

    def ours() -> float:
        own = next(speech.batches(model.front_end, 10**9))
        found = aligner.align(own, model.emissions, model.transitions, viterbi=False)
        Statistics.of(model.emissions, own.features, found.posteriors)
        return float(found.log_likelihood.nan_to_num(neginf=0).sum() / found.posteriors.weights.sum())

    seconds, likelihood = timed(ours)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _write_model(folder, model)
        for path in paths:
            frames = batch.features[path.first : path.first + len(path.states)].numpy()
            (folder / f"{path.utterance.id}.mfc").write_bytes(np.int32(frames.size).tobytes() + frames.tobytes())
        commands = []
        for job in range(jobs):
            (own := folder / str(job)).mkdir()
            write_lines(own / "ids", (path.utterance.id for path in paths[job::jobs]))
            said = (
                " ".join(model.tying.phones.names[phone] for phone in path.slots[:, 0]) + f" ({path.utterance.id})"
                for path in paths[job::jobs]
            )
            write_lines(own / "text", said)
            options = {
                "hmmdir": folder,
                "ts2cbfn": ".cont.",
                "dictfn": folder / "words",
                "fdictfn": folder / "fillers",
                "cepdir": folder,
            }
            options |= {
                "ctlfn": own / "ids",
                "lsnfn": own / "text",
                "accumdir": own,
                "feat": "1s_c",
                "ceplen": model.front_end.dim,
            }
            options |= {"cmn": "none", "topn": 16, "abeam": math.exp(-_BEAM), "bbeam": 1e-6, "timing": "no"}
            commands.append([_BW, *(part for name, value in options.items() for part in (f"-{name}", str(value)))])

        def theirs() -> list[str]:
            processes = [
                subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
                for command in commands
            ]
            return [process.communicate()[0] for process in processes]

        peer_seconds, printed = timed(theirs, 1)
    frames, total = np.sum(
        [list(map(float, re.findall(r"overall> \S+ (\d+) \(.*?\) \S+ (\S+)", own)[0])) for own in printed], 0
    )
    peer_result = f"{total / frames:.2f} on {100 * frames / len(batch.features):.0f}% of the frames"
    yield Row(
        f"Baum-Welch on {speech.seconds / 60:.0f} min",
        seconds,
        f"{likelihood:.2f} log-likelihood a frame",
        "SphinxTrain bw",
        peer_seconds,
        peer_result,
    )

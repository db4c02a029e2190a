"""Alignment and word decoding beside Kaldi's C++, with the same model, features, graphs, beams and cores."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch

import ssa
from benchmarks.bench import Bench, Row, timed
from ssa.features.speech import Batch
from ssa.kernels import cpu
from ssa.kernels.cpu.beam_search import Beams, search
from ssa.kernels.lattice import Network
from ssa.search.alignment.forced import Aligner
from ssa.search.spoken_words import reference_tokens
from ssa.storage.files import default_cache

PEER, _BEAM = "kaldi-hmm-gmm FasterDecoder", 100.0


def _fst_text(
    sources: np.ndarray,
    targets: np.ndarray,
    words: np.ndarray,
    weights: np.ndarray,
    states: np.ndarray,
    final: np.ndarray,
    chances: np.ndarray,
) -> str:
    """Arcs carry the tied state of their target. Node 0 starts, and null nodes have state -1."""
    stay, leave = np.where(states[:, None] < 0, 0, chances[states]).T
    loops, ends = np.flatnonzero(states >= 0), np.flatnonzero(np.isfinite(final))
    parts = (
        (sources, loops),
        (targets, loops),
        (states[targets] + 1, states[loops] + 1),
        (words + 1, loops * 0),
        (-weights - leave[sources], -stay[loops]),
    )
    arcs = map("{} {} {} {} {:.6f}".format, *(np.concatenate(part).tolist() for part in parts))
    return "\n".join([*arcs, *map("{} {:.6f}".format, ends.tolist(), (-final - leave)[ends].tolist())])


def _graph_text(graph: ssa.Graph, chances: np.ndarray) -> str:
    first = np.flatnonzero(np.isfinite(graph.start))
    sources = np.append(first * 0, graph.sources + 1)
    targets = np.append(first, graph.targets) + 1
    weights = np.append(graph.start[first], graph.weights)
    return _fst_text(
        sources,
        targets,
        sources * 0 - 1,
        weights,
        np.append(-1, graph.states),
        np.append(-np.inf, graph.final),
        chances,
    )


def _network_text(network: Network, beams: Beams, chances: np.ndarray) -> str:
    sources, arcs, states = network.spelled_out()
    weights = beams.lm_weight * arcs["weight"] - beams.word_penalty * (arcs["word"] >= 0)
    return _fst_text(sources, arcs["target"], arcs["word"], weights, states, beams.lm_weight * network.final, chances)


def _by_kaldi(
    bench: Bench, model: ssa.Model, batch: Batch, graphs: list[str], beam: float, max_active: int
) -> tuple[float, list[Any]]:
    """One process for each core. Only their decoding is timed, and they start it together."""
    task = bench.out / "kaldi-task.npz"
    mixtures = model.unadapted.mixtures
    jobs = torch.get_num_threads()
    arrays = {
        name: getattr(mixtures, name).detach().numpy() for name in ("offsets", "means", "variances", "log_weights")
    }
    np.savez(
        task,
        features=batch.features.numpy(),
        lengths=batch.lengths,
        graphs=np.frombuffer("|".join(graphs).encode(), np.uint8),
        **arrays,
    )
    command = [
        Path(sys.prefix, "peers", "bin", "python"),
        Path(__file__).with_name("kaldi_job.py"),
        task,
        str(beam),
        str(max_active),
        str(jobs),
    ]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen([*command, str(job)], **pipes) for job in range(jobs)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    done = [json.loads(process.communicate()[0]) for process in processes]
    task.unlink()
    # The mean, as if the jobs had been perfectly balanced.
    return float(np.mean([own["seconds"] for own in done])), [
        done[i % jobs]["paths"][i // jobs] for i in range(len(batch.lengths))
    ]


def measure(bench: Bench) -> Iterator[Row]:
    model = bench.model("sat")
    emissions, transitions = model.unadapted, model.transitions().detach()

    speech = bench.speech("librispeech/train", model, every=4)
    batch = next(speech.batches(model.front_end, 10**9))
    aligner = Aligner.for_speech(model, speech)
    graphs = [aligner.graph(utterance).graph for utterance in batch.utterances]
    seconds, found = timed(
        lambda: cpu.align(
            emissions.scores(batch.features), batch.lengths, graphs, transitions, viterbi=True, beam=_BEAM
        )
    )
    theirs, paths = _by_kaldi(
        bench, model, batch, [_graph_text(graph, transitions.numpy()) for graph in graphs], _BEAM, 10**9
    )
    ours = dict(zip(found.posteriors.frames.tolist(), found.posteriors.units.tolist()))
    firsts = np.cumsum([0, *batch.lengths])
    same = [
        ours[first + t] == state
        for first, (ended, states, _) in zip(firsts, paths)
        if ended and first in ours
        for t, state in enumerate(states)
    ]
    own = f"{int(found.log_likelihood.isfinite().sum())} of {len(graphs)} aligned"
    peers = f"{sum(path[0] for path in paths)} aligned"
    yield Row(
        f"align {speech.seconds / 60:.0f} min",
        seconds,
        own,
        PEER,
        theirs,
        f"{peers}; {100 * np.mean(same):.2f}% of frames the same",
    )

    speech = bench.speech("librispeech/dev", model, every=25)
    decoder = ssa.Recognizer(model, bench.corpora / "librispeech/lm.arpa.gz", cache=default_cache()).decoder
    batch = next(speech.batches(model.front_end, 10**9))
    beams = decoder.beams
    said = reference_tokens(speech.utterances, model.lexicon, "word")

    def decode() -> list[list[str]]:
        lattices = search(emissions.scores(batch.features), batch.lengths, decoder.network, transitions, beams)
        return [decoder.words(lattice, beams.lm_weight, beams.word_penalty) for lattice in lattices]

    def error(recognized: list[list[str]]) -> str:
        result = ssa.score(said, {u.id: own for u, own in zip(batch.utterances, recognized)})
        return f"{result.total.error_rate:.2f}% word error"

    seconds, recognized = timed(decode, 2)
    theirs, paths = _by_kaldi(
        bench, model, batch, [_network_text(decoder.network, beams, transitions.numpy())], beams.beam, beams.max_active
    )
    words = [[decoder.tokens[word] for word in path[2]] for path in paths]
    yield Row(
        f"decode {speech.seconds / 60:.1f} min, one pass",
        seconds,
        f"{error(recognized)}, with lattices",
        PEER,
        theirs,
        f"{error(words)}, best path only",
    )

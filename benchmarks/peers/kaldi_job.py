"""One job of Kaldi's decoder. It runs in an environment of its own: kaldi-hmm-gmm needs an older kaldifst."""

import json
import sys
import time

import kaldi_hmm_gmm as kaldi  # before kaldifst: in the other order the two can deadlock
import kaldifst
import numpy as np


def main(path: str, beam: str, max_active: str, jobs: str, job: str) -> None:
    task, model = dict(np.load(path)), kaldi.AmDiagGmm()
    for own in map(slice, task["offsets"], task["offsets"][1:]):
        mixture = kaldi.DiagGmm(nmix=own.stop - own.start, dim=task["means"].shape[1])
        mixture.set_weights(np.exp(task["log_weights"][own]))
        mixture.set_invvars_and_means(1 / task["variances"][own], task["means"][own])
        mixture.compute_gconsts()
        model.add_pdf(mixture)
    mine = slice(int(job), None, int(jobs))
    texts = task["graphs"].tobytes().decode().split("|")
    features = np.split(task["features"], task["lengths"].cumsum()[:-1])[mine]
    graphs = [
        kaldifst.StdConstFst(kaldifst.compile(text, keep_state_numbering=True))
        for text in (texts[mine] if texts[1:] else texts)
    ]
    options = kaldi.FasterDecoderOptions(
        beam=float(beam), max_active=int(max_active), min_active=0, beam_delta=0.03 * float(beam)
    )
    decoders = [kaldi.FasterDecoder(graph, options) for graph in graphs]
    print("ready", flush=True)
    sys.stdin.readline()
    seconds, paths = 0.0, []
    for i, frames in enumerate(features):
        decoder, began = decoders[i % len(decoders)], time.perf_counter()
        decoder.decode(kaldi.DecodableAmDiagGmmUnmapped(model, frames))
        best = decoder.get_best_path()[1]
        seconds += time.perf_counter() - began
        _, states, words, _ = kaldifst.get_linear_symbol_sequence(best)
        paths.append((decoder.reached_final(), [state - 1 for state in states], [word - 1 for word in words]))
    print(json.dumps({"seconds": seconds, "paths": paths}))


if __name__ == "__main__":
    main(*sys.argv[1:])

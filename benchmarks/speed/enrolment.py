"""Learners read ten sentences into `ssa.Enrolment`: the wait after each take, and the profile against `ssa adapt`."""

import time
from collections.abc import Iterator

import numpy as np

import ssa
from benchmarks.bench import Bench, Row
from ssa.reports.tables import gain_interval
from ssa.search.spoken_words import reference_tokens
from ssa.storage.files import default_cache

POOL, TAKES = 10_000, 10


def _pool(bench: Bench) -> list[str]:
    """Runs of eight words from the transcripts of LibriSpeech."""
    words = " ".join(u.text or "" for u in ssa.read_corpus(bench.corpora / "librispeech/train").utterances).split()
    return [" ".join(words[first : first + 8]) for first in range(0, 5 * POOL, 5)]


def measure(bench: Bench, every: int = 1) -> Iterator[Row]:
    model, pool = ssa.Model.load("english"), _pool(bench)
    corpus = ssa.read_corpus(bench.corpora / "speechocean/target")
    speakers, waits, refused, profiles = dict(list(corpus.speakers.items())[::every]), [], 0, {}
    for name, utterances in speakers.items():
        (enrolment := ssa.Enrolment(model, pool, name, cache=default_cache())).warm_up()
        for utterance in utterances[:TAKES]:
            began = time.perf_counter()
            refused += not enrolment.add(utterance.file, utterance.text).is_used
            assert enrolment.next_sentence()
            waits.append(time.perf_counter() - began)
        profiles |= {name: enrolment.profile} if enrolment.profile else {}
    slowest = f"95% within {np.percentile(waits, 95):.2f} s, all within {max(waits):.2f} s"
    yield Row("median wait for a take", float(np.median(waits)), f"{slowest}; {refused} of {len(waits)} refused")

    speech = bench.speech("speechocean/target", model)
    read, test = (speech.only(u for own in speakers.values() for u in own[part]) for part in np.s_[:TAKES, TAKES:])
    said, recognizer = (
        reference_tokens(test.utterances, model.lexicon, "word"),
        ssa.Recognizer(model, cache=default_cache()),
    )
    batch, live = (
        ssa.score(
            said,
            {n: h.words for n, h in recognizer.decode(test, own).items()},
            {u.id: u.speaker for u in test.utterances},
        )
        for own in (ssa.adapt(model, read), profiles)
    )
    rates = f"{live.total.error_rate:.1f}% word error against {batch.total.error_rate:.1f}%"
    yield Row("the profile, against adapt's", 0.0, f"{rates}, a lead of {gain_interval(batch, live)}")

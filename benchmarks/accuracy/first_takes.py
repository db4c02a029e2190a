"""Enrolment's check of a first take, with nothing known of the voice: right sentences, and another speaker's."""

import random
from collections.abc import Iterator, Sequence

import ssa
from benchmarks.bench import Bench
from ssa.corpus.utterances import Utterance
from ssa.reports.tables import Table
from ssa.storage.files import default_cache

TAKES = 4  # of each learner. The threshold was set on their 11th to 14th, and on czech/train


def _refused(model: ssa.Model, takes: Sequence[tuple[Utterance, str]]) -> str:
    enrolment, refused = ssa.Enrolment(model, cache=default_cache()), 0
    for utterance, text in takes:
        refused += not enrolment.add(utterance.file, text, name="first").is_used
        enrolment.remove("first")
    return f"{refused} of {len(takes)}"


def measure(bench: Bench) -> Iterator[Table]:
    english, chance, rows = ssa.Model.load("english"), random.Random(0), []
    learners, czech = (ssa.read_corpus(bench.corpora / name) for name in ("speechocean/target", "czech/test"))
    for name, model, corpus, right, every in (
        ("learners", english, learners, [u for own in learners.speakers.values() for u in own[:TAKES]], TAKES),
        ("Czech", english.in_language("cs"), czech, czech.utterances[::4], 2),
    ):
        others = [(u, chance.choice([o.text for o in corpus.utterances if o.text != u.text])) for u in right[::every]]
        rows.append([name, _refused(model, [(u, u.text) for u in right]), _refused(model, others)])
    yield Table("First takes that are refused", ["speakers", "right sentence", "wrong sentence"], rows)

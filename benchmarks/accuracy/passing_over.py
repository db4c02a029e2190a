"""What coverage chooses from an archive of Mboshi that also holds Czech and Japanese, and a voice that is new."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import ssa
from benchmarks.accuracy.mboshi import utterances
from benchmarks.bench import Bench
from ssa.reports.tables import Table

_NEW_VOICE = "kouarata"


def measure(bench: Bench) -> Iterator[Table]:
    start = utterances(bench, "ten-minutes")
    heard = ssa.Corpus(bench.corpora, tuple(u for u in start if u.speaker != _NEW_VOICE))
    rest = [u for u in utterances(bench) if u not in start][::4]
    kinds = {u: "a new voice" if u.speaker == _NEW_VOICE else "known voices" for u in rest}
    for language, step in (("czech", 3), ("japanese", 12)):
        kinds |= dict.fromkeys(ssa.read_corpus(bench.corpora / language / "test").utterances[::step], language)
    archive = heard.only(replace(u, text=None) for u in kinds)
    system, rows = ssa.System.train(heard, encoder="whisper-base"), []
    of_recording = {u.recording_id: kind for u, kind in kinds.items()}
    for criterion in ("random", "coverage"):
        chosen = system.select(archive, purpose="model", criterion=criterion, seconds=600).chosen
        counts = Counter(of_recording[stretch.recording] for stretch in chosen)
        rows.append([criterion, *(100 * counts[kind] / len(chosen) for kind in sorted({*kinds.values()}))])
    yield Table("Per cent of the chosen stretches", ["criterion", *sorted({*kinds.values()})], rows)

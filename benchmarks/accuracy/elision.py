"""Which of Mboshi's vowels `ssa align` finds absent, and which it leaves at the least length that a phone can have.

The transcribers marked some elisions with an apostrophe. A vowel is put back at those places, and should be absent.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import ssa
from benchmarks.accuracy.terms import model_of
from benchmarks.bench import Bench
from ssa import events
from ssa.recognition.alignment import align_utterances
from ssa.reports.phones import phone_table
from ssa.reports.tables import Table
from ssa.storage.files import default_cache
from ssa.text.orthography.tones import features_of, is_vowel

_FLOOR = 0.03  # seconds


def _place(row: Mapping[str, Any], is_restored: bool) -> str:
    is_first, is_last = row["position"] == 1, row["position"] == row["word_phones"]
    inside = [row["previous"]] * (not is_first) + [row["next"]] * (not is_last)
    if is_last and is_restored:
        return "put back where an apostrophe marks an elision"
    if is_last and is_vowel(row["next"]):
        return "at the end of a word, before a vowel"
    if is_first and is_vowel(row["previous"]):
        return "at the start of a word, after a vowel"
    if row["base"] in (features_of(phone).base for phone in inside):
        return "half of a double vowel"
    return "beside another vowel of its word" if any(map(is_vowel, inside)) else "between consonants or pauses"


def measure(bench: Bench) -> Iterator[Table]:
    model, corpus = model_of(bench, "one-hour", "w2v-bert-2.0").model, ssa.read_corpus(bench.corpora / "mboshi/test")
    texts = {utterance.id: model.lexicon.tokenize(utterance.text or "") for utterance in corpus.utterances}
    restored = corpus.only(replace(u, text=" ".join(texts[u.id]).replace("' ", "a ")) for u in corpus.utterances)
    with events.collected():
        aligned = align_utterances(model, ssa.Speech.load(restored, model.features, default_cache()))
    lengths = defaultdict(list)
    for part in aligned:
        table, choices = phone_table([part], model.orthography), iter(part.alignment.words)
        for row in (dict(zip(table.header, cells)) for cells in table.rows):
            if row["position"] == 1:
                is_restored = texts[part.utterance.id][next(choices).choice].endswith("'")
            if is_vowel(str(row["phone"])):
                lengths[_place(row, is_restored)].append(row["duration"])
    rows = [
        [place, len(own), 100 * np.equal(own, 0).mean(), 100 * np.isclose(own, _FLOOR).mean()]
        for place, own in [*sorted(lengths.items()), ("all", [value for own in lengths.values() for value in own])]
    ]
    yield Table("Vowels", ["place", "vowels", "absent %", "of 30 ms %"], rows)

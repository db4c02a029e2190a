"""`ssa decode`"""

import logging
import time
from collections import defaultdict
from itertools import product

from ssa.reports.tables import Table, counts_table
from ssa.runs import inputs, outputs
from ssa.runs.run import Run
from ssa.search.results import rejoined
from ssa.search.transcripts import Words
from ssa.settings.commands import Decode

WRITES = (*outputs.HYPOTHESIS_FILES, "tuning.csv")
_WEIGHTS, _PENALTIES = (0.7, 0.85, 1.0, 1.15, 1.3), (-1.0, -0.5, 0.0, 0.5, 1.0)  # in units of the LM weight
log = logging.getLogger(__name__)


def main(settings: Decode, run: Run) -> None:
    corpus = inputs.corpus(run, settings)
    model = inputs.model(run, settings, corpus)
    speech = inputs.speech(run, corpus, model)
    profiles = inputs.profiles(settings.profiles, model)
    began = time.perf_counter()
    recognizer = inputs.recognizer(run, model, settings.lm, corpus, settings.search)
    decoder, built = recognizer.decoder, time.perf_counter()
    weight, penalty = decoder.beams.lm_weight, decoder.beams.word_penalty
    grid = [(weight * a, penalty + weight * b) for a, b in product(_WEIGHTS, _PENALTIES)] if settings.tune else []
    pieces = []
    for piece, lattice in recognizer.lattices(speech, profiles, two_pass=True):
        pieces.append((piece, decoder.hypothesis(piece, lattice), [decoder.words(lattice, *point) for point in grid]))
    finished = time.perf_counter()
    run.metrics |= {
        "graph_seconds": built - began,
        "search_seconds": finished - built,
        "speech_seconds": speech.seconds,
    }
    run.results({"times_real_time": speech.seconds / (finished - built)})

    said, result = outputs.write_hypotheses(run, recognizer, corpus.utterances, rejoined(piece[:2] for piece in pieces))
    if result:
        run.show(counts_table(f"{decoder.unit.capitalize()} errors", "speaker", result.by_speaker, result.total))
    if "letter_error_rate" in run.metrics:
        log.info("Letter error, without spaces, is %.2f%%.", run.metrics["letter_error_rate"])
    if result and grid:
        rows = []
        for i, point in enumerate(grid):
            recognized: Words = defaultdict(list)
            for piece, _, words in sorted(pieces, key=lambda entry: entry[0].start):
                recognized[piece.whole or piece.id] += words[i]
            rows.append([*point, outputs.scored(corpus.utterances, said, recognized).total.error_rate])
        table = Table("The best weights for this speech", ["search.lm_weight", "search.word_penalty", "error %"], rows)
        table.write_csv(run.out / "tuning.csv")
        run.show(table._replace(rows=sorted(rows, key=lambda row: row[2])[:3]))

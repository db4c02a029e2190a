"""`ssa decode`"""

import logging
import time
from collections import defaultdict
from itertools import product

from ssa.adaptation.profiles import Profiles
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.recognition.recognizer import Recognizer
from ssa.reports.tables import Table, counts_table
from ssa.runs import inputs, outputs, partners
from ssa.runs.run import Run
from ssa.search.results import Hypothesis, rejoined
from ssa.search.spoken_words import Words
from ssa.settings.commands import Decode

WRITES = (*outputs.HYPOTHESIS_FILES, "tuning.csv")
_WEIGHTS, _PENALTIES = (0.7, 0.85, 1.0, 1.15, 1.3), (-1.0, -0.5, 0.0, 0.5, 1.0)  # in units of the LM weight
Grid = list[tuple[float, float]]  # LM weights with word penalties
log = logging.getLogger(__name__)


def _searched(
    run: Run, recognizer: Recognizer, speech: Speech, profiles: Profiles, grid: Grid
) -> tuple[dict[str, Hypothesis], list[Words]]:
    """The hypotheses, and the words at each point of the grid."""
    decoder, began, pieces = recognizer.decoder, time.perf_counter(), []
    for piece, lattice in recognizer.lattices(speech, profiles, two_pass=True):
        pieces.append((piece, decoder.hypothesis(piece, lattice), [decoder.words(lattice, *point) for point in grid]))
    run.metrics["search_seconds"] = seconds = time.perf_counter() - began
    run.results({"times_real_time": speech.seconds / seconds})
    by_point: list[Words] = [defaultdict(list) for _ in grid]
    for piece, _, versions in sorted(pieces, key=lambda entry: entry[0].start):
        for recognized, words in zip(by_point, versions):
            recognized[piece.whole or piece.id] += words
    return rejoined(piece[:2] for piece in pieces), by_point


def _voted(
    run: Run, settings: Decode, corpus: Corpus, recognizer: Recognizer, speech: Speech, profiles: Profiles
) -> dict[str, Hypothesis]:
    if settings.tune or recognizer.decoder.unit != "word":
        raise InputError("partner= votes on the model's best words. Give an lm= of words, and leave out tune=true.")
    others = partners.load(run, settings, corpus, speech, recognizer, settings.lm)
    ours = [partner.decode(inputs.speech(run, corpus, partner.model)) for _, partner in others.ours]
    return recognizer.vote(speech, [output for _, output in others.outside], profiles, ours=ours)


def _show_tuning(run: Run, grid: Grid, error_rates: list[float]) -> None:
    rows = [[*point, error_rate] for point, error_rate in zip(grid, error_rates)]
    table = Table("The best weights for this speech", ["search.lm_weight", "search.word_penalty", "error %"], rows)
    table.write_csv(run.out / "tuning.csv")
    run.show(table._replace(rows=sorted(rows, key=lambda row: row[2])[:3]))


def main(settings: Decode, run: Run) -> None:
    corpus = inputs.corpus(run, settings)
    model = inputs.model(run, settings, corpus)
    speech = inputs.speech(run, corpus, model)
    profiles = inputs.profiles(settings.profiles, model)
    began = time.perf_counter()
    recognizer = inputs.recognizer(run, model, settings.lm, corpus, settings.search)
    run.metrics |= {"graph_seconds": time.perf_counter() - began, "speech_seconds": speech.seconds}
    weight, penalty = recognizer.decoder.beams[:2]
    grid = [(weight * a, penalty + weight * b) for a, b in product(_WEIGHTS, _PENALTIES)] if settings.tune else []
    if settings.partner:
        recognized, by_point = _voted(run, settings, corpus, recognizer, speech, profiles), list[Words]()
    else:
        recognized, by_point = _searched(run, recognizer, speech, profiles, grid)

    said, result = outputs.write_hypotheses(run, recognizer, corpus.utterances, recognized)
    if result:
        title = f"{recognizer.decoder.unit.capitalize()} errors"
        run.show(counts_table(title, "speaker", result.by_speaker, result.total))
    if "letter_error_rate" in run.metrics:
        log.info("Letter error, without spaces, is %.2f%%.", run.metrics["letter_error_rate"])
    if result and grid:
        _show_tuning(run, grid, [outputs.scored(corpus.utterances, said, words).total.error_rate for words in by_point])

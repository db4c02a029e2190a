"""The usual LM weight and word penalty of each kind of model: the point of a grid with the fewest errors."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

import ssa
from benchmarks.bench import Bench
from benchmarks.calibration.development import (
    BOOKS,
    compared,
    first_utterances,
    fits_without,
    quality_table,
    speech_for,
    training_lexicon,
    training_speech,
)
from ssa.acoustic.search_weights import temperature_of
from ssa.reports.tables import Cell, Table
from ssa.search.spoken_words import reference_tokens
from ssa.storage.files import default_cache

# The LM weight, and what is added to the word penalty, both in units of the shipped LM weight.
GRID = list(product((0.6, 0.7, 0.85, 1.0, 1.15, 1.3, 1.6), (-1.0, -0.5, 0.0, 0.5, 1.0)))
SHIPPED = GRID.index((1.0, 0.0))
_CEPSTRA_MINUTES, _ENCODER_MINUTES = 25, 10
_UTTERANCES = 2  # of each speaker


def best_point(errors: np.ndarray) -> int:
    """From (utterances, points of the grid). Of equals, the one nearest to the shipped weights."""
    distances = np.abs(np.array(GRID) - GRID[SHIPPED]).sum(1)
    return int(np.lexsort([distances, errors.sum(0)])[0])


def _errors(recognizer: ssa.Recognizer, speech: ssa.Speech) -> tuple[np.ndarray, ...]:
    """For each utterance: its speaker, its errors at each point of the grid, and its length in words or phones."""
    decoder, found = recognizer.decoder, []
    said = reference_tokens(speech.utterances, decoder.model.lexicon, "phone" if decoder.unit == "phone" else "word")
    weight, penalty = decoder.beams[:2]
    for piece, lattice in decoder.lattices(decoder.pieces(speech), decoder.model.emissions):
        versions = (decoder.words(lattice, weight * times, penalty + weight * more) for times, more in GRID)
        errors = [ssa.score({piece.id: said[piece.id]}, {piece.id: words}).total.errors for words in versions]
        found.append((piece.speaker, errors, len(said[piece.id])))
    return tuple(map(np.array, zip(*found)))


def _temperature(model: ssa.Model) -> float:
    """An encoder's constants are stated for temperature 1, and training finds each model's own."""
    return temperature_of(model.search_weights) if model.features.encoder else 1


def _rows(name: str, model: ssa.Model, lm: Path | str, corpus: ssa.Corpus) -> tuple[list[Cell], list[Cell]]:
    """Of the values, and of their quality."""
    recognizer = ssa.Recognizer(model, lm, cache=default_cache())
    speakers, errors, lengths = _errors(recognizer, speech_for(model, corpus))
    label, (times, more) = f"{name}, {recognizer.decoder.unit}s", GRID[best_point(errors)]
    weight, penalty, _ = (value / _temperature(model) for value in model.search_weights[recognizer.decoder.unit])
    points = fits_without(speakers, lambda mask: best_point(errors[mask]))
    held_out = np.array([own[points[speaker]] for speaker, own in zip(speakers, errors)])
    values = [label, weight, weight * times, penalty, penalty + weight * more]
    return values, compared(f"{label}: error, %", speakers, errors[:, SHIPPED], held_out, lengths)


def _systems(bench: Bench) -> Iterator[tuple[str, ssa.Model, Path | str]]:
    lexicon, cepstra = training_lexicon(bench), training_speech(bench, _CEPSTRA_MINUTES)
    for recipe in ("mono", "tri", "discrete"):
        model = ssa.train(cepstra, lexicon, recipe)
        yield from ((recipe, model, lm) for lm in (bench.corpora / "librispeech/lm.arpa.gz", "phones"))
    model = ssa.train(training_speech(bench, _ENCODER_MINUTES, "whisper-base"), lexicon)
    yield from (("encoder", model, lm) for lm in ("words", "subwords", "phones"))
    yield "english", ssa.Model.load("english"), "english"


def measure(bench: Bench) -> Iterator[Table]:
    corpus = first_utterances(bench, BOOKS, _UTTERANCES)
    values, quality = zip(*(_rows(*system, corpus) for system in _systems(bench)))
    yield Table("Search weights", ["model", "LM weight", "fitted LM weight", "penalty", "fitted penalty"], values)
    yield quality_table("Search weights", quality)

"""A place where a term is probably said, with the words around it."""

from typing import NamedTuple

import numpy as np

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Seconds
from ssa.keywords.index import Piece
from ssa.keywords.terms import Term, Written
from ssa.text.lexicon.pronunciations import Lexicon

_AROUND = 5  # words on each side


class Hit(NamedTuple):
    """Times count from the start of the recording.

    Attributes:
        score: The probability that the term is said here.
        draft: What is said from `start` to `end`: the term, with any tones and any rest of its word that it lacks.
        before: The words that were recognised before it.
    """

    term: str
    recording: str
    speaker: str
    start: Seconds
    end: Seconds
    score: float
    draft: str
    before: str
    after: str

    @property
    def context(self) -> str:
        return f"{self.before} [{self.draft}] {self.after}".strip()


def _middles(words: np.ndarray) -> np.ndarray:
    return (words["first"] + words["end"]) / 2


def _completed(term: Term, words: np.ndarray, first: int, end: int, lexicon: Lexicon) -> tuple[list[str], int, int]:
    """The whole words that are said from `first` to `end`, and their frames."""
    shared = np.minimum(words["end"], end) - np.maximum(words["first"], first)
    near = words[2 * shared >= np.minimum(words["end"] - words["first"], end - first)]
    chosen = near[near["is_chosen"]]
    if isinstance(term, Written):
        near, spelled = near[np.argsort(-near["posterior"], kind="stable")], list(term.words)
        compared = list(near["word"] if term.has_tone else map(lexicon.orthography.without_tone, near["word"]))
        for place in range(len(spelled)):
            fitting = (row for row, word in zip(near, compared) if term.accepts(place, word))
            if (row := next(fitting, None)) is not None:
                spelled[place] = row["word"]
                first = int(row["first"]) if place == 0 and not term.starts_word else first
                end = int(row["end"]) if place == len(spelled) - 1 and not term.ends_word else end
            elif not (term.starts_word and term.ends_word):
                break
        else:
            return spelled, first, end
    return list(chosen["word"]), int(chosen["first"].min(initial=first)), int(chosen["end"].max(initial=end))


def hit_of(term: Term, piece: Piece, frames: tuple[int, int], score: float, model: Model) -> Hit:
    lexicon, shift = model.lexicon, model.features.frame_shift
    said, first, end = _completed(term, piece.words, *frames, lexicon)
    chosen = piece.words[piece.words["is_chosen"]]
    before, after = (
        chosen["word"][_middles(chosen) < first][-_AROUND:],
        chosen["word"][_middles(chosen) > end][:_AROUND],
    )
    texts = (lexicon.orthography.join(list(map(lexicon.display, words))) for words in (said, before, after))
    start, stop = (round(piece.start + frame * shift, 3) for frame in (first, end))
    return Hit(term.name, piece.recording, piece.speaker, start, stop, score, *texts)

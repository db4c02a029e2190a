"""Which turns are most worth correcting next."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, zip_longest

from ssa.acoustic.model import Model
from ssa.corpus.corrections.store.reading import as_utterance
from ssa.corpus.corrections.store.turns import StoredTurn
from ssa.selection.expected_errors import ExpectedErrors
from ssa.selection.phrases import Phrase
from ssa.settings.selection import SelectionSettings
from ssa.studio.editing.library import Library
from ssa.studio.editing.table import as_corrections

_AHEAD = 300  # turns
_SENTENCE = 2.0  # seconds; a shorter turn teaches little for the time that it takes to start on it


def _of_each_speaker_in_turn(turns: Sequence[StoredTurn]) -> list[int]:
    by_speaker = defaultdict[str, list[int]](list)
    for turn in sorted(turns, key=lambda turn: turn.seconds < _SENTENCE):
        by_speaker[turn.speaker].append(turn.id)
    return list(filter(None, chain.from_iterable(zip_longest(*by_speaker.values()))))[:_AHEAD]


def most_worth_correcting(library: Library, model: Model | None) -> tuple[list[int], float]:
    """The ids of open turns, the best first and those without a draft last; and the word errors that are expected."""
    waiting = [(recording, turn) for recording, turn in library.all_turns() if turn.is_open]
    drafted = [(recording, turn) for recording, turn in waiting if turn.words and model]
    blank = _of_each_speaker_in_turn([turn for _, turn in waiting if not (turn.words and model)])
    if not (model and drafted):
        return blank, 0.0
    phrases = [
        Phrase(as_utterance(turn, own.utterances[0]), turn.start, turn.end, list(turn.words), model.orthography)
        for own, turn in drafted
    ]
    expected = ExpectedErrors(model, phrases, as_corrections(library), is_voted=False)
    best = [drafted[place][1].id for place in expected.choose(SelectionSettings(criterion="doubt", size=_AHEAD))]
    return list(dict.fromkeys([*best, *(turn.id for _, turn in drafted[:_AHEAD]), *blank])), float(
        expected.errors.sum()
    )

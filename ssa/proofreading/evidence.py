"""What the audio and the rest of the text say of each written word, and of each of its rivals."""

from collections.abc import Container, Iterator
from typing import NamedTuple

import numpy as np

from ssa import events
from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.proofreading.expectations import Expectations
from ssa.proofreading.held_out import HeldOut
from ssa.proofreading.listening import Listener
from ssa.proofreading.neighbours import Neighbours, Rivals
from ssa.proofreading.passages import Passage, Place, passages_of
from ssa.search.alignment.with_gaps.aligner import AlignedSpeech

_BEST = 12  # rivals by their sound, that are weighed by the text too; as is any that is a known word
_DOUBTFUL = 0.9  # the aligner's score below which quite other words are tried
_MOST = 15.0  # by which a written word is taken to fit worse than its best rival, however badly it fits


class Evidence(NamedTuple):
    """Differences are a rival's log score less the written word's."""

    utterance: Utterance
    place: Place
    rivals: list[str]
    kinds: list[str]
    by_sound: np.ndarray  # (rivals,)
    by_text: np.ndarray


def _best(listener: Listener, place: Place, rivals: Rivals, known: Container[str] = ()) -> dict[str, tuple[str, float]]:
    scores = listener.scores(place, rivals.symbols)
    kept = {*np.argsort(-scores)[:_BEST].tolist(), *(n for n, word in enumerate(rivals.words) if word in known)}
    return {rivals.words[n]: (rivals.kinds[n], scores[n]) for n in sorted(kept) if scores[n] > -np.inf}


def _evidence(passage: Passage, listener: Listener, neighbours: Neighbours, text: Expectations) -> Iterator[Evidence]:
    for place in passage.places:
        found = _best(listener, place, neighbours.common_words) if place.score < _DOUBTFUL else {}
        found |= _best(listener, place, neighbours.of(place.word), text.words.counts)
        found.pop(place.word, None)
        kinds, scores = [kind for kind, _ in found.values()], np.array([score for _, score in found.values()])
        own = listener.scores(place, place.symbols[None])[0] if place.score else -np.inf
        by_sound = scores - max(own, scores.max(initial=-np.inf) - _MOST)
        written, *others = text.at(place, [place.word, *found])
        yield Evidence(passage.utterance, place, list(found), kinds, by_sound, np.array(others) - written)


def evidence_of(model: Model, aligned: AlignedSpeech) -> list[Evidence]:
    """For each word of the transcripts that could be aligned, in their order."""
    if not (passages := list(passages_of(model, aligned))):
        return []
    text = Expectations(model, passages)
    with events.collected():  # aligning has told of the words that have no pronunciation
        lexicon = model.lexicon.covering(text.words.counts)
    densities, neighbours = (
        HeldOut(model, passages, text.are_seen),
        Neighbours(lexicon, model.tying.phones, text.words.counts),
    )
    return [
        evidence
        for passage in events.track(passages, "Proofreading")
        for evidence in _evidence(passage, Listener(model, densities.without(passage), passage), neighbours, text)
        if evidence.place.word in lexicon.entries
    ]

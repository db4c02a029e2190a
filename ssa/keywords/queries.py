"""A term, made ready to be searched for with one model."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssa import events
from ssa.acoustic.model import Model
from ssa.acoustic.phones import FILLERS
from ssa.errors import InputError
from ssa.keywords.frame_costs import FrameCosts
from ssa.keywords.index import Piece
from ssa.keywords.patterns import Pattern, pattern_like, patterns_of
from ssa.keywords.terms import Spoken, Term, Written
from ssa.text.lm.spelling import OpenUnigram

KINDS = WORDS, PART, SPOKEN = "words", "part", "spoken"
_SHORTEST_EXAMPLE = 0.1  # seconds


class Query(NamedTuple):
    term: Term
    kind: str
    patterns: list[Pattern]
    spelled: Written | None  # of a spoken term, what it was recognised as
    surprisal: float = 0.0  # the negative log probability of its words
    occurrences: int = 0  # how often the model's transcripts have the rarest of them


def written_queries(terms: Sequence[Written], model: Model) -> dict[str, Query]:
    """By name. A term that the model cannot pronounce is set aside."""
    with events.collected():
        lexicon = model.lexicon.covering(word for term in terms for word in term.words)
    toneless, queries = Counter[str](), {}
    for word, count in model.lexicon.counts.items() if not all(term.has_tone for term in terms) else ():
        toneless[model.orthography.without_tone(word)] += count
    unigrams = {True: OpenUnigram(model.lexicon.counts), False: OpenUnigram(toneless)}
    for term in terms:
        if lacking := [word for word in term.words if word not in lexicon.entries]:
            cause = f"the model has no sounds for the letters of {lacking[0]!r}"
            events.set_aside(term.name, f"this term is not searched for: {cause}. Spell it as the transcripts would.")
            continue
        unigram, kind = unigrams[term.has_tone], WORDS if term.starts_word and term.ends_word else PART
        surprisal = -sum(math.log(unigram.chance(word)) for word in term.words)
        count = min(unigram.counts[word] for word in term.words)
        queries[term.name] = Query(term, kind, patterns_of(term, model.tying, lexicon), term, surprisal, count)
    return queries


def spoken_query(term: Spoken, pieces: Sequence[Piece], model: Model) -> Query:
    """From the pieces in which its recording was indexed."""
    shift, parts, words = model.features.frame_shift, [], list[str]()
    for piece in sorted(pieces, key=lambda piece: piece.start):
        times = term.start, piece.start + piece.frames * shift if term.end is None else term.end
        first, end = (max(round((time - piece.start) / shift), 0) for time in times)
        parts.append(piece.costs.between(first, end))
        middles = (piece.words["first"] + piece.words["end"]) / 2
        words += list(piece.words["word"][piece.words["is_chosen"] & (first <= middles) & (middles < end)])
    costs = FrameCosts.joined(parts)
    sounding = np.flatnonzero(model.tying.phone_of_state[costs.states[:, 0]] >= FILLERS)
    if len(sounding) * shift < _SHORTEST_EXAMPLE:
        raise InputError(f"no speech is heard there in {term.audio}. Check the recording and the times.")
    pattern = pattern_like(costs.between(sounding[0], sounding[-1] + 1), shift)
    return Query(term, SPOKEN, [pattern], Written(term.name, tuple(words)) if words else None)

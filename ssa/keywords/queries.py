"""A term, made ready to be searched for with one model."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ssa import events
from ssa.acoustic.model import Model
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
    """From the pieces in which its recording was indexed. What lies before its first word or after its last is cut."""
    shift, parts, words = model.features.frame_shift, [], list[str]()
    for piece in sorted(pieces, key=lambda piece: piece.start):
        times = term.start, piece.start + piece.frames * shift if term.end is None else term.end
        first, end = (round((time - piece.start) / shift) for time in times)
        heard = piece.words[piece.words["is_chosen"] & (first < piece.words["end"]) & (piece.words["first"] < end)]
        if len(heard):
            parts.append(piece.costs.between(max(first, heard["first"][0]), min(end, heard["end"][-1])))
            middles = (heard["first"] + heard["end"]) / 2
            words += list(heard["word"][(first <= middles) & (middles < end)])
    if sum(len(part.chosen) for part in parts) * shift < _SHORTEST_EXAMPLE:
        raise InputError(f"no word is heard there in {term.audio}. Check the recording and the times.")
    spelled = Written(term.name, tuple(words)) if words else None
    return Query(term, SPOKEN, [pattern_like(FrameCosts.joined(parts), shift)], spelled)

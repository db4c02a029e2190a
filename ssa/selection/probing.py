"""Finding a model's weak phones on transcribed speech."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from ssa import events
from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.search.alignment.with_gaps.aligner import GapAligner
from ssa.search.alignment.with_gaps.alignments import TextAlignment
from ssa.search.alignment.with_gaps.faults import problems_of
from ssa.search.results import Hypothesis
from ssa.selection.error_distribution import UnitCounts
from ssa.selection.units import Spelled, Units

Phones = Mapping[str, Sequence[str]]  # by utterance id
_MOST_FAULTY = 0.3  # the share of an utterance's time in gaps, or of its words unsaid


def count_units(
    units: Units,
    said: Phones,
    recognized: Mapping[str, Hypothesis],
    probe: Iterable[Utterance],
    chosen: Iterable[Utterance] = (),
) -> UnitCounts:
    """From the errors on `probe`. Of all that was recorded, `chosen` is what earlier selection brought."""
    probed, earlier = ([u.id for u in group if u.id in said] for group in (probe, chosen))
    errors = units.errors((said[name], recognized[name].words) for name in probed if name in recognized)
    totals = (units.total(units.spell(said[name]) for name in names) for names in (earlier, {*probed, *earlier}))
    return UnitCounts(errors, *totals)


def spell_texts(model: Model, texts: Sequence[str]) -> list[Spelled]:
    """The phone numbers of each text, compactly; empty for a text with a word that cannot be pronounced."""
    tokenize, numbers = model.lexicon.tokenize, model.tying.phones.numbers
    vocabulary: dict[str, str] = {}
    sentences = [tuple(map(vocabulary.setdefault, words, words)) for words in map(tokenize, texts)]
    lexicon = model.lexicon.covering(vocabulary)
    known = {word: [numbers[phone] for phone in lexicon.phones_of([word])] for word in vocabulary}
    unknown = {word for word, phones in known.items() if not phones}
    pack = bytes if len(numbers) <= 256 else tuple
    return [
        pack(chain.from_iterable(map(known.__getitem__, words)) if unknown.isdisjoint(words) else ())
        for words in sentences
    ]


def _is_mostly_right(alignment: TextAlignment) -> bool:
    in_gaps = sum(end - first for first, end in alignment.gaps) / len(alignment.states)
    return not alignment.refusal and max(in_gaps, len(alignment.unsaid) / len(alignment.text.choices)) <= _MOST_FAULTY


def probe_of(model: Model, speech: Speech) -> Speech:
    """The utterances that can show errors: a transcript that leaves much out, or adds much, would show false ones."""
    aligned = GapAligner(model, speech).align()
    events.report(problems_of(aligned))
    usable = {name for name, alignment in aligned.alignments.items() if _is_mostly_right(alignment)}
    for name in sorted(
        name for name, alignment in aligned.alignments.items() if name not in usable and not alignment.refusal
    ):
        events.set_aside(name, "too much of it differs from its transcript to count errors on. Correct the transcript.")
    if not (part := speech.only(u for u in speech.utterances if u.id in usable)).utterances:
        raise InputError("Selection starts from a few recordings with transcripts, and data= has none. Add some.")
    return part

"""`System.find`"""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ssa import events
from ssa.acoustic.model import Model
from ssa.api import corpora, indexing, transcripts
from ssa.api.job import Job
from ssa.corpus.audio import AudioError, duration
from ssa.corpus.corrections.table import STRETCHES
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.keywords.index import Index, Piece
from ssa.keywords.indexing import indexed
from ssa.keywords.queries import Query, spoken_query, written_queries
from ssa.keywords.search import search
from ssa.keywords.terms import Spoken, Term, Written, read_terms, typed_terms
from ssa.reports.hits import as_tiers, concordance, hit_table, term_table, to_confirm
from ssa.reports.listening_page import listening_page
from ssa.reports.stretches import stretch_table
from ssa.settings.commands import Find

_WHOLE, _AROUND = 30.0, 5.0  # seconds: a recording that is encoded whole; what is encoded around a stretch of another
_LONGEST_EXAMPLE = 5.0
_PRINTED = 20  # terms


def _example(term: Spoken) -> Utterance:
    """A stretch is recognised with the speech around it, as the archive was."""
    length = duration(term.audio)
    if not 0 < (end := min(term.end or length, length)) - term.start <= _LONGEST_EXAMPLE:
        cure = f"Name a stretch of up to {_LONGEST_EXAMPLE:g} s in it, as in {term.audio.name}@0.3-0.9."
        raise InputError(f"{term.audio} lasts {length:.1f} s. {cure}")
    whole = Utterance(term.name, "example", term.audio)
    if length <= _WHOLE:
        return whole
    return replace(whole, start=max(term.start - _AROUND, 0), end=min(end + _AROUND, length))


@contextmanager
def _setting_aside(term: Term) -> Iterator[None]:
    try:
        yield
    except (InputError, AudioError) as error:
        events.set_aside(term.name, f"this term is not searched for: {error}")


def _spoken_queries(job: Job[Find], model: Model, terms: Sequence[Spoken]) -> dict[str, Query]:
    """By name."""
    examples, pieces, queries = list[Utterance](), defaultdict[str, list[Piece]](list), dict[str, Query]()
    for term in terms:
        with _setting_aside(term):
            examples.append(_example(term))
    corpus = Corpus(Path(), tuple(examples))
    if examples and (speech := corpora.no_speech_yet(job, corpus, model).of(examples)).utterances:
        for piece in indexed(indexing.recognizer_of(job, model, corpus), speech, {}):
            pieces[piece.recording].append(piece)
    for term in (term for term in terms if term.name in pieces):
        with _setting_aside(term):
            queries[term.name] = spoken_query(term, pieces[term.name], model)
    return queries


def _queries(job: Job[Find], model: Model, terms: Sequence[Term]) -> list[Query]:
    found = written_queries([term for term in terms if isinstance(term, Written)], model)
    found |= _spoken_queries(job, model, [term for term in terms if isinstance(term, Spoken)])
    return [found[term.name] for term in terms if term.name in found]


def _tier_formats(settings: Find) -> list[str]:
    if others := [name for name in transcripts.named_formats(settings.formats) if name not in ("eaf", "TextGrid")]:
        raise InputError(f"formats={others[0]} has no tiers to put hits on. Choose from eaf, TextGrid.")
    return transcripts.named_formats(settings.formats)


def find(job: Job[Find]) -> Index:
    """Without terms, it only brings the index up to date."""
    settings, result, formats = job.settings, job.result, _tier_formats(job.settings)
    typed = None if settings.terms is None else typed_terms(settings.terms, settings.encoding)
    model, index = indexing.index(job)
    if settings.speakers:
        index = index.of_speakers(
            [settings.speakers] if settings.speakers in index.speakers else settings.speakers.split("+")
        )
    counts = {"recordings": len(index.recordings), "minutes": index.seconds / 60}
    if typed is None:
        result.add_counts("Indexed", counts)
        return index
    began = time.perf_counter()
    if not (queries := _queries(job, model, read_terms(typed, model.lexicon))):
        raise InputError("None of the terms can be searched for. Mend the problems listed.")
    found = search(index, queries, model, settings.threshold)
    result.metrics["search_seconds"] = time.perf_counter() - began
    result.hits = hits = sorted((hit for own in found.values() for hit in own.hits), key=lambda hit: -hit.score)

    result.add_counts("Searched", counts | {"terms": len(found), "hits": len(hits)})
    terms, drafts = term_table(found), to_confirm(hits, index)
    result.tables.append(terms._replace(rows=terms.rows[:_PRINTED]))
    result.notes += [f"terms.csv has the other {len(found) - _PRINTED} terms."] * (len(found) > _PRINTED)
    result.files["terms.csv"], result.files["hits.csv"] = terms.write_csv, hit_table(hits).write_csv
    result.files[STRETCHES] = stretch_table(drafts, is_done=False).write_csv
    transcripts.add_files(result, as_tiers(hits, drafts, index) if formats else (), formats)
    title = result.labelled(f"Hits in {Path(settings.data or str(settings.index)).absolute().name}")
    result.files["report.html"] = lambda path: listening_page(path, title, concordance(found, index))
    return index

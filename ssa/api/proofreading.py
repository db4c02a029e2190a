"""What `System.check` adds with a model: the words that are probably misspelled, and those spelled in several ways."""

from collections.abc import Sequence
from pathlib import Path

from ssa.acoustic.model import Model
from ssa.api.results import Result
from ssa.proofreading.evidence import evidence_of
from ssa.proofreading.spellings import Spellings, spellings_of
from ssa.proofreading.suspects import Suspect, suspects_of
from ssa.reports.listening_page import Line, Section, listening_page
from ssa.reports.tables import Table
from ssa.search.alignment.with_gaps.aligner import AlignedSpeech

_LIKELY = 0.5
_SHOWN = 300  # words, and pairs of spellings


def _line(word: Suspect, *cells: object) -> Line:
    return Line(word.recording, word.audio, word.start, word.end, word.before, word.word, word.after, cells)


def _sections(suspects: Sequence[Suspect], spellings: Sequence[Spellings], words: Sequence[Suspect]) -> list[Section]:
    lines = [_line(word, word.suggestion, word.score) for word in suspects[:_SHOWN]]
    note = f"These are the {len(lines)} likeliest mistakes among {len(suspects)} words. suspects.csv has them all."
    pairs = [
        _line(words[example], count, words[other].word)
        for pair in spellings[:_SHOWN]
        for example, count, other in zip(pair.examples, (pair.word_count, pair.variant_count), pair.examples[::-1])
    ]
    alike = f"{len(spellings)} pair(s) of spellings sound alike to the model. Each spelling has one example here."
    return [
        Section("Suspect words", note, ["heard instead", "score"], lines),
        Section("Words that are spelled in several ways", alike, ["times", "also spelled"], pairs),
    ]


def add_suspects(result: Result, model: Model, aligned: AlignedSpeech, corpus: Path) -> dict[str, int]:
    """Returns their counts."""
    words = list(suspects_of(evidence := evidence_of(model, aligned), model))
    result.suspects = suspects = sorted(words, key=lambda word: -word.score)
    spellings, display = spellings_of(evidence), model.lexicon.display
    rows = [[*word[:5], round(word.score, 6), word.suggestion] for word in suspects]
    result.files["suspects.csv"] = Table("Suspects", Suspect._fields[:7], rows).write_csv
    rows = [
        [display(one), count, display(other), times, round(gap, 2)] for one, count, other, times, gap, _ in spellings
    ]
    result.files["spellings.csv"] = Table("Spellings", Spellings._fields[:5], rows).write_csv
    title = result.labelled(f"Transcripts of {corpus.absolute().name}")
    result.files["report.html"] = lambda path: listening_page(path, title, _sections(suspects, spellings, words))
    return {"suspects": sum(word.score >= _LIKELY for word in words), "spelling_variants": len(spellings)}

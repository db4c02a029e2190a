"""`text=`: writing in the language that has no audio, for a new model's n-grams."""

from collections.abc import Sequence
from pathlib import Path

from ssa import events
from ssa.acoustic.model import Model
from ssa.api.job import Job
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.reports.tables import Table
from ssa.settings.commands import Train
from ssa.text.lm import arpa
from ssa.text.lm.ngram import running_text
from ssa.text.reading import read_text
from ssa.training.texts import with_more_text
from ssa.transcript import formats
from ssa.transcript.reading import read_transcript

Lines = dict[Path, list[str]]
_TELLING = 4  # words, from which a sentence is unlikely to be in two texts by chance
_LEAKED = 0.1  # of a test's sentences


def _lines(path: Path, job: Job[Train]) -> list[str]:
    if not path.is_file():
        raise InputError(f"text={path} is no file. Give a text, a document or a list of words; several as [a,b].")
    if formats.has_own_format(path):
        turns = read_transcript(path, encoding=job.settings.encoding).turns
        text = "\n".join(turn.text for turn in turns if not turn.is_draft)
    elif arpa.is_arpa(text := read_text(path, job.settings.encoding)):
        raise InputError(f"text={path} is a language model, and no text. Give it as lm= when you recognise.")
    if not any(map(str.isalpha, text)):
        raise InputError(f"text={path} holds no words. Write sentences, or one word on each line.")
    return text.split("\n")


def read(job: Job[Train]) -> Lines:
    """Before training, so that no fault shows only after a long wait."""
    names = job.settings.text or []
    paths = (Path(str(name)).expanduser() for name in (names if isinstance(names, list) else [names]))
    return {path: _lines(path, job) for path in paths}


def _warn_of_test_in(path: Path, sentences: list[list[str]], model: Model, test: Corpus) -> None:
    tested = {tuple(words) for u in test.utterances if len(words := model.lexicon.tokenize(u.text or "")) >= _TELLING}
    if len(shared := tested.intersection(map(tuple, sentences))) > _LEAKED * len(tested):
        reason = f"it holds {len(shared)} of the test's sentences, so the test flatters the model. Take them out."
        events.caution(str(path), reason)


def added(job: Job[Train], model: Model, files: Lines, spoken: Sequence[Utterance], test: Corpus | None) -> Model:
    """`spoken` has the transcripts, with any corrections."""
    tokenize, texts = model.lexicon.tokenize, list[list[list[str]]]()
    for path, lines in files.items():
        sentences = [words for line in lines if (words := tokenize(line))]
        texts.append(running_text(sentences))
        if test:
            _warn_of_test_in(path, sentences, model, test)
    known = model.lexicon.counts.keys()
    model, shares = with_more_text(model, (tokenize(u.text) for u in spoken if u.text), texts)
    said = [[word for sentence in text for word in sentence] for text in texts]
    rows = [[str(path), len(own), len({*own} - known), 100 * share] for path, own, share in zip(files, said, shares)]
    job.result.tables.append(Table("Added text", ["file", "words", "new words", "% of the language model"], rows))
    job.result.add_figures(text_words=sum(map(len, said)), new_words=len(set().union(*said) - known))
    return model

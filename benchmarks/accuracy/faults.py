"""Aligning transcripts that leave out, add and replace words."""

import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

import ssa
from benchmarks.accuracy import english
from benchmarks.accuracy.chapters import Chapter, as_corpus, read_chapters, with_faults
from benchmarks.bench import Bench, Row, area_under_roc, timed
from ssa import events
from ssa.recognition.alignment import align_utterances
from ssa.storage.files import default_cache
from ssa.transcript.words import Word

NEAR, REPLACED = 0.1, 0.05  # seconds; the share of the words
Typed = Mapping[str, Sequence[Word]]  # by utterance id


def typed(model: ssa.Model, speech: ssa.Speech) -> tuple[float, Typed]:
    with events.collected():
        seconds, aligned = timed(lambda: align_utterances(model, speech), 1)
    return seconds, {part.utterance.id: part.typed for part in aligned}


def unsaid(found: Typed) -> str:
    words = [word for said in found.values() for word in said]
    return f"{np.mean([not word.found for word in words]):.2%} of {len(words)} words called unsaid"


def _is_near(word: Word, alone: Word, offset: float) -> bool:
    if not (word.found and alone.found):
        return False
    return max(abs(word.start - alone.start - offset), abs(word.end - alone.end - offset)) <= NEAR + 1e-6


def compared(chapters: Sequence[Chapter], found: Typed, by_sentence: Typed) -> str:
    """A word is near if both its ends are."""
    near, reported = [], []
    for chapter in chapters:
        words = iter(found[chapter.name])
        for sentence, offset in chapter.lines:
            line = list(islice(words, len(sentence.text.split())))
            if offset is None:
                reported += [not word.found for word in line]
            else:
                near += [
                    _is_near(word, alone, offset) for word, alone in zip(line, by_sentence[sentence.id], strict=True)
                ]
    result = f"{np.mean(near):.2%} of {len(near)} words within {1000 * NEAR:.0f} ms"
    return f"{result}; {np.mean(reported):.2%} of {len(reported)} added words reported" if reported else result


def with_wrong_words(speech: ssa.Speech, seed: int = 0) -> tuple[ssa.Speech, dict[str, list[bool]]]:
    """Each wrong word is drawn from the running text, so most are short and common, as in real transcripts."""
    chance, utterances, wrong = random.Random(seed), [], {}
    text = [word for utterance in speech.utterances for word in utterance.text.split()]
    for utterance in speech.utterances:
        said = utterance.text.split()
        written = [chance.choice(text) if chance.random() < REPLACED else word for word in said]
        wrong[utterance.id] = [one != other for one, other in zip(said, written)]
        utterances.append(replace(utterance, text=" ".join(written)))
    return speech.only(utterances), wrong


def wrong_words_row(model: ssa.Model, speech: ssa.Speech, name: str) -> Row:
    planted, wrong = with_wrong_words(speech)
    seconds, found = typed(model, planted)
    pairs = [
        (word.confidence, is_wrong) for key in wrong for word, is_wrong in zip(found[key], wrong[key], strict=True)
    ]
    scores, is_wrong = map(np.array, zip(*pairs))
    result = (
        f"AUC {area_under_roc(scores[~is_wrong], scores[is_wrong]):.3f}; {np.mean(scores[is_wrong] < 0.5):.1%} of "
        f"{is_wrong.sum()} wrong words and {np.mean(scores[~is_wrong] < 0.5):.1%} of the right ones score below 0.5"
    )
    return Row(f"{name}: one word in twenty replaced", seconds, result)


def rows(bench: Bench, model: ssa.Model, name: str, chapters: Sequence[Chapter]) -> Iterator[Row]:
    sentences = bench.speech("librispeech/dev", model).only(line.sentence for c in chapters for line in c.lines)
    seconds, by_sentence = typed(model, sentences)
    yield Row(f"{name}: sentences", seconds, unsaid(by_sentence))
    for kind, version in (("untouched", chapters), ("faulty", with_faults(chapters))):
        corpus = ssa.read_corpus(as_corpus(version, bench.out / f"dev-{kind}"))
        seconds, found = typed(model, ssa.Speech.load(corpus, model.features, default_cache()))
        result = compared(version, found, by_sentence) + f"; {unsaid(found)}" * (kind == "untouched")
        yield Row(f"{name}: {kind} chapters", seconds, result)
    yield wrong_words_row(model, sentences, name)
    seconds, found = typed(model, bench.speech("speechocean/target", model))
    yield Row(f"{name}: learners", seconds, unsaid(found))


def measure(bench: Bench) -> Iterator[Row]:
    chapters = read_chapters(bench.corpora / "librispeech/dev", bench.out)
    for name, model in english.models(bench):
        yield from rows(bench, model, name, chapters)

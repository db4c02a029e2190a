"""Probabilities of variants and pauses, from alignments (Chen, Xu, Wu, Povey and Khudanpur, 2015)."""

from collections import Counter, defaultdict
from dataclasses import replace

from ssa.acoustic.model import Model
from ssa.text.lexicon.pronunciations import Pauses
from ssa.training import distributed
from ssa.training.data import TrainingData

_PRIOR = 2.0  # observations' worth of belief in the overall habit


def with_pronunciation_probabilities(data: TrainingData, model: Model) -> Model:
    variants: Counter[tuple[str, int]] = Counter()
    joins: Counter[tuple[str, bool, str]] = Counter()  # a word, whether a pause follows, and the next word
    for _, paths in data.paths(model, data.speech.utterances):
        for path in paths:
            words, runs = data.words[path.utterance.id], path.word_runs
            said = [(first, end, *path.slots[first, 2:].tolist()) for first, end in runs if path.slots[first, 2] >= 0]
            variants.update((words[position], variant) for _, _, position, variant in said)
            joins.update((words[a[2]], a[1] != b[0], words[b[2]]) for a, b in zip(said, said[1:]))
    variants = sum(distributed.all_gather(variants), Counter())
    joins = sum(distributed.all_gather(joins), Counter())

    probabilities = dict(model.lexicon.probabilities)
    for word in sorted({word for word, _ in variants}):
        if len(known := model.lexicon.pronunciations(word)) > 1:
            counts = [variants[word, variant] + chance for variant, (_, chance) in enumerate(known)]
            probabilities[word] = [count / max(counts) for count in counts]

    overall = (sum(count for (_, paused, _), count in joins.items() if paused) + 1) / (joins.total() + 2)
    after: dict[str, list[int]] = defaultdict(lambda: [0, 0])
    for (word, paused, _), count in joins.items():
        after[word][paused] += count

    def chance_after(word: str) -> float:
        return (after[word][1] + _PRIOR * overall) / (sum(after[word]) + _PRIOR)

    seen: dict[str, list[float]] = defaultdict(lambda: [_PRIOR, _PRIOR])
    expected: dict[str, list[float]] = defaultdict(lambda: [_PRIOR, _PRIOR])
    for (word, paused, following), count in sorted(joins.items()):
        seen[following][paused] += count
        expected[following][0] += count * (1 - chance_after(word))
        expected[following][1] += count * chance_after(word)
    pauses = {
        word: Pauses(chance_after(word), seen[word][1] / expected[word][1], seen[word][0] / expected[word][0])
        for word in sorted({*after, *seen})
    }
    return model.replace(
        lexicon=replace(model.lexicon, probabilities=probabilities, pauses=pauses | {"": Pauses(overall)})
    )

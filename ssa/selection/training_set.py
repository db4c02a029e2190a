"""Choosing recordings for a training set (Murakami 2012, section 5)."""

import random
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.recognition.recognizer import Recognizer
from ssa.search.results import Hypothesis
from ssa.search.spoken_words import reference_tokens
from ssa.selection.pool import Budget
from ssa.selection.probing import count_units, spell_texts
from ssa.selection.selector import Selector, Sentence
from ssa.settings.selection import SelectionSettings


class Parts(NamedTuple):
    trained_on: list[Utterance]  # Data A
    probe: list[Utterance]  # Data E
    pool: list[Utterance]


def split_corpus(speech: Speech, share: float, seed: int) -> Parts:
    """Data A and Data E are each a random `share` of the utterances."""
    shuffled = [utterance for utterance in speech.utterances if utterance.text]
    random.Random(seed).shuffle(shuffled)
    if not 0 < 2 * (size := round(share * len(shuffled))) < len(shuffled):
        raise InputError(
            f"{len(shuffled)} utterances cannot be split with initial_share={share}. Change it, or add speech."
        )
    return Parts(shuffled[:size], shuffled[size : 2 * size], shuffled[2 * size :])


def recording_selector(
    model: Model,
    pool: Speech,
    settings: SelectionSettings,
    seed: int,
    recognized: Mapping[str, Hypothesis] | None,
    uncertain: float,
) -> Selector:
    """A selector of recordings by their transcripts or, if it is given, by what was `recognized` in them (5.2).

    Args:
        uncertain: Only this share of the recognised speech, the least confident, may be chosen.
    """
    seconds = np.array([pool.duration(utterance) for utterance in pool.utterances])
    texts = [utterance.text or "" for utterance in pool.utterances]
    sure = np.zeros(0, int)
    if recognized:
        tokens = [recognized[utterance.id].tokens for utterance in pool.utterances]
        texts = [" ".join(token.text for token in words) for words in tokens]
        order = np.argsort([np.mean([token.confidence for token in words] or 1.0) for words in tokens], kind="stable")
        sure = order[seconds[order].cumsum() - seconds[order] >= uncertain * seconds.sum()]
    selector = Selector(model, texts, spell_texts(model, texts), seconds, settings, ladder=True, seed=seed)
    selector.close(sure)
    return selector


def next_block(
    selector: Selector, phones: Recognizer, probe: Speech, trained_on: list[Utterance], budget: Budget
) -> list[Sentence]:
    said = reference_tokens([*probe.utterances, *trained_on], phones.model.lexicon, "phone")
    recognized = phones.decode(probe, two_pass=False)
    return selector.next(
        partial(count_units, said=said, recognized=recognized, probe=probe.utterances, chosen=trained_on), budget
    )


def in_blocks(
    selector: Selector,
    speech: Speech,
    parts: Parts,
    budget: Budget,
    blocks: int,
    phone_recognizer: Callable[[list[Utterance]], Recognizer],
) -> Iterator[Sentence]:
    """Spend the budget in equal blocks. Before each, `phone_recognizer` trains on all so far."""
    trained_on = list(parts.trained_on)
    for left in range(blocks, 0, -1):
        share = Budget(-(-budget.size // left), budget.seconds / left)
        chosen = next_block(selector, phone_recognizer(trained_on), speech.only(parts.probe), trained_on, share)
        trained_on += [parts.pool[sentence.place] for sentence in chosen]
        budget = budget.after(np.array([sentence.seconds for sentence in chosen]))
        yield from chosen

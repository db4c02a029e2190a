"""From a grammar to the transducer H ∘ C ∘ L ∘ G, determinised and minimised, without self-loops.

Its inputs are `1 + 3 * tied state + mark`, or 0; its outputs are `1 + token`, or 0.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssa.acoustic.phones import SILENT, Symbol
from ssa.acoustic.tying import Tying
from ssa.graphs.fst import Fst, determinized
from ssa.graphs.grammar import BACK_OFF, Grammar
from ssa.graphs.hmm_states import Unit, of_tied_states
from ssa.graphs.minimizing import minimized
from ssa.kernels.lattice import INSIDE, PAUSE_START, WORD_START
from ssa.text.lexicon.phone_sets import Phones
from ssa.text.lexicon.pronunciations import Lexicon, Pauses
from ssa.text.lm.subwords import Subword

_PHONE_PAUSES = Pauses(after=0.03)
_FIRST_PAUSE = 0.8


class Spelling(NamedTuple):
    token: int
    symbols: tuple[Symbol, ...]
    weight: float
    pauses: Pauses
    starts_word: bool = True
    ends_word: bool = True


def _spell_phones(grammar: Grammar, tying: Tying, lexicon: Lexicon) -> list[Spelling]:
    numbers = [tying.phones.numbers[name] for name in grammar.tokens]
    return [
        Spelling(token, ((phone, tag),), math.log(share / tying.tag_shares[phone].max()), _PHONE_PAUSES)
        for token, phone in enumerate(numbers)
        for tag, share in enumerate(tying.tag_shares[phone])
        if share > 0.02 * tying.tag_shares[phone].max()
    ]


def _spell_subwords(grammar: Grammar, tying: Tying, lexicon: Lexicon) -> list[Spelling]:
    return [
        Spelling(
            token,
            tying.phones.symbols(part.phones, starts=part.starts_word, ends=part.ends_word),
            0.0,
            lexicon.pauses_of(""),
            part.starts_word,
            part.ends_word,
        )
        for token, part in enumerate(map(Subword.from_token, grammar.tokens))
    ]


def _spell_words(grammar: Grammar, tying: Tying, lexicon: Lexicon) -> list[Spelling]:
    ways = [
        (token, word, phones, chance)
        for token, word in enumerate(grammar.tokens)
        if word in lexicon.entries
        for phones, chance in lexicon.pronunciations(word)
    ]
    # Between words that sound alike and that the grammar treats alike, the training transcripts decide.
    grammar_weight = np.bincount(grammar.arcs[:, 2].astype(int) + 1, grammar.arcs[:, 3], len(grammar.tokens) + 1)[
        1:
    ].tolist()
    most: dict[tuple[Phones, float], int] = defaultdict(int)
    for token, word, phones, _ in ways:
        most[phones, grammar_weight[token]] = max(most[phones, grammar_weight[token]], lexicon.counts.get(word, 0))
    return [
        Spelling(
            token,
            tying.phones.symbols(phones),
            math.log(chance * (lexicon.counts.get(word, 0) + 1) / (most[phones, grammar_weight[token]] + 1)),
            lexicon.pauses_of(word),
        )
        for token, word, phones, chance in ways
    ]


def spell(grammar: Grammar, tying: Tying, lexicon: Lexicon) -> list[Spelling]:
    """Every way to say each token. A word with no pronunciation, such as the unknown word, is left out."""
    by_unit = {"phone": _spell_phones, "subword": _spell_subwords, "word": _spell_words}
    return by_unit[grammar.unit](grammar, tying, lexicon)


def _lexicon_fst(spellings: Sequence[Spelling], back_off: int) -> tuple[Fst, list[Unit]]:
    """L and its units, numbered from 1. Disambiguation symbols are numbered after them.

    A word ends in such a symbol if it sounds like another, or like the start of another.
    """
    chains = [tuple((*symbol, INSIDE if i else WORD_START) for i, symbol in enumerate(s.symbols)) for s in spellings]
    units = [(SILENT, 0, PAUSE_START), *sorted({unit for chain in chains for unit in chain})]
    number = {unit: i for i, unit in enumerate(units, 1)}
    same = Counter(chains)
    sounds = [tuple(phone for phone, _, _ in chain) for chain in chains]  # tied states may not tell tags apart
    tokens_that_sound = Counter(sound for sound, _ in {(sound, s.token) for sound, s in zip(sounds, spellings)})
    prefixes = {chain[:i] for chain in chains for i in range(1, len(chain))}
    start, plain, paused, pausing, within, free = range(6)
    first_symbol, used = len(units) + 1, Counter[tuple[int, ...]]()
    arcs = [
        (start, plain, 0, 0, math.log(1 - _FIRST_PAUSE)),
        (start, paused, 1, 0, math.log(_FIRST_PAUSE)),
        (pausing, paused, 1, 0, 0.0),
        *((state, state, first_symbol, back_off, 0.0) for state in (plain, paused, within)),
    ]
    for (token, _, weight, pauses, starts_word, ends_word), chain, sound in zip(spellings, chains, sounds):
        labels = [number[unit] for unit in chain]
        if same[chain] > 1 or tokens_that_sound[sound] > 1 or chain in prefixes:
            used[sound] += 1
            labels.append(first_symbol + used[sound])
        # The choice of pausing rides on the last label: empty arcs would slow determinisation down.
        inner, free = range(free, free + len(labels) - 1), free + len(labels) - 1
        before = [
            (plain, weight + math.log(pauses.without_pause_before)),
            (paused, weight + math.log(pauses.with_pause_before)),
        ]
        after = [(plain, math.log(1 - pauses.after)), (pausing, math.log(pauses.after))]
        before, after = before if starts_word else [(within, weight)], after if ends_word else [(within, 0.0)]
        places = [before, *([(state, 0.0)] for state in inner), after]
        for i, label in enumerate(labels):
            arcs += [
                (a, b, label, 0 if i else token + 1, one + other) for a, one in places[i] for b, other in places[i + 1]
            ]
    return Fst.from_rows(arcs, {plain: 0.0, paused: 0.0}), units


def compile_fst(grammar: Grammar, spellings: Sequence[Spelling], tying: Tying) -> Fst:
    source, target, token, weight = grammar.arcs.T
    back_off = len(grammar.tokens) + 1
    accepted = np.stack([source, target, np.where(token == BACK_OFF, back_off, token + 1), token + 1, weight], 1)
    words, units = _lexicon_fst(spellings, back_off)
    fst = determinized(words, Fst.from_rows(accepted, grammar.finals))
    return of_tied_states(minimized(fst), units, tying) if len(fst.arcs.inputs) else fst

"""Counting phones, left diphones, triphones or tied states in sentences, and in recognition errors."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ssa.acoustic.phones import FILLERS, SILENT
from ssa.acoustic.tying import Tying
from ssa.scoring.edits import pair_up

Spelled = bytes | Sequence[int]  # a sentence as phone numbers
_SENTENCES_AT_ONCE = 50_000


class Errors(NamedTuple):
    """For each unit."""

    spoken: np.ndarray  # how often it was in the reference
    missed: np.ndarray  # substituted or deleted
    inserted: np.ndarray
    intruded: np.ndarray  # recognised in place of another

    @property
    def counts(self) -> np.ndarray:
        """r(u) of Murakami 2012, Eq. 1: errors in both directions."""
        return self.missed + self.inserted + self.intruded

    @property
    def rates(self) -> np.ndarray:
        """r(u) = 1 - a(u) of Shinoda 2009, Eq. 1; zero for units that were not spoken."""
        return (self.missed + self.inserted) / np.maximum(self.spoken, 1) * (self.spoken > 0)


class Units:
    def __init__(self, tying: Tying, kind: str = "phone") -> None:
        self.kind, self._tying, self._names = kind, tying, tying.phones.names
        self._span = {"phone": 1, "diphone": 2}.get(kind, 3)
        self.size = tying.states if kind == "state" else len(self._names) ** self._span

    def spell(self, phones: Iterable[str]) -> list[int]:
        return [self._tying.phones.numbers[phone] for phone in phones]

    def name(self, unit: int) -> str:
        if self.kind == "state":
            return f"{self._names[self._tying.phone_of_state[unit]]}.{unit}"
        digits = np.unravel_index(unit, (len(self._names),) * self._span)
        return ("{}", "{}-{}", "{}-{}+{}")[self._span - 1].format(*(self._names[digit] for digit in digits))

    def _of_phones(self, sentences: Sequence[Spelled]) -> tuple[np.ndarray, np.ndarray]:
        """The units of every phone, (phones, units each), and each sentence's number of phones."""
        sizes = np.fromiter(map(len, sentences), np.int64, len(sentences))
        if len(self._names) <= 256:
            phone = np.frombuffer(b"".join(map(bytes, sentences)), np.uint8).astype(np.int32)
        else:
            phone = np.fromiter(chain.from_iterable(sentences), np.int32, sizes.sum())
        left = np.roll(phone, 1)
        right = np.roll(phone, -1)
        ends = sizes.cumsum()[sizes > 0]
        left[ends - sizes[sizes > 0]] = right[ends - 1] = SILENT
        shape = (len(self._names),) * self._span
        keys = np.ravel_multi_index(((phone,), (left, phone), (left, phone, right))[self._span - 1], shape)
        if self.kind != "state":
            return keys[:, None], sizes
        distinct, places = np.unique(keys, return_inverse=True)
        before, centre, after = np.unravel_index(distinct, shape)
        tags = self._tying.tag_shares.argmax(1)[centre]
        states = range(self._tying.phones.phone_states)
        contexts = [
            np.stack([centre, np.where(centre < FILLERS, 0, state), before, after, tags], 1) for state in states
        ]
        return np.stack(list(map(self._tying, contexts)), 1)[places], sizes

    def count(self, sentences: Iterable[Spelled]) -> scipy.sparse.csr_array:
        """(sentences, units)"""
        rest = iter(sentences)
        blocks = [scipy.sparse.csr_array((0, self.size), dtype=np.float32)]
        while some := list(islice(rest, _SENTENCES_AT_ONCE)):
            units, sizes = self._of_phones(some)
            starts = np.append(0, sizes.cumsum() * units.shape[1]).astype(np.int32)
            rows = np.ones(units.size, np.float32), units.ravel().astype(np.int32), starts
            blocks.append(scipy.sparse.csr_array(rows, (len(some), self.size)))
            blocks[-1].sum_duplicates()
        return scipy.sparse.vstack(blocks, format="csr")

    def total(self, sentences: Iterable[Spelled]) -> np.ndarray:
        return self.count(sentences).sum(0, dtype=float)

    def errors(self, pairs: Iterable[tuple[Sequence[str], Sequence[str]]]) -> Errors:
        """From each utterance's reference and recognised phones. A wrong phone counts in its own context."""
        refs, hyps = list[list[int]](), list[list[int]]()
        missed, inserted, intruded = list[int](), list[int](), list[int]()  # places among all phones
        ref_offset = hyp_offset = 0
        for ref, hyp in pairs:
            for i, j in pair_up(ref, hyp):
                if i is None or j is None or ref[i] != hyp[j]:
                    if i is not None:
                        missed.append(ref_offset + i)
                    if j is not None:
                        (inserted if i is None else intruded).append(hyp_offset + j)
            refs.append(self.spell(ref))
            hyps.append(self.spell(hyp))
            ref_offset, hyp_offset = ref_offset + len(ref), hyp_offset + len(hyp)
        ref_units, hyp_units = self._of_phones(refs)[0], self._of_phones(hyps)[0]
        kinds = ref_units, ref_units[missed], hyp_units[inserted], hyp_units[intruded]
        return Errors(*(np.bincount(units.ravel(), minlength=self.size).astype(float) for units in kinds))

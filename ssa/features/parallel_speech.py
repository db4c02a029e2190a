"""Pairing two speakers' utterances by their text."""

from collections import defaultdict
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

from torch import Tensor

from ssa import events
from ssa.corpus.utterances import Utterance
from ssa.errors import InputError
from ssa.features.front_end import FrontEnd
from ssa.features.speech import Batch, Speech
from ssa.kernels.warping import LARGEST_TABLE

_TAKES = 3  # of one sentence by one reference speaker, with which an utterance is paired
_SUGGESTED = 5


class Parallel(NamedTuple):
    first: Tensor  # features, utterances end to end
    second: Tensor
    pairs: list[tuple[range, range]]  # frames of the two that have the same text

    def swapped(self) -> "Parallel":
        return Parallel(self.second, self.first, [(b, a) for a, b in self.pairs])


def _ranges(batch: Batch) -> dict[Utterance, range]:
    firsts = list(accumulate(batch.lengths, initial=0))
    return dict(zip(batch.utterances, map(range, firsts, firsts[1:])))


def pair_by_text(
    speech: Speech, references: Speech, tokenize: Callable[[str], list[str]], front_end: FrontEnd
) -> tuple[Parallel, Batch]:
    """One speaker's frames as `first` and the references' as `second`, and the references' batch."""
    takes: dict[tuple[str, ...], dict[str, list[Utterance]]] = defaultdict(lambda: defaultdict(list))
    for utterance in references.utterances:
        if words := tuple(tokenize(utterance.text or "")):
            takes[words][utterance.speaker].append(utterance)
    pairs, used = [], dict[tuple[str, ...], int]()
    for utterance in speech.utterances:
        words = tuple(tokenize(utterance.text or ""))
        start = used[words] = used.get(words, -_TAKES) + _TAKES  # so that repeats meet other takes
        for speaker_takes in takes.get(words, {}).values():
            for other in dict.fromkeys(speaker_takes[(start + k) % len(speaker_takes)] for k in range(_TAKES)):
                if speech.frames(utterance) * references.frames(other) <= LARGEST_TABLE:
                    pairs.append((utterance, other))
    paired = {utterance for utterance, _ in pairs}
    speaker = speech.utterances[0].speaker
    if not pairs:
        texts = [
            f"“{next(iter(speaker_takes.values()))[0].text}”" for speaker_takes in list(takes.values())[:_SUGGESTED]
        ]
        raise InputError(
            f"{speaker} and the references have no text in common, and this method compares the same sentences. "
            f"Record about 40 of the references' sentences, such as: {' '.join(texts)}"
        )
    for utterance in (utterance for utterance in speech.utterances if utterance not in paired):
        events.caution(utterance.id, "no reference says the same (in under 160 s), so it plays no part in the mapping.")
    first, second = (
        side.batch(list(dict.fromkeys(utterances)), front_end)
        for side, utterances in zip((speech, references), zip(*pairs))
    )
    a, b = _ranges(first), _ranges(second)
    return Parallel(first.features, second.features, [(a[one], b[other]) for one, other in pairs]), second

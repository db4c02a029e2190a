"""Growing decision trees that tie states (Young, Odell and Woodland, 1994), with questions found in the data."""

import heapq
import math
from collections import defaultdict
from itertools import combinations

import numpy as np

from ssa.acoustic.phones import FILLERS, PhoneSet
from ssa.acoustic.tying import LEAF, LEFT, PHONE, RIGHT, STATE, TAG, Tying
from ssa.kernels.splits import Contexts, best_question
from ssa.text.orthography.orthography import Orthography
from ssa.training.steps.contexts import ContextStatistics, sum_by

Questions = dict[int, np.ndarray]  # for columns of a context, sets of values as rows of booleans


def moments(sums: np.ndarray, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first, second = np.split(sums[..., 1:] / np.maximum(sums[..., :1], 1e-9), 2, -1)
    return first, np.maximum(second - first**2, floor)


def _likelihood(sums: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Of frames under their own Gaussian, less a constant for each frame."""
    return -0.5 * sums[..., 0] * np.log(moments(sums, floor)[1]).sum(-1)


def _phone_classes(sums: np.ndarray, floor: np.ndarray) -> list[frozenset[int]]:
    """Every class met while merging the most alike phones, two at a time. Each phone weighs the same."""
    seen = sums[:, 0] > 0
    classes = {frozenset([int(phone)]): sums[phone] / sums[phone, 0] for phone in np.flatnonzero(seen)}
    found = list(classes)
    while len(classes) > 2:
        names, rows = list(classes), np.array(list(classes.values()))
        alone, (a, b) = _likelihood(rows, floor), np.triu_indices(len(rows), 1)
        best = (alone[a] + alone[b] - _likelihood(rows[a] + rows[b], floor)).argmin()
        one, other = names[a[best]], names[b[best]]
        classes[one | other] = classes.pop(one) + classes.pop(other)
        found.append(one | other)
    return found


def _as_questions(sets: list[frozenset[int]], values: int) -> np.ndarray:
    return np.array([[value in members for value in range(values)] for members in dict.fromkeys(sets)]).reshape(
        -1, values
    )


def _feature_classes(phones: PhoneSet, orthography: Orthography) -> list[frozenset[int]]:
    """The phones of each tone, and those of each length."""
    classes = defaultdict(set)
    for number, (_, tone, length) in enumerate(map(orthography.features_of, phones.names) if phones.bases else ()):
        classes["tone", tone].add(number)
        classes["length", length].add(number)
    return [frozenset(members) for members in classes.values() if len(members) < len(phones.names)]


def feature_questions(phones: PhoneSet, orthography: Orthography) -> Questions:
    """About the tone and the length of the phone itself."""
    classes = _feature_classes(phones, orthography)
    return {PHONE: _as_questions(classes, len(phones.names))} if classes else {}


def find_questions(
    stats: ContextStatistics, phones: PhoneSet, floor: np.ndarray, orthography: Orthography
) -> Questions:
    own = feature_questions(phones, orthography)
    if phones.syllables:
        return own | {TAG: np.eye(phones.tags, dtype=bool)[1:]}
    count, sets = len(phones.names), _feature_classes(phones, orthography)
    bases = np.array(phones.bases or range(count))
    phone, state = bases[stats.contexts[:, PHONE]], stats.contexts[:, STATE]
    for place in range(phones.phone_states):  # phones that begin alike need not end alike
        rows = (state == place) | (phone < FILLERS)
        classes = _phone_classes(sum_by(phone[rows], stats.sums[rows], count), floor)
        sets += [frozenset(np.flatnonzero(np.isin(bases, list(members))).tolist()) for members in classes]
    positions = [frozenset(chosen) for size in (1, 2) for chosen in combinations(range(phones.tags), size)]
    neighbours = _as_questions(sets, count)
    tags = {TAG: _as_questions(positions, phones.tags)} if phones.tags > 1 else {}
    return {LEFT: neighbours, RIGHT: neighbours} | tags | own


def grow_trees(
    stats: ContextStatistics, phones: PhoneSet, questions: Questions, floor: np.ndarray, states: float, fewest: float
) -> Tying:
    """Keep making the split that gains most, until there are `states` leaves or none can keep `fewest` visits."""
    roots = Tying.monophones(phones).roots
    contexts = Contexts(np.ascontiguousarray(stats.sums), stats.visits.astype(float), floor, float(fewest))
    asks: list[int] = []
    splits: dict[int, tuple[np.ndarray, int]] = {}
    waiting: list[tuple[float, int, int, np.ndarray, np.ndarray]] = []

    def add_leaf(rows: np.ndarray) -> None:
        if len(rows) > 1 and stats.visits[rows].sum() >= 2 * fewest:
            found = {
                key: best_question(contexts, rows, stats.contexts[rows, key], sets) for key, sets in questions.items()
            }
            if PHONE in found and found[PHONE][1] >= 0:  # a tone tells words apart, however little likelihood it gains
                found[PHONE] = math.inf, found[PHONE][1]
            column = max(found, key=lambda key: found[key][0])
            gain, choice = found[column]
            if choice >= 0:
                heapq.heappush(waiting, (-gain, len(asks), column, questions[column][choice], rows))
        asks.append(LEAF)

    root_of = roots[stats.contexts[:, PHONE], stats.contexts[:, STATE]]
    for root in range(roots.max() + 1):
        add_leaf(np.flatnonzero(root_of == root))
    while waiting and len(asks) - len(splits) < states:
        _, node, asks[node], question, rows = heapq.heappop(waiting)
        splits[node] = (question, len(asks))
        yes = question[stats.contexts[rows, asks[node]]]
        add_leaf(rows[~yes])
        add_leaf(rows[yes])

    answers = np.zeros((len(asks), max(len(phones.names), phones.tags)), bool)
    children = np.repeat(np.cumsum(np.array(asks) == LEAF)[:, None] - 1, 2, 1)
    for node, (question, first_child) in splits.items():
        answers[node, : len(question)] = question
        children[node] = (first_child, first_child + 1)
    shares = np.zeros((len(phones.names), phones.tags))
    np.add.at(shares, (stats.contexts[:, PHONE], stats.contexts[:, TAG]), stats.visits)
    shares[shares.sum(1) == 0, 0] = 1
    return Tying(phones, roots, np.array(asks), answers, children, shares / shares.sum(1, keepdims=True))

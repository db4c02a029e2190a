"""Which tied state a phone's HMM state uses, in any context: one decision tree for each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ssa.acoustic.phones import PhoneSet
from ssa.kernels.contexts import descend

# The columns of a context. Trees ask about the last three, so a context never seen still gets a state. Phones that
# differ only in tone or length share a tree, which may ask about the first too.
PHONE, STATE, LEFT, RIGHT, TAG = range(5)
LEAF = -1


@dataclass(frozen=True, eq=False)
class Tying:
    phones: PhoneSet
    roots: np.ndarray  # (phones, most HMM states) nodes; -1 past a phone's last state
    asks: np.ndarray  # (nodes,) a column of the context, or LEAF
    answers: np.ndarray  # (nodes, most values) bool
    children: np.ndarray  # (nodes, 2) for no and for yes; at a leaf, its tied state twice
    tag_shares: np.ndarray  # (phones, tags) how often each phone had each tag in training

    ARRAYS = ("roots", "asks", "answers", "children", "tag_shares")

    @classmethod
    def monophones(cls, phones: PhoneSet) -> "Tying":
        bases = phones.bases or range(len(phones.names))
        sizes = np.array([phones.states_of(phone) * (base == phone) for phone, base in enumerate(bases)])
        used, nodes = np.arange(sizes.max()) < sizes[:, None], np.arange(sizes.sum())
        roots = np.where(used, used.cumsum().reshape(used.shape) - 1, -1)[list(bases)]
        answers = np.zeros((len(nodes), 1), bool)
        children = np.stack([nodes, nodes], 1)
        return cls(phones, roots, np.full(len(nodes), LEAF), answers, children, np.ones((len(sizes), 1)))

    @property
    def states(self) -> int:
        return int((self.asks == LEAF).sum())

    @cached_property
    def uses_neighbours(self) -> bool:
        return bool(np.isin(self.asks, (LEFT, RIGHT)).any())

    @cached_property
    def _own_roots(self) -> np.ndarray:
        """As `roots`, but below the questions about tone and length, which a tree asks before any other."""
        nodes, phones = self.roots.copy(), np.indices(self.roots.shape)[0]
        while (asking := (nodes >= 0) & (self.asks[nodes] == PHONE)).any():
            nodes[asking] = self.children[nodes[asking], self.answers[nodes[asking], phones[asking]].astype(int)]
        return nodes

    @cached_property
    def root_of_state(self) -> np.ndarray:
        """Each tied state's HMM state, numbered through all phones. Tones that were not set apart have the same."""
        roots = np.arange(len(self.asks))
        for node in np.flatnonzero(~np.isin(self.asks, (LEAF, PHONE))):  # parents come before their children
            roots[self.children[node]] = roots[node]
        leaves = self.asks == LEAF
        return np.unique(roots[leaves][np.argsort(self.children[leaves, 0])], return_inverse=True)[1]

    @cached_property
    def phone_of_state(self) -> np.ndarray:
        """Of phones that share the state, the first."""
        firsts = np.unique(self._own_roots[self.roots >= 0], return_index=True)[1]
        return np.nonzero(self.roots >= 0)[0][firsts][self.root_of_state]

    def __call__(self, contexts: np.ndarray) -> np.ndarray:
        """Tied states, from (count, 5) to (count,)."""
        nodes = self.roots[contexts[:, PHONE], contexts[:, STATE]]
        descend(self.asks, self.answers, self.children, np.ascontiguousarray(contexts, np.int64), nodes)
        return self.children[nodes, 0]

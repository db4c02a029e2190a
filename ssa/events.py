"""How library code tells of progress, figures and set-aside input without printing.

Like `logging`, it calls the functions here, and whoever runs it may listen.
"""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeVar

from ssa.errors import legible

Item = TypeVar("Item")


class Problem(NamedTuple):
    subject: str
    reason: str
    set_aside: bool


class Listener:
    """The default: problems become logged warnings, and the rest is ignored."""

    def problem(self, subject: str, reason: str, *, set_aside: bool) -> None:
        logging.getLogger("ssa").warning("%s: %s", subject, reason)

    def figures(self, step: int, values: dict[str, float]) -> None:
        pass

    def track(self, items: Sequence[Item], label: str) -> Iterator[Item]:
        return iter(items)


_DEFAULT = Listener()
_listener = ContextVar("listener", default=_DEFAULT)


def listener() -> Listener | None:
    """Whoever is listening now."""
    return None if (current := _listener.get()) is _DEFAULT else current


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class _Collector(Listener):
    def __init__(self, outer: Listener) -> None:
        self._outer, self.problems = outer, list[Problem]()

    def problem(self, subject: str, reason: str, *, set_aside: bool) -> None:
        self.problems.append(Problem(subject, reason, set_aside))

    def track(self, items: Sequence[Item], label: str) -> Iterator[Item]:
        return self._outer.track(items, label)


@contextmanager
def collected() -> Iterator[list[Problem]]:
    """Problems are listed rather than told, and figures are dropped: for work whose result may not stand."""
    with listening(holder := _Collector(_listener.get())):
        yield holder.problems


def report(problems: Iterable[Problem]) -> None:
    for subject, reason, is_set_aside in problems:
        _listener.get().problem(subject, reason, set_aside=is_set_aside)


def set_aside(subject: str, reason: str) -> None:
    """An utterance, file or word could not be used, and the run goes on without it."""
    _listener.get().problem(legible(subject), legible(reason), set_aside=True)


def caution(subject: str, reason: str) -> None:
    """Something was used, but the user should know how."""
    _listener.get().problem(legible(subject), legible(reason), set_aside=False)


def record(step: int, values: dict[str, float]) -> None:
    _listener.get().figures(step, values)


def track(items: Sequence[Item], label: str) -> Iterator[Item]:
    return _listener.get().track(items, label)

"""How library code tells of progress, figures and set-aside input without printing.

Like `logging`, it calls the functions here, and whoever runs it may listen.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")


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


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def set_aside(subject: str, reason: str) -> None:
    """An utterance, file or word could not be used, and the run goes on without it."""
    _listener.get().problem(subject, reason, set_aside=True)


def caution(subject: str, reason: str) -> None:
    """Something was used, but the user should know how."""
    _listener.get().problem(subject, reason, set_aside=False)


def record(step: int, values: dict[str, float]) -> None:
    _listener.get().figures(step, values)


def track(items: Sequence[Item], label: str) -> Iterator[Item]:
    return _listener.get().track(items, label)

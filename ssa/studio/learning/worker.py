"""The one thread that works in the background, and tells the page what it is doing."""

import contextvars
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from ssa import events
from ssa.errors import InputError
from ssa.events import Item

Step = Callable[[], bool]  # does a little of one kind of work, and returns False if there was none
_LOOK_AROUND = 5.0  # seconds after which an idle worker looks whether the files have changed
log = logging.getLogger(__name__)


class Stopped(BaseException):
    """The studio is closing. No handler of errors is to catch this."""


class Worker(events.Listener):
    """It always takes the first of its steps that has work.

    Attributes:
        activity: What it is doing: a label, the items that are done, and how many there are.
        failures: The message of each step that failed. That step is tried again when the person next does something.
        has_rested: Set when it first has nothing to do.
    """

    def __init__(self, outer: events.Listener) -> None:
        self._outer, self._news, self._depth = outer, threading.Event(), 0
        self._is_busy, self._is_closing, self._failed = True, False, set[Step]()
        self.activity: tuple[str, int, int] | None = None
        self.failures, self.has_rested = dict[Step, str](), threading.Event()

    def problem(self, subject: str, reason: str, *, set_aside: bool) -> None:
        self._outer.problem(subject, reason, set_aside=set_aside)

    def track(self, items: Sequence[Item], label: str) -> Iterator[Item]:
        """Only the outermost loop is shown. Any of them is a place to stop."""
        is_shown = not self._depth
        with self.doing(label) if is_shown else self._within():
            for number, item in enumerate(items):
                if self._is_closing:
                    raise Stopped
                self.activity = (label, number, len(items)) if is_shown else self.activity
                yield item

    @contextmanager
    def _within(self) -> Iterator[None]:
        self._depth += 1
        try:
            yield
        finally:
            self._depth = max(self._depth - 1, 0)

    @contextmanager
    def doing(self, label: str, done: int = 0, total: int = 0) -> Iterator[None]:
        """The loops within it are not shown."""
        self.activity, self._is_busy = (label, done, total), True
        with self._within():
            yield

    @property
    def is_busy(self) -> bool:
        return self._is_busy or self._news.is_set()

    def wake(self, *, retry: bool = False) -> None:
        self._failed = set() if retry else self._failed
        self._news.set()

    def _attempt(self, step: Step) -> bool:
        self._depth = 0
        try:
            has_worked = step()
        except Exception as error:  # the person can go on transcribing
            log.error("%s", error, exc_info=not isinstance(error, InputError | OSError))
            self.failures = self.failures | {
                step: f"Your work is saved, but the work in the background failed: {error}"
            }
            self._failed.add(step)
            return True
        self.failures = {other: message for other, message in self.failures.items() if other != step}
        return has_worked

    def _work(self, steps: Sequence[Step]) -> None:
        while not self._is_closing:
            self._is_busy |= self._news.is_set()
            self._news.clear()
            if not any(self._attempt(step) for step in steps if step not in self._failed):
                self._is_busy, self.activity = False, None
                self.has_rested.set()
                self._news.wait(_LOOK_AROUND)

    @contextmanager
    def running(self, steps: Sequence[Step]) -> Iterator[None]:
        def work() -> None:
            try:
                with events.listening(self):
                    self._work(steps)
            except Stopped:
                pass
            finally:
                self.has_rested.set()

        (thread := threading.Thread(target=contextvars.copy_context().run, args=[work], daemon=True)).start()
        try:
            yield
        finally:
            self._is_closing = True
            self._news.set()
            thread.join()

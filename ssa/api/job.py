"""One call of a method: its settings, its device and its result so far."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Generic, TypeVar

import torch

from ssa import events
from ssa.api.devices import computing
from ssa.api.results import Result
from ssa.events import Item, Problem
from ssa.reports.terminal import Terminal
from ssa.settings.commands import Command
from ssa.storage import eviction
from ssa.storage.files import default_cache
from ssa.text.reading import written_in

Kind = TypeVar("Kind", bound=Command, covariant=True)
Keys = TypeVar("Keys", bound=Command)
Loaded = TypeVar("Loaded")

log = logging.getLogger(__name__)


class Job(events.Listener, Generic[Kind]):
    """It lists the problems in its result, and passes them on to whoever was listening."""

    def __init__(self, settings: Kind, result: Result, device: torch.device, loaded: dict[str, Any]) -> None:
        self.settings, self.result, self.device, self._loaded = settings, result, device, loaded
        self.cache = Path(settings.cache).expanduser() if settings.cache else default_cache()
        self.latest: dict[str, float] = {}  # of the figures that were recorded
        self.cleanup = ExitStack()
        self.outer, self._told = events.listener() or Terminal(), set[tuple[str, str]]()

    def problem(self, subject: str, reason: str, *, set_aside: bool) -> None:
        if (subject, reason) not in self._told:
            self._told.add((subject, reason))
            self.result.problems.append(Problem(subject, reason, set_aside))
            self.outer.problem(subject, reason, set_aside=set_aside)

    def figures(self, step: int, values: dict[str, float]) -> None:
        self.latest |= values
        self.outer.figures(step, values)

    def track(self, items: Sequence[Item], label: str) -> Iterator[Item]:
        return self.outer.track(items, label)

    @property
    def set_aside(self) -> set[str]:
        return {problem.subject for problem in self.result.problems if problem.set_aside}

    def inner(self, settings: Keys, result: Result) -> "Job[Keys]":
        """A step of this job that has other keys. This job still lists its problems."""
        job = Job(settings, result, self.device, self._loaded)
        job.cleanup = self.cleanup
        return job

    def remembered(self, what: str, key: object, load: Callable[[], Loaded]) -> Loaded:
        """What the same system loaded in its last call, if the key is still the same."""
        if what not in self._loaded or self._loaded[what][0] != key:
            self._loaded[what] = key, load()
        return self._loaded[what][1]


@contextmanager
def running(settings: Keys, result: Result | None = None, loaded: dict[str, Any] | None = None) -> Iterator[Job[Keys]]:
    """`loaded` is the caller's memory from one job to the next."""
    with computing(settings) as device:
        is_watched = events.listener() is not None
        job = Job(settings, Result() if result is None else result, device, {} if loaded is None else loaded)
        with (
            events.listening(job),
            written_in(getattr(settings, "language", None)),
            eviction.in_use(job.cache, eviction.limit_in_bytes(settings.cache_limit)),
            job.cleanup,
        ):
            yield job
    job.result.metrics["set_aside"] = len(job.set_aside)
    if not is_watched and isinstance(job.outer, Terminal) and job.outer.hidden:
        log.warning("%d more warning(s) are in the result's .problems.", job.outer.hidden)

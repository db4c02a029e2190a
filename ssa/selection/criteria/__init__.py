"""From unit counts to an order of sentences. Criteria know nothing of audio.

Each value of `criterion=` is the module of that name, and states its `CRITERION`.
"""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

import numpy as np

from ssa.selection.error_distribution import UnitCounts
from ssa.selection.pool import Budget, Choice, Pool
from ssa.settings.selection import SelectionSettings


class Request(NamedTuple):
    pool: Pool
    unit_counts: UnitCounts
    budget: Budget
    settings: SelectionSettings
    seed: int
    effort: np.ndarray | None = None  # (sentences,) what each costs a person, in any unit; by default its seconds


class Criterion(NamedTuple):
    choose: Callable[[Request], Choice]
    unit: str = "phone"  # what it counts, unless `unit=` says otherwise
    uses_errors: bool = True  # if so, a simulation trains again between blocks
    uses_ordinary_counts: bool = False  # it reads `UnitCounts.usual`
    converges: bool = False  # it can tell when it has done all it can, and may then go on to a larger unit
    reads: str = "text"  # what its counts are made of: text, recognised drafts, lattices, sound, or nothing


def criterion_of(settings: SelectionSettings) -> Criterion:
    return import_module(f"{__name__}.{settings.criterion.replace('-', '_')}").CRITERION


def choose(pool: Pool, unit_counts: UnitCounts, budget: Budget, settings: SelectionSettings, seed: int = 0) -> Choice:
    return criterion_of(settings).choose(Request(pool, unit_counts, budget, settings, seed))

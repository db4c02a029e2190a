"""Keeping what takes long to build."""

import logging
from collections.abc import Callable
from pathlib import Path

from ssa.errors import InputError
from ssa.storage.files import mark_used
from ssa.storage.tensors import Stored

log = logging.getLogger(__name__)


def kept(cache: Path | None, key: str, build: Callable[[], Stored]) -> Stored:
    """From the cache's `graphs/`, or else built and put there."""
    if cache is None:
        return build()
    stem = cache / "graphs" / key
    if stem.with_suffix(".json").exists():
        mark_used(stem.with_suffix(".json"))
        try:
            return Stored.load(stem, "graph")
        except InputError:
            log.warning("The cached graph %s is damaged and will be rebuilt.", stem)
    (built := build()).save(stem, "graph")
    return built

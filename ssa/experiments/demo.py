"""`ssa demo`"""

import logging
from typing import Any

from ssa.api.results import Result
from ssa.api.system import System

log = logging.getLogger(__name__)


def demo(**keys: Any) -> Result:
    log.info("1. Training monophones on synthetic voices.")
    system = System.train("demo", **keys)
    log.info("2. For each new voice: finding its weak phones, choosing 10 sentences, adapting, and testing on 20 more.")
    result = system.select("demo", size=10, **keys)
    result.page.title, result.pictures, result.files["model"] = (
        "The ssa demo",
        system.result.pictures,
        system.model.save,
    )
    result.problems[:0] = system.problems
    return result

"""Profiles as part of a result, with what each method did."""

import logging
from collections import Counter
from functools import partial
from pathlib import Path

from ssa.adaptation.profiles import Profiles
from ssa.api.results import Result
from ssa.reports.tables import Table

log = logging.getLogger(__name__)


def save_profiles(folder: Path, profiles: Profiles) -> None:
    for profile in profiles.values():
        profile.save(folder)


def add_profiles(result: Result, profiles: Profiles) -> None:
    result.files["profiles"] = partial(save_profiles, profiles=profiles)
    steps = ((profile.speaker, *step) for profile in profiles.values() for step in profile.steps)
    rows = [[speaker, method, round(report.frames), report.gain, report.note] for speaker, method, report in steps]
    for (method, note), count in Counter((row[1], row[4]) for row in rows if "too little" in str(row[4])).items():
        log.warning("%s, for %d speaker(s): %s.", method, count, note)
    result.page.table(Table("Adaptation", ["speaker", "method", "frames", "log-likelihood gain a frame", "note"], rows))

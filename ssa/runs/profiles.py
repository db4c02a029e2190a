"""Writing profiles, with what each method did."""

import logging
from collections import Counter
from collections.abc import Mapping

from ssa.adaptation.profiles import Profile
from ssa.reports.page import Page
from ssa.reports.tables import Table
from ssa.runs.run import Run

log = logging.getLogger(__name__)


def save_profiles(run: Run, profiles: Mapping[str, Profile], page: Page) -> None:
    rows = []
    for profile in profiles.values():
        profile.save(run.out / "profiles")
        rows += [
            [profile.speaker, method, round(report.frames), report.gain, report.note]
            for method, report in profile.steps
        ]
    for (method, note), count in Counter((row[1], row[4]) for row in rows if "too little" in str(row[4])).items():
        log.warning("%s, for %d speaker(s): %s.", method, count, note)
    page.table(Table("Adaptation", ["speaker", "method", "frames", "log-likelihood gain a frame", "note"], rows))

import os
import sys
import time

import pytest

from ssa.threads import without_spinning


@pytest.mark.skipif(sys.platform != "linux", reason="it counts the threads in /proc")
def test_openmp_has_more_threads_than_cores_during_a_job_and_loses_them_after(monkeypatch):
    def threads():
        return set(os.listdir("/proc/self/task"))

    monkeypatch.delenv("OMP_WAIT_POLICY")
    before = threads()
    with without_spinning():
        team = threads() - before
    assert len(team) > os.cpu_count()
    for _ in range(100):
        time.sleep(0.05 * bool(team & threads()))
    assert not team & threads()

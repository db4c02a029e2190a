"""Which device a run takes, and how its processes join. Without a GPU, only the decisions can be tested."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import torch

import ssa
from ssa.api import devices
from ssa.settings.commands import Train

pytestmark = pytest.mark.slow


@pytest.fixture
def two_cards(monkeypatch):
    """Returns the calls to `torch.distributed`."""
    calls, ones = [], torch.ones
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.cuda, "set_device", lambda device: None)
    monkeypatch.setattr(torch, "ones", lambda size, device: ones(size))
    monkeypatch.setattr(devices.distributed, "is_nccl_available", lambda: True)
    monkeypatch.setattr(devices.distributed, "destroy_process_group", lambda: calls.append("left"))
    monkeypatch.setattr(
        devices.distributed, "init_process_group", lambda name, timeout, device_id=None: calls.append((name, device_id))
    )
    return calls


def test_jobs_take_the_cards_in_turn_unless_one_is_named(two_cards):
    assert [devices.chosen_device(Train(), job).index for job in range(3)] == [0, 1, 0]
    assert devices.chosen_device(Train(device="cuda:1"), 2) == torch.device("cuda:1")
    for name, message in (("cuda:2", "only 2 GPU"), ("gpu", "is not known"), ("cuda:x", "is not known")):
        with pytest.raises(ssa.InputError, match=message):
            devices.chosen_device(Train(device=name))


def test_each_job_of_a_sweep_tells_its_number(run, monkeypatch, tmp_path):
    numbers = []
    monkeypatch.setattr(devices, "chosen_device", lambda settings, job: numbers.append(job) or torch.device("cpu"))
    (tmp_path / "text").write_text("a one\n")
    run("score", "-m", "costs=minimal,sclite", ref="text", hyp="text")
    assert numbers[::2] == [0, 1]  # each job then finds its device chosen


def test_a_card_without_kernels_gives_way_to_the_cpu(two_cards, monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("CUDA error: no kernel image is available for execution on the device\nMore advice")

    monkeypatch.setattr(torch, "ones", fail)
    monkeypatch.setattr(devices.log, "warning", lambda message, fault: two_cards.append(fault))
    assert devices.chosen_device(Train()).type == "cpu" and "no kernel image" in two_cards[0]
    with pytest.raises(ssa.InputError, match=r"no kernel image.*use device=cpu"):
        devices.chosen_device(Train(device="cuda"))


@pytest.mark.parametrize(
    ("processes", "device", "joined"),
    [(2, "auto", ("nccl", torch.device("cuda:1"))), (3, "auto", ("gloo", None)), (2, "cuda:0", ("gloo", None))],
)
def test_nccl_is_used_only_with_a_card_each_and_a_failing_process_waits_for_no_other(
    two_cards, monkeypatch, processes, device, joined
):
    for name, value in (("WORLD_SIZE", processes), ("LOCAL_WORLD_SIZE", processes), ("LOCAL_RANK", 1)):
        monkeypatch.setenv(name, str(value))
    with pytest.raises(KeyError), devices.computing(Train(device=device)):
        raise KeyError
    with devices.computing(Train(device=device)):
        pass
    assert two_cards == [joined, joined, "left"]


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the processes in /proc")
def test_a_killed_process_ends_the_job(demo, tmp_path):
    launcher = [
        sys.executable,
        "-m",
        "torch.distributed.run",
        "--nproc-per-node=2",
        "--standalone",
        "--local-addr=127.0.0.1",
    ]
    keys = [f"data={demo}", "speakers=synthetic_m1", "recipe.stages.0.iterations=2000", f"out={tmp_path}"]
    with subprocess.Popen(
        [*launcher, "-m", "ssa", "train", *keys],
        stderr=subprocess.DEVNULL,
        env=os.environ | {"GLOO_SOCKET_IFNAME": "lo"},
    ) as job:
        try:
            while job.poll() is None and not (tmp_path / ".ssa" / "checkpoint").exists():
                time.sleep(0.2)
            workers = Path(f"/proc/{job.pid}/task/{job.pid}/children").read_text().split()
            os.kill(int(workers[-1]), signal.SIGKILL)
            assert job.wait(30) != 0
        finally:
            job.terminate()

"""Each command on the GPU beside the CPU, where there is a GPU. This is the table to send in a report."""

import platform
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, version

import torch

from benchmarks.bench import Bench, Row, timed
from benchmarks.speed.device_work import Work, tasks


def _version(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"no {package}"


def machine() -> str:
    card = torch.cuda.get_device_properties(0)
    hardware = f"{card.name} (sm_{card.major}{card.minor}, {card.total_memory / 1e9:.0f} GB)"
    software = ", ".join([f"CUDA {torch.version.cuda}", *map(_version, ("torch", "triton", "ssa"))])
    return f"{hardware}; {torch.get_num_threads()} threads on {platform.platform()}; {software}"


def _to_the_end(work: Work) -> float:
    return timed(lambda: (work(), torch.cuda.synchronize()), 1)[0]


def measure(bench: Bench) -> Iterator[Row]:
    if not torch.cuda.is_available():
        print("There is no GPU, so none is timed.")
        return
    print(machine())
    for name, hours, prepared in tasks(bench):
        torch.cuda.reset_peak_memory_stats()
        work = prepared("cuda")
        first, later = (_to_the_end(work) for _ in range(2))
        result = f"{first:.1f} s the first time; {torch.cuda.max_memory_allocated() / 1e9:.1f} GB on the card"
        yield Row(f"{name}, {hours:.1f} h", later, result, "the CPU", timed(prepared("cpu"), 2)[0])

import ast
from pathlib import Path

import pytest

import ssa
from ssa.settings.adaptation import METHODS
from ssa.settings.selection import CRITERIA

ROOT = Path(ssa.__file__).parent
FLOORS = (
    "version errors moved events threads sharing",
    "kernels settings storage",
    "corpus transcript text",
    "features scoring",
    "acoustic",
    "graphs",
    "estimation search",
    "supervision",
    "training adaptation",
    "recognition diarization",
    "selection keywords proofreading ready",
    "reports",
    "api",
    "cli studio experiments",
)
FLOOR_OF = {name: number for number, names in enumerate(FLOORS) for name in names.split()}
ON_THE_SAME_FLOOR = {("kernels", "storage"), ("storage", "settings"), ("cli", "experiments")}
ON_THE_SAME_FLOOR |= {("corpus", "transcript"), ("corpus", "text"), ("transcript", "text")}
LIBRARY_HOMES = {"hydra": "cli", "omegaconf": "cli", "numba": "kernels", "llvmlite": "kernels", "triton": "kernels"}
LIBRARY_HOMES |= {"transformers": "features", "huggingface_hub": "features", "starlette": "studio", "uvicorn": "studio"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", FLOOR_OF)
def test_no_import_runs_upward_and_libraries_stay_where_they_belong(package):
    files = [*(ROOT / package).rglob("*.py"), *ROOT.glob(f"{package}.py")]
    used = [name.split(".") for path in files for name in imports(path)]
    assert files
    for other in {parts[1] for parts in used if parts[0] == "ssa"} - {package}:
        assert FLOOR_OF[other] < max(FLOOR_OF[package], 1) or (package, other) in ON_THE_SAME_FLOOR, other
    assert {LIBRARY_HOMES[parts[0]] for parts in used if parts[0] in LIBRARY_HOMES} <= {package}


def modules_in(folder):
    return {path.stem for path in (ROOT / folder).glob("[!_]*.py")}


def test_every_package_has_a_floor():
    assert modules_in("") | {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(FLOOR_OF)


@pytest.mark.parametrize(
    ("folder", "names"),
    [("adaptation/methods", set(METHODS) - {"auto", "none"}), ("selection/criteria", CRITERIA)],
)
def test_a_folder_of_choices_has_one_module_for_each_and_nothing_else(folder, names):
    assert modules_in(folder) == {name.replace("-", "_") for name in names}


def test_every_public_name_resolves():
    assert [getattr(ssa, name).__name__ for name in ssa.__all__] == ssa.__all__
    assert set(dir(ssa)) == set(ssa.__all__)

import ast
from pathlib import Path

import pytest

import ssa

ROOT = Path(ssa.__file__).parent
FLOORS = (
    "version errors files events threads settings kernels corpus scoring features acoustic graphs search "
    "estimation training adaptation selection reports workflows cli"
)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("floor", FLOORS.split())
def test_no_import_runs_upward_and_libraries_stay_where_they_belong(floor):
    allowed = FLOORS.split()[: FLOORS.split().index(floor) + 1]
    files = [*(ROOT / floor).rglob("*.py"), *ROOT.glob(f"{floor}.py")]
    used = [name.split(".") for path in files for name in imports(path)]
    assert files
    assert {parts[1] for parts in used if parts[0] == "ssa"} <= set(allowed)
    homes = {"hydra": "cli", "omegaconf": "cli", "numba": "kernels", "llvmlite": "kernels", "triton": "kernels"}
    assert {homes[parts[0]] for parts in used if parts[0] in homes} <= {floor}


def test_every_public_name_resolves():
    assert [getattr(ssa, name).__name__ for name in ssa.__all__] == ssa.__all__

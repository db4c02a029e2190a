import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_the_demo_from_a_read_only_install_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    names = zipfile.ZipFile(wheel).namelist()
    assert {"ssa/py.typed", "ssa/conf/recipe/sat.yaml"} <= set(names)
    assert all(name.startswith(("ssa/", "ssa-")) for name in names)

    # The dependencies are borrowed from this environment, so that nothing is downloaded.
    venv.create(home := tmp_path / "environment")
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", home / "bin/python", "install", "--no-deps", "--no-index", wheel],
        check=True,
    )
    (site,) = home.glob("lib/python*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    # Permissions do not stop root, but a file where Python and Numba would make their cache folder does.
    for folder in [path.parent for path in site.glob("ssa/**/__init__.py")]:
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        (folder / "__pycache__").touch()
    installed = sorted(site.rglob("*"))
    (desk := tmp_path / "desk").mkdir()

    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    done = subprocess.run([home / "bin/ssa", "demo"], cwd=desk, env=environment, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    assert "Phone accuracy (synthetic speech)" in done.stdout
    before, after = next(line.split()[2:4] for line in done.stdout.splitlines() if line.split()[:1] == ["all"])
    assert float(after) > float(before) + 3
    assert list((tmp_path / "cache").rglob("*.nbi"))  # so it was the installed copy that ran
    assert sorted(site.rglob("*")) == installed

"""Installing outside the checkout. The dependencies are borrowed from this environment, so that none is downloaded."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
import soundfile
from huggingface_hub.constants import HF_HOME

import ssa

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
FOUR_LINES = """
import ssa
system = ssa.load("english")
transcript = system.transcribe("interview.mp3")
transcript.save("interview.eaf")
ssa.System.train("recordings/", encoder="whisper-base").save("model")
print(ssa.__file__)
"""


class Installation:
    def __init__(self, root):
        self.root = root
        venv.create(root / "environment")
        (self.site,) = root.glob("environment/lib/python*/site-packages")
        (self.site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    def install(self, source):
        shutil.rmtree(self.site / "ssa", ignore_errors=True)
        pip = [sys.executable, "-m", "pip", "--python", self.root / "environment/bin/python", "install"]
        subprocess.run(
            [*pip, "--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "-I", source], check=True
        )
        for path in self.site.glob("ssa/**/*.py"):
            os.utime(path, (0, 0))  # so that the kernels of one installation serve the next
            # Permissions do not stop root, but a file where Python and Numba would make their cache folder does.
            (path.parent / "__pycache__").touch()

    def run(self, *arguments, folder, program="ssa"):
        environment = os.environ | {"XDG_CACHE_HOME": str(self.root / "cache"), "HF_HOME": HF_HOME, "PYTHONPATH": ""}
        environment.pop("NUMBA_CACHE_DIR", None)
        command = [self.root / "environment/bin" / program, *arguments]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    return Installation(tmp_path_factory.mktemp("installed"))


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture
def git_url(tmp_path_factory):
    """Of the files as they are now, less those that git ignores."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("ssa", "conf", "pyproject.toml", "README.md", ".gitignore"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    for step in ("init", "add .", "-c user.name=test -c user.email=test@localhost commit --no-gpg-sign -m test"):
        subprocess.run(["git", *step.split()], cwd=folder, check=True, capture_output=True)
    return f"git+{folder.as_uri()}"


def test_the_wheel_runs_the_demo_from_a_read_only_install(installation, wheel, tmp_path):
    names = zipfile.ZipFile(wheel).namelist()
    assert {"ssa/py.typed", "ssa/conf/recipe/sat.yaml", "ssa/models/english-mfcc/model.json"} <= set(names)
    assert "ssa/models/voices/network.safetensors" in names
    assert {"ssa/studio/page/index.html", "ssa/studio/page/app.js", "ssa/studio/page/style.css"} <= set(names)
    assert {"ssa/studio/page/wavesurfer/wavesurfer.esm.js", "ssa/studio/page/wavesurfer/LICENSE"} <= set(names)
    assert all(name.startswith(("ssa/", "ssa-")) for name in names)
    installation.install(wheel)
    installed = sorted(installation.site.rglob("*"))

    printed = installation.run("demo", folder=tmp_path)

    assert "Phone accuracy (synthetic speech)" in printed
    before, after = next(line.split()[2:4] for line in printed.splitlines() if line.split()[:1] == ["all"])
    assert float(after) > float(before) + 3
    assert list((installation.root / "cache").rglob("*.nbi"))  # so it was the installed copy that ran
    assert sorted(installation.site.rglob("*")) == installed


@pytest.mark.parametrize("source", ["wheel", "git_url"])
def test_one_recording_aligns_with_no_other_key(installation, source, request, corpora, whisper_base, tmp_path):
    installation.install(request.getfixturevalue(source))
    text = corpora / "arctic/bdl/arctic_a0003.txt"
    for path in text.parent.glob(f"{text.stem}.*"):
        shutil.copy(path, tmp_path / f"interview{path.suffix}")

    installation.run("align", "data=interview.opus", folder=tmp_path)

    (ctm,) = tmp_path.glob("outputs/**/words.ctm")
    words = [line.split()[4] for line in ctm.read_text().splitlines()]
    assert words == text.read_text().lower().replace(",", "").replace(".", "").split()


def test_four_lines_of_python_transcribe_and_train(installation, wheel, corpora, whisper_base, tmp_path):
    installation.install(wheel)
    (tmp_path / "recordings").mkdir()
    for path in sorted((corpora / "arctic/bdl").iterdir())[:24]:
        shutil.copy(path, tmp_path / "recordings")
    soundfile.write(tmp_path / "interview.mp3", *soundfile.read(corpora / "arctic/slt/arctic_a0003.opus"))

    printed = installation.run("-c", FOUR_LINES, folder=tmp_path, program="python")

    assert printed.startswith(str(installation.site))
    assert "for the twentieth time that evening" in ssa.read_transcript(tmp_path / "interview.eaf").text.lower()
    assert ssa.load(tmp_path / "model").model.features.encoder == "openai/whisper-base"

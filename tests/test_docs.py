"""The manual's `sh` and `python` blocks are run as they stand."""

import re
import shlex
import shutil
import sys
import types
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

import ssa
from ssa.cli.help import keys
from ssa.cli.main import main
from ssa.corpus import layouts
from ssa.settings import adaptation
from ssa.settings.commands import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(scope="module")
def desk(demo, tmp_path_factory):
    """What a user brings: 48 kHz stereo recordings, and text files from Windows."""
    root = tmp_path_factory.mktemp("my desk")
    for source, target, count in [(f"train/synthetic_m{n}", f"recordings/voice {n}", 14) for n in range(1, 5)] + [
        ("test/synthetic_f5", "anna", 8)
    ]:
        (root / target).mkdir(parents=True)
        for number, path in enumerate(sorted((demo / source).glob("*.flac"))[:count]):
            soundfile.write(
                root / target / f"Take {number}.WAV",
                np.outer(resample_poly(soundfile.read(path)[0], 3, 1), [1, 0.8]),
                48000,
                "PCM_24",
            )
            text = path.with_suffix(".txt").read_text().replace("\n", "\r\n")
            (root / target / f"Take {number}.txt").write_bytes(text.encode(("utf-16", "utf-8-sig")[number % 2]))
    (root / "sentences.txt").write_bytes(
        "\r\n".join(path.read_text() for path in sorted(demo.glob("test/*/*.txt"))).encode("utf-16")
    )
    return root


def test_the_commands_run(desk, monkeypatch):
    monkeypatch.chdir(desk)
    pages = sorted(PAGES, key=lambda page: page.name != "your-recordings.md")  # it makes the model
    commands = [line for page in pages for block in blocks(page, "sh") for line in block.splitlines()]
    assert len(commands) > 10
    for command in commands:
        assert main(shlex.split(command, comments=True)[1:]) == 0, command
        shutil.rmtree("outputs", ignore_errors=True)
    assert len((desk / "next/script.txt").read_text().splitlines()) == 5
    assert len(list((desk / "aligned/textgrids").iterdir())) == 8


def test_the_python_runs(desk, monkeypatch, tmp_path, capsys):
    for name in ("recordings", "anna"):
        (tmp_path / name).symlink_to(desk / name)
    (tmp_path / "sentences.txt").write_text((desk / "sentences.txt").read_text(encoding="utf-16"), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(ROOT / "docs/python.md", "python"):
        exec(block, names)
    assert names["losses"][-1] < 0.9 * names["losses"][0]


@pytest.fixture
def additions(monkeypatch):
    """The new files that docs/architecture.md shows, as if they were in the package."""
    for block in blocks(ROOT / "docs/architecture.md", "python"):
        name = re.match(r"# (ssa/\S+)\.py", block)[1].replace("/", ".")
        module = types.ModuleType(name)
        exec(block, vars(module))
        monkeypatch.setitem(sys.modules, name, module)


def test_the_method_supervision_criterion_and_layout_of_the_manual_work(additions, monkeypatch, mono, voice, tmp_path):
    monkeypatch.setattr(layouts, "LAYOUTS", ("prompts", *layouts.LAYOUTS))
    (voice / "PROMPTS").write_text("".join(f"take{n} {(voice / f'take{n}.txt').read_text()}" for n in range(4)))
    speech = ssa.Speech.load(ssa.read_corpus(voice), mono.features)
    assert len(speech.utterances) == 4

    monkeypatch.setattr(adaptation, "METHODS", (*adaptation.METHODS, "shift"))
    for settings in (ssa.SupervisionSettings, ssa.SelectionSettings):  # whose choices lack the new names
        monkeypatch.setattr(settings, "__post_init__", lambda self: None)
    supervision = ssa.SupervisionSettings(supervision="long_words")
    selection = ssa.SelectionSettings(size=1, criterion="shortest")
    (profile,) = ssa.adapt(mono, speech, ssa.AdaptationSettings(method="shift"), supervision=supervision).values()
    assert (profile.changes["means"] - mono.emissions.means).std(0).max() < 1e-4
    assert 0 < profile.steps[0][1].frames < 0.7 * 100 * speech.seconds
    assert ssa.select(mono, speech, ["The judge found a book.", "Two cooks."], selection)[0].text == "Two cooks."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_dotted_keys_exist(page):
    text = page.read_text(encoding="utf-8")
    assert [link for link in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / link).exists()] == []
    known = {key.split("=")[0] for command in COMMANDS.values() for key, _ in keys(command())}
    groups = {key.split(".")[0] for key in known if "." in key}
    named = {key for key in re.findall(r"[` ](\w+\.[a-z_]+)=", text) if key.split(".")[0] in groups}
    assert named <= known

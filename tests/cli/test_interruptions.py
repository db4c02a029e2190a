"""Whenever a command is stopped, its folder holds the old results or the new ones, and the user's files."""

import os
import random
import re
import shutil
import signal

import pytest
from interruptions import run_until, shortened

from ssa.cli.main import main
from ssa.settings.commands import COMMANDS
from ssa.storage.folders import settle

pytestmark = pytest.mark.slow
ROUNDS = int(os.environ.get("SSA_INTERRUPTIONS", 1))
# Each command's keys, and another that gives other results.
LINES = {
    "check": ("data=anna lexicon=few.dict model=model", "speakers=anna"),
    "train": ("data=anna recipe=short.yaml", "recipe.phone_states=2"),
    "transcribe": ("model=model data=talks", "formats=srt"),
    "decode": ("model=model data=anna", "lm=phones"),
    "align": ("model=model data=anna", "formats=srt"),
    "find": ("model=model data=talks terms=[the,judge]", "formats=TextGrid"),
    "adapt": ("model=model data=anna test=2", "method=map"),
    "select": ("model=model data=talks target=corrections", "size=1"),
    "studio": ("model=model data=anna pool=pool.txt browser=false port=0", "seed=1"),
    "score": ("ref=ref.txt hyp=ref.txt", "hyp=hyp.txt"),
    "demo": ("", "seed=1"),
    "cache": ("cache=empty", "cache_limit=1"),
}
OWN = {"notes.txt": b"mine", "textgrids/mine.TextGrid": b"also mine"}
RECORDS = re.compile(r"\.ssa|tensorboard|run\.log|config\.yaml|problems\.csv|\..*\.partial")


@pytest.fixture
def desk(model_folder, voice, lay, monkeypatch):
    files = {"few.dict": "the ð ə", "short.yaml": "stages: [{iterations: 2, mixtures: 1}]", "pool.txt": "Two cooks."}
    files |= {f"talks/{name}": (voice / name).read_bytes() for name in ("take0.flac", "take1.flac")}
    monkeypatch.chdir(root := lay(files | {"ref.txt": "a one two", "hyp.txt": "a one"}))
    (root / "model").symlink_to(model_folder("mono"))
    (root / "anna").symlink_to(voice)
    return root


def contents(out):
    """Without the log, and without the dates, durations and folders in the files."""
    names = (path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file())
    varying = rb'DATE="[^"]*"|"(\w+_seconds|times_real_time|out|overwrite)": [^,\n]*,?'
    found = {name: (out / name).read_bytes() for name in names if not RECORDS.match(name)}
    return {name: b"".join(re.sub(varying, b"", data).replace(b",", b"").split()) for name, data in found.items()}


def with_own_files(out, names):
    for name in names:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (out / name).write_bytes(OWN[name])
    return out


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"export"}))  # which writes one file, and no folder
def test_a_command_that_is_killed_or_interrupted_leaves_whole_results_and_can_be_run_again(desk, command):
    keys, other = LINES[command]
    line, chance = [command, *keys.split()], random.Random(command)
    with shortened():
        assert main([*line, other, "out=old"]) == 0
    status, changes = run_until(line, desk / "new")
    assert status == 0 and contents(desk / "old") != contents(desk / "new")
    for number, overwrites in enumerate([False, True] * ROUNDS):
        out, own, given = desk / f"out{number}", list(OWN)[: 1 + overwrites], line + ["overwrite=true"] * overwrites
        if overwrites:
            shutil.copytree(desk / "old", out)
        before = contents(with_own_files(out, own))
        after = contents(desk / "new") | {name: before[name] for name in own}
        live = {name: data for name, data in after.items() if command == "studio" and name.startswith("profiles/")}
        for how in chance.sample([signal.SIGKILL, signal.SIGINT], 2):
            status, _ = run_until(given, out, chance.randint(1, changes), how)
            assert status in (0, 130, -signal.SIGKILL)
            if how == signal.SIGKILL:
                settle(out)  # as any later use of the folder does
            assert live | contents(out) in (live | before, after)
            if contents(out) == after and not overwrites:
                break
        else:
            with shortened():
                assert main([*given, f"out={out}"]) == 0
        assert contents(out) == after and all((out / name).read_bytes() == OWN[name] for name in own)


def test_a_stopped_sweep_goes_on_with_the_runs_that_it_lacks(desk):
    line = ["score", "-m", "ref=ref.txt", "hyp=hyp.txt", "costs=minimal,sclite"]
    _, changes = run_until(line, desk / "whole")
    for moment in range(changes // 4, changes, changes // 8):  # until the first run has finished
        out = desk / f"out{moment}"
        assert run_until(line, out, moment, signal.SIGKILL)[0] == -signal.SIGKILL
        if any(out.glob("*/metrics.json")):
            break
    (done,) = out.glob("*/metrics.json")
    log = done.with_name("run.log").stat().st_mtime_ns
    assert main([*line, f"out={out}"]) == 0
    assert (out / "summary.csv").read_text() == (desk / "whole/summary.csv").read_text()
    assert done.with_name("run.log").stat().st_mtime_ns == log


def test_edited_textgrids_and_a_user_s_own_survive_overwriting(run, desk):
    out = run("select", model="model", data="talks", target="corrections")
    (edited := out / "textgrids/take0.TextGrid").write_text(text := edited.read_text().replace('""', '"typed"', 1))
    with_own_files(out, OWN)
    keys = {"model": "model", "data": "anna", "out": out, "overwrite": "true"}
    assert "take0.TextGrid has been changed since ssa wrote it" in run("align", fails=True, **keys)
    assert edited.read_text() == text
    edited.unlink()
    run("align", **keys)
    assert (out / "textgrids/mine.TextGrid").read_bytes() == b"also mine" and (out / "stretches.csv").exists()

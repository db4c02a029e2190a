import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ssa.cli.help import keys
from ssa.cli.main import main
from ssa.experiments.protocols import read_experiment
from ssa.settings.commands import COMMANDS

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", ["my corpus", "a=b,c", "[1] (é) ~日本", 'it\'s "${x}" \\', "007"])
@pytest.mark.parametrize("sweep", [[], ["-m"]])
def test_paths_need_no_quoting(run, model_folder, voice, tmp_path, name, sweep):
    shutil.copytree(voice, tmp_path / name)
    out = run("decode", *sweep, model=model_folder("mono"), data=name, out=name.replace("$", "") + " out")
    assert len(next(out.rglob("hyp.txt")).read_text().splitlines()) == 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["trian"], "no command 'trian'"),
        (["train", "lexicn=x"], "Did you mean lexicon="),
        (["decode", "beam=9"], "Did you mean search.beam="),
        (["train", "recipe=quad"], "no recipe quad. Choose from"),
        (["train", "data=nowhere"], "nowhere does not exist"),
        (["adapt", "method=mllr+magic"], "method=magic is not known"),
        (["adapt", "method=map+generate"], "generate starts from the unadapted model"),
        (["adapt", "test=0"], "test=0 makes no sense"),
        (["train", "speakers=synthetic_m1", "recipe.gaussians=900"], "Use recipe.stages.2.mixtures="),
        (["train", "speakers=synthetic_m1", "recipe.states=900"], "recipe.states= has no effect"),
        (["train", "recipe=discrete", "recipe.stages.2.cmllr=[1]"], "cannot be trained speaker-adaptively"),
        (["select", "method=generate"], "only `ssa adapt` takes"),
        (["select", "size=ten"], "could not be converted"),
        (["select", "size=-1"], "size=-1 is too small"),
        (["select", "size=1,2"], "Add -m"),
        (["decode", "model=."], "holds no model.json"),
        (["decode", "data=my", "corpus"], "Put a path that holds spaces in quotes"),
        (["train", "--data", "corpus"], "Write data=VALUE"),
        (["check", "encoding=no-such"], "ANSI is cp1252"),
        (["score", "-m", "hydra/launcher=jobib"], "no launcher jobib. Choose from"),
        (["score"], "needs ref= and hyp="),
        (["adapt", "experiment=agreement"], "needs outside=, syllables=, triphones="),
    ],
)
def test_bad_input_ends_with_status_2_and_a_message(run, arguments, message):
    assert message in run(*arguments, fails=True)
    assert "Error executing job" not in run.printed.err


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_examples_and_keys(capsys, command):
    assert main([command, "--help"]) == 0
    shown = capsys.readouterr().out
    assert f"  ssa {command}" in shown
    assert "  device=auto " in shown
    assert len(shown.splitlines()) <= 45
    assert main([command, "--help-all"]) == 0
    everything = capsys.readouterr().out
    assert [key for key, _ in keys(COMMANDS[command]()) if f"\n  {key} " not in everything] == []


def test_help_does_not_import_torch():
    code = (
        "import sys; from ssa.cli.main import main; main(['--help']); main(['adapt', '--help']); "
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_select_py_gives_way_to_the_standard_module():
    code = "import select, subprocess, asyncio; print(select.select([], [], [], 0))"
    assert (
        subprocess.run([sys.executable, "-S", "-c", code], cwd=ROOT, capture_output=True, text=True).stdout
        == "([], [], [])\n"
    )
    assert (
        "ssa select"
        in subprocess.run([sys.executable, "select.py", "--help"], cwd=ROOT, capture_output=True, text=True).stdout
    )


@pytest.mark.parametrize("path", sorted((ROOT / "conf/experiment").glob("*.yaml")), ids=lambda path: path.stem)
def test_every_experiment_sets_only_keys_that_exist(path):
    command = next(line.split()[1] for line in path.read_text().splitlines() if line.startswith("command:"))
    names = "triphones syllables morae outside arctic fsdd bigram words others second test"
    blanks = [f"{name}=x" for name in names.split() if f"{{{name}}}" in path.read_text()]
    used = {
        argument.split("=")[0]
        for part in read_experiment(command, path.stem, blanks)
        for sweep in part.sweeps
        for argument in sweep
    }
    assert used and used <= {key.split("=")[0] for key, _ in keys(COMMANDS[command]())}


def test_an_experiment_runs_its_conditions_and_compares_them(run, model_folder, voice, tmp_path):
    (tmp_path / "own.yaml").write_text(
        "command: adapt\nparts:\n  few:\n    keys: model={base} test=3 lm=phones utterances=1,4\n"
        "    conditions: {nothing: method=none, ours: method=auto}\n    tables: [[utterances, label]]\n"
    )
    lines = (
        (run("adapt", experiment=tmp_path / "own.yaml", base=model_folder("mono"), data=voice) / "summary.csv")
        .read_text()
        .splitlines()
    )
    assert "over nothing" in lines[0]
    assert [line.split(",")[:2] for line in lines[1:]] == [
        ["1", "nothing"],
        ["4", "nothing"],
        ["1", "ours"],
        ["4", "ours"],
    ]


def test_an_overwritten_sweep_leaves_no_old_job_and_one_speaker_gets_no_interval(run, model_folder, voice, tmp_path):
    keys = {"model": model_folder("mono"), "data": voice, "test": 3, "lm": "phones", "out": tmp_path / "sweep"}
    run("adapt", "-m", method="none,mllr", **keys)
    out = run("adapt", "-m", method="map,cmllr", overwrite="true", **keys)
    assert [path.parent.name.split("method=")[1][:3] for path in sorted(out.glob("*/metrics.json"))] == ["map", "cml"]
    assert "gain low" not in (out / "summary.csv").read_text()


def test_the_slurm_launcher_config_composes(capsys):
    main(["train", "hydra/launcher=slurm", "--cfg", "hydra", "-p", "hydra.launcher"])
    assert "SlurmLauncher" in capsys.readouterr().out


@pytest.mark.parametrize(("launcher", "extra"), [("joblib", "joblib"), ("slurm", "submitit")])
def test_a_missing_launcher_names_its_extra(tmp_path, launcher, extra):
    (tmp_path / "hydra_plugins").mkdir()
    (tmp_path / "hydra_plugins/__init__.py").touch()  # it hides those that are installed
    command = [sys.executable, "-m", "ssa", "score", "-m", f"hydra/launcher={launcher}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert f'pip install ".[{extra}]"' in done.stderr

"""Whatever a release offered keeps working: `data/interface-*.json` lists it. Add a file for a release; edit none."""

import csv
import inspect
import json
import shutil
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

import pytest

import ssa
from ssa.cli.main import main
from ssa.settings.commands import COMMANDS

RELEASES = [json.loads(path.read_bytes()) for path in sorted(Path(__file__).parent.glob("data/interface-*.json"))]


def pinned(section):
    return [pytest.param(name, facts, id=name) for release in RELEASES for name, facts in release[section].items()]


def parameters(function):
    """Each as `name`, with `*` before it if it is keyword-only and `=` after it if it has a default."""
    return [
        "*" * (entry.kind is entry.KEYWORD_ONLY) + name + "=" * (entry.default is not entry.empty)
        for name, entry in inspect.signature(function).parameters.items()
    ]


def assert_takes_the_same_calls(function, released):
    now = parameters(function)
    positional = [name for name in released if name[0] != "*"]
    assert [name.rstrip("=") for name in now[: len(positional)]] == [name.rstrip("=") for name in positional]
    optional = {name.strip("*=") for name in now if name[-1] == "="}
    required = {name.strip("*=") for name in now} - optional
    assert {name.strip("*=") for name in released if name[-1] == "="} <= optional
    assert required <= {name.strip("*=") for name in released} <= optional | required


def key_names(settings, prefix=""):
    for entry in fields(settings):
        yield prefix + entry.name
        if is_dataclass(value := getattr(settings, entry.name)):
            yield from key_names(value, f"{prefix}{entry.name}.")


def written(out):
    """Each file of a run, with the columns of a table or the keys of the metrics."""
    found = {path.relative_to(out).as_posix(): [] for path in out.rglob("[!.]*") if "tfevents" not in path.name}
    for name in found:
        if name.endswith(".csv"):
            found[name] = next(csv.reader((out / name).read_text(encoding="utf-8").splitlines()))
        elif name == "metrics.json":
            found[name] = list(json.loads((out / name).read_bytes()))
    return found


@pytest.fixture
def results(model_folder, voice):
    """What the documented functions return, and the instances whose members are not on their class."""
    model = ssa.Model.load(model_folder("mono"))
    speech = ssa.Speech.load(ssa.read_corpus(voice), model.features)
    counts = ssa.score({"a": ["yes"]}, {"a": ["no"]})
    return {
        "model": model,
        "model.tying": model.tying,
        "model.front_end": model.front_end,
        "model.lexicon": model.lexicon,
        "speech": speech,
        "batch": next(speech.batches(model.front_end)),
        "corpus": ssa.read_corpus(voice),
        "profile": ssa.adapt(model, speech)["anna"],
        "segmentation": ssa.align(model, speech)["take0"],
        "score": counts,
        "score.total": counts.total,
        "sentence": ssa.select(model, speech, ["The judge found a book."])[0],
    }


@pytest.fixture
def desk(model_folder, voice, demo, tmp_path, monkeypatch):
    """The files that the pinned command lines name."""
    shutil.copytree(model_folder("mono"), tmp_path / "model")
    (tmp_path / "anna").symlink_to(voice)
    for name in ("m1", "m2"):
        (tmp_path / "others" / name).mkdir(parents=True)
        for path in sorted((demo / f"train/synthetic_{name}").iterdir())[:16]:
            shutil.copy(path, tmp_path / "others" / name)
    (tmp_path / "others/m1/stray.txt").write_text("A transcript without audio.")
    (tmp_path / "pool.txt").write_text("The judge found a book.\nA shy cook sold the ring.\n")
    (tmp_path / "said.txt").write_text("a-1 yes\n")
    (tmp_path / "few.dict").write_text("the ð ə\n", encoding="utf-8")
    (tmp_path / "short.yaml").write_text("stages: [{algorithm: baum-welch, iterations: 3, mixtures: 1}]")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(("name", "facts"), pinned("names"))
def test_a_public_name_keeps_its_module_parameters_and_members(name, facts):
    value = getattr(ssa, name)
    assert name in ssa.__all__
    assert getattr(import_module(facts["module"]), name) is value
    if "parameters" in facts:
        assert_takes_the_same_calls(value, facts["parameters"])
    for member, released in facts.get("members", {}).items():
        if released is None:
            assert hasattr(value, member)
        else:
            assert_takes_the_same_calls(getattr(value, member), released)


def test_results_keep_their_members(results):
    wanted = [(name, member) for release in RELEASES for name, own in release["results"].items() for member in own]
    assert wanted
    assert [(name, member) for name, member in wanted if not hasattr(results[name], member)] == []


@pytest.mark.parametrize(("command", "keys"), pinned("keys"))
def test_a_command_keeps_its_keys(command, keys):
    assert set(keys) <= set(key_names(COMMANDS[command]()))


@pytest.mark.parametrize(("key", "values"), pinned("values"))
def test_a_key_keeps_its_values(key, values):
    command, _, path = key.partition(" ")
    *groups, name = path.split(".")
    settings = COMMANDS[command]()
    for group in groups:
        settings = ssa.Stage() if group == "stages" else getattr(settings, group)
    assert [getattr(type(settings)(**{name: value}), name) for value in values] == values


@pytest.mark.parametrize(("group", "names"), pinned("configs"))
def test_a_config_group_keeps_its_files(group, names):
    assert set(names) <= {path.stem for path in (Path(__file__).parents[1] / "conf" / group).glob("*.yaml")}


@pytest.mark.parametrize(("line", "files"), pinned("files"))
def test_a_command_keeps_its_files_and_their_columns(desk, line, files):
    assert main([*line.split(), "out=out"]) == (2 if line.startswith("check") else 0)  # it finds the stray transcript
    now = written(desk / "out")
    assert files.keys() - now.keys() == set()
    for name, columns in files.items():
        kept = [column for column in now[name] if column in columns]
        assert kept == columns if name.endswith(".csv") else set(kept) == set(columns), name

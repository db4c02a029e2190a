"""Whatever a release offered keeps working: `data/interface-*.json` lists it. Add a file for a release; edit none."""

import csv
import inspect
import json
import shutil
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path

import pytest
from studios import Studio

import ssa
from ssa.cli.main import main
from ssa.settings.commands import COMMANDS

pytestmark = pytest.mark.slow

DATA = Path(__file__).parent / "data"
RELEASES = [json.loads(path.read_bytes()) for path in sorted(DATA.glob("interface-*.json"))]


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
    enrolment = ssa.Enrolment(model, [speech.utterances[0].text], "anna")
    return {
        "enrolment": enrolment,
        "take": enrolment.add(speech.utterances[0].audio),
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
    (tmp_path / "talks").mkdir()
    for name in ("take0.flac", "take1.flac"):
        shutil.copy(voice / name, tmp_path / "talks")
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
    taken = [getattr(type(settings)(**{name: value}), name) for value in values]
    assert taken == [getattr(settings, name) if value == "auto" and name == "criterion" else value for value in values]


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


@pytest.mark.parametrize("pins", [release["studio"] for release in RELEASES if "studio" in release])
def test_the_studio_opens_a_released_folder_and_keeps_its_routes_and_files(pins, tmp_path):
    stored = DATA / "format-2/studio"
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    shutil.copy(stored / "anna/talk.flac", tmp_path / "anna/other.flac")
    audio = (stored / "anna/studio-0001.wav").read_bytes()
    text = (stored / "anna/studio-0001.txt").read_text().strip()
    studio = Studio(tmp_path, "data=anna", "pool=pool.txt", f"model={DATA / 'format-1/sat'}", "browser=false").start()
    try:
        state = studio.ask("state")[1]["state"]
        stretch = state["correcting"]["stretches"][0]
        place = {key: stretch[key] for key in ("recording", "start", "end")}
        answers = {
            "GET /state": studio.ask("state"),
            "GET /take.wav": studio.ask("take.wav", name="studio-0001"),
            "GET /stretch.wav": studio.ask("stretch.wav", **place),
            "GET /stretch.jpg": studio.ask("stretch.jpg", **place),
            "POST /takes": studio.ask("takes", audio, text=text, trust=1),
            "POST /skip": studio.ask("skip", b"", text=text),
            "POST /recognize": studio.ask("recognize", audio),
            "POST /corrections": studio.ask("corrections", json.dumps(stretch | {"text": "one more"}).encode()),
        }
    finally:
        studio.stop()
    assert [take["text"] for take in state["reading"]["takes"]] == [text]
    assert [entry["text"] for entry in state["correcting"]["latest"]] == ["Corrected, as typed."]
    assert {answers[route][0] for route in pins["routes"]} == {200}
    assert all(set(keys) <= set(state[part] if part else state) for part, keys in pins["state"].items())
    assert set(pins["stretch"]) <= set(stretch)
    assert set(pins["take"]) <= set(answers["POST /takes"][1]["take"])
    assert set(pins["heard"]) <= set(answers["POST /recognize"][1]["heard"])
    assert [name for name in pins["stores"] if not (tmp_path / "anna" / name).exists()] == []
    assert "Corrected, as typed." in (tmp_path / "anna/studio/corrected.csv").read_text()


RESULTS = json.loads((DATA / "format-2/results.json").read_bytes())


@pytest.mark.parametrize("model", RESULTS["models"])
def test_a_fixed_decode_and_alignment_give_the_words_and_times_of_the_release(run, lay, model):
    audio = (DATA / "format-1/synthetic_f4/synthetic_f4-020.flac").read_bytes()
    folder = lay({"fixed/take.flac": audio, "fixed/take.txt": RESULTS["text"]}) / "fixed"
    keys = {"model": DATA / model, "data": folder} | ({"encoder": DATA / "format-2/encoder"} if "2" in model else {})
    aligned, decoded = run("align", **keys), run("decode", **keys)
    for out, name in ((aligned, "words.ctm"), (aligned, "phones.ctm"), (decoded, "hyp.ctm")):
        now = (out / name).read_text(encoding="utf-8").splitlines()
        assert [line.split()[:5] for line in now] == [line.split()[:5] for line in RESULTS["models"][model][name]]

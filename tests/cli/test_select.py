import csv
import json
import shutil

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import ssa

pytestmark = pytest.mark.slow


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.fixture
def pool(demo, tmp_path):
    texts = [path.read_text().strip() for path in sorted((demo / "test" / "synthetic_f4").glob("*.txt"))]
    (tmp_path / "pool.txt").write_text("\n".join([*texts, *(text.upper() for text in texts)]))
    return tmp_path / "pool.txt"


@pytest.mark.parametrize("mode", ["batch", "sequential"])
def test_a_script_keeps_its_spelling_and_goes_on_without_repeating(run, model_folder, demo, voice, pool, mode):
    keys, lines = (
        {"model": model_folder("mono"), "data": voice, "pool": pool, "criterion": "kld", "mode": mode},
        pool.read_text().split("\n"),
    )
    out = run("select", size=6, **keys)
    script = (out / "script.txt").read_text().splitlines()
    assert len(set(script)) == 6
    assert set(script) <= set(lines[8:50])  # not what is recorded, nor the same in capitals
    assert [row["sentence"] for row in rows(out / "selection.csv")] == script
    assert all(row["serves"] and 1.5 < float(row["seconds"]) < 6 for row in rows(out / "selection.csv"))
    for text in script:
        for suffix in (".flac", ".txt"):
            shutil.copy(demo / "test" / "synthetic_f4" / f"synthetic_f4-{lines.index(text):03d}{suffix}", voice)
    assert not set((run("select", seconds=40, **keys) / "script.txt").read_text().splitlines()) & set(script)
    assert 36 < run.metrics["seconds"] <= 40


@pytest.mark.parametrize("recipe", ["mono", "sat"])
def test_a_simulations_split_depends_on_the_seed_alone(run, model_folder, recipe):
    keys = {"model": model_folder(recipe), "speakers": "synthetic_f4", "test": 8}
    one, other = (
        run("select", size=3, criterion="random", **keys),
        run("select", size=2, criterion="gain", mode="sequential", **keys),
    )
    assert run.metrics["gain"] > 0
    for name in ("ref.txt", "hyp.before.txt"):
        assert (one / name).read_text() == (other / name).read_text()
    tested = {line.split()[0] for line in (one / "ref.txt").read_text().splitlines()}
    assert not tested & {row["utterance"] for row in rows(run("select", size=99, **keys) / "selection.csv")}
    assert (run("select", size=3, seed=1, **keys) / "ref.txt").read_text() != (one / "ref.txt").read_text()


def test_a_sweep_ends_with_a_table_a_report_and_a_tensorboard_run_for_each_job(run, model_folder):
    out = run(
        "select",
        "-m",
        model=model_folder("mono"),
        speakers="synthetic_f4+synthetic_f5",
        test=5,
        size="2,6",
        criterion="kld,random",
        seed="0,1",
    )
    table, jobs = rows(out / "summary.csv"), sorted(out.glob("*/metrics.json"))
    assert [(row["size"], row["criterion"], row["runs"]) for row in table] == [
        (size, name, "2") for size in "26" for name in ("kld", "random")
    ]
    assert float(table[0]["over random"]) == pytest.approx(
        float(table[0]["accuracy %"]) - float(table[1]["accuracy %"]), abs=1e-4
    )
    assert (out / "report.html").read_text().count("data:image/png") == 6
    assert len(jobs) == 8
    for path in jobs:
        board = EventAccumulator(str(path.with_name("tensorboard"))).Reload()
        assert board.Scalars("result/accuracy")[0].value == pytest.approx(json.loads(path.read_text())["accuracy"])
        assert board.PluginTagToContent("hparams")
    assert [
        event.step
        for event in EventAccumulator(str(next((out / "curves").iterdir()))).Reload().Scalars("sweep/accuracy_by_size")
    ] == [2, 6]
    assert "earlier results" in run("select", "-m", size="1,2", out=out, fails=True)


def test_jobs_side_by_side_share_a_cold_cache_and_give_what_each_gives_alone(run, model_folder, voice, tmp_path):
    keys = {"model": model_folder("mono"), "data": voice, "test": 3, "lm": "phones"}
    out = run(
        "adapt",
        "-m",
        "hydra/launcher=joblib",
        "hydra.launcher.n_jobs=2",
        method="map,cmllr,mllr",
        cache=tmp_path / "cold",
        **keys,
    )
    (last,) = out.glob("2_*")
    assert (last / "hyp.ctm").read_text() == (run("adapt", method="mllr", **keys) / "hyp.ctm").read_text()
    assert (last / "run.log").read_text().count("Adapted to") == 1


def test_untranscribed_recordings_are_chosen_by_their_recognised_text(run, model_folder, demo, voice, tmp_path):
    shutil.copytree(demo / "test" / "synthetic_f5", tmp_path / "found", ignore=shutil.ignore_patterns("*.txt"))
    keys = {
        "target": "training",
        "model": model_folder("mono"),
        "data": voice,
        "pool": tmp_path / "found",
        "criterion": "kld",
    }
    listed = [
        line.split(maxsplit=1)
        for line in (run("select", size=50, uncertain=0.2, **keys) / "recordings.txt").read_text().splitlines()
    ]
    heard = ssa.Recognizer(ssa.Model.load(keys["model"])).decode(ssa.Speech.load(ssa.read_corpus(tmp_path / "found")))
    doubt = sorted(
        heard, key=lambda name: sum(token.confidence for token in heard[name].tokens) / len(heard[name].tokens)
    )
    assert 5 < len(listed) < 15
    assert {name for name, _ in listed} == set(doubt[: len(listed)])
    assert all(path == str(tmp_path / "found" / f"{name}.flac") for name, path in listed)


def test_a_training_simulation_retrains_between_blocks_and_improves(run, demo):
    speakers = "+".join(f"synthetic_m{n}" for n in range(1, 6))
    out = run("select", target="training", data=demo, speakers=speakers, test=3, seconds=150, blocks=2, criterion="kld")
    assert 140 < run.metrics["seconds"] <= 150
    assert run.metrics["gain"] > 2
    assert not {row["utterance"] for row in rows(out / "selection.csv")} & set((out / "ref.txt").read_text().split())

import csv
import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import asdict, replace
from pathlib import Path

import pytest
import soundfile
import torch
import yaml
from praatio import textgrid
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import ssa

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
SPEAKERS = "+".join(f"synthetic_m{n}" for n in range(1, 6))


def contents(out):
    return {path: path.read_bytes() for path in out.rglob("*") if path.is_file() and ".ssa" not in path.parts}


def problems_of(out):
    return {
        row["subject"]: row["reason"]
        for row in csv.DictReader((out / "problems.csv").read_text(encoding="utf-8").splitlines())
    }


@pytest.fixture
def recipe_file(recipes, tmp_path):
    def write(*names):
        recipe = recipes(names[0])
        recipe = replace(recipe, stages=[*recipe.stages, *(recipes(name).stages[-1] for name in names[1:])])
        (path := tmp_path / "my recipe.yaml").write_text(yaml.safe_dump(asdict(recipe)))
        return path

    return write


def test_train_decode_align_and_score(run, recipe_file, demo, voice):
    model = run("train", data=demo, speakers=SPEAKERS, recipe=recipe_file("mono"), features="mfcc25")
    board = EventAccumulator(str(model / "tensorboard")).Reload()
    assert {"train/log_likelihood", "train/gaussians", "train/times_real_time"} <= set(board.Tags()["scalars"])
    assert board.Images("alignment")[0].encoded_image_string.startswith(b"\x89PNG")
    assert yaml.safe_load((model / "config.yaml").read_text())["features"]["deltas"] == 1
    assert ssa.Model.load(model).front_end.dim == 25
    assert "synthetic speech" in run.printed.out

    heard = run("decode", model=model, data=demo / "train/synthetic_m1", tune="true")
    decoded = run.metrics
    assert (decoded["error_rate"] < 5, decoded["out_of_vocabulary"]) == (True, 0)
    assert len((heard / "tuning.csv").read_text().splitlines()) == 26
    run("score", ref=heard / "ref.txt", hyp=heard / "hyp.txt")
    assert run.metrics["by_speaker"] == decoded["by_speaker"]

    for suffix in ("flac", "txt"):
        (voice / f"take1.{suffix}").rename(voice / f"Take (1).{suffix}")
    aligned = run("align", model=model, data=voice)
    assert (aligned / "textgrids/Take (1).TextGrid").exists()
    grid = textgrid.openTextgrid(str(aligned / "textgrids/take0.TextGrid"), False)
    rows = [line.split() for line in (aligned / "words.ctm").read_text().splitlines() if line.startswith("take0 ")]
    assert [(entry.label.lower().strip("."), entry.start) for entry in grid.getTier("words").entries] == [
        (row[4], float(row[2])) for row in rows
    ]
    assert grid.maxTimestamp == pytest.approx(soundfile.info(voice / "take0.flac").duration)
    assert len(grid.getTier("phones").entries) > 2 * len(rows)


def test_adapt_keeps_test_utterances_out_and_takes_the_first_n(run, model_folder, voice):
    keys = {"model": model_folder("mono"), "data": voice, "utterances": 3, "test": 4, "lm": "phones"}
    first = run("adapt", **keys)
    assert [line.split()[0] for line in (first / "hyp.before.txt").read_text().splitlines()] == [
        "take4",
        "take5",
        "take6",
        "take7",
    ]
    assert run.metrics["gain"] > 0
    for number in range(3, 8):
        (voice / f"take{number}.txt").write_text("Something else.")
    assert (run("adapt", **keys) / "profiles/anna.safetensors").read_bytes() == (
        first / "profiles/anna.safetensors"
    ).read_bytes()


def test_every_bad_utterance_is_listed_counted_and_scored_as_errors(run, model_folder, demo, voice, tmp_path):
    for path in sorted((demo / "test/synthetic_f5").iterdir())[:16]:  # a voice that the model suits
        shutil.copy(path, voice / f"take{int(path.stem[-3:])}{path.suffix}")
    (voice / "take1.flac").write_bytes(b"")
    (voice / "take2.txt").unlink()
    (voice / "take3.txt").write_text("word " * 300)
    shutil.copy(voice / "take7.txt", voice / "take4.txt")
    (voice / "take5.txt").write_bytes("Crème".encode("cp1252"))
    shutil.copy(voice / "take6.flac", voice / "take6.wav")
    expected = {
        "take1": "is empty",
        "take2": "no transcript",
        "take3": "needs at least",
        "take4": "transcript belongs",
        "take5": "encoding=cp1252",
        "take6 again": "used twice",
    }

    assert "6 item(s)" in run("check", data=voice, model=model_folder("mono"), out=tmp_path / "checked", fails=True)
    adapted = run("adapt", data=voice, model=model_folder("mono"))
    assert (run.metrics["set_aside"], run.metrics["sentences"]) == (6, 3)
    (tmp_path / "pool.txt").write_text("The judge found a book.\n")
    selected = run("select", data=voice, model=model_folder("mono"), pool=tmp_path / "pool.txt", size=1)
    for out in (tmp_path / "checked", adapted, selected):
        assert all(cause in problems_of(out)[name] for name, cause in expected.items())
    heard = run("decode", data=voice, model=model_folder("mono"))
    assert "take1\n" in (heard / "hyp.txt").read_text()
    assert run.metrics["deletions"] >= len((voice / "take1.txt").read_text().split())


def test_check_trains_a_quick_model_and_finds_a_swapped_transcript_and_missing_words(run, demo, tmp_path, mono):
    for name in ("m1", "m2", "m3"):
        shutil.copytree(demo / "train" / f"synthetic_{name}", tmp_path / "corpus" / name)
    (tmp_path / "words.dict").write_text(
        "".join(f"{w} {own[0]}\n" for w, own in mono.lexicon.entries.items() if w != "farmer"), encoding="utf-8"
    )
    assert (run("check", data=tmp_path / "corpus") / "missing_words.txt").read_text(
        encoding="utf-8"
    ) == f"farmer {mono.lexicon.entries['farmer'][0]}\n"
    shutil.copy(tmp_path / "corpus/m1/synthetic_m1-000.txt", tmp_path / "corpus/m2/synthetic_m2-005.txt")
    run("check", data=tmp_path / "corpus", out=tmp_path / "out", fails=True)
    assert "transcript belongs" in problems_of(tmp_path / "out")["synthetic_m2-005"]


def test_a_lexicon_with_phones_that_the_model_lacks(run, model_folder, voice, tmp_path):
    (tmp_path / "own.txt").write_text("the DH AH\n")
    assert "phones that the model lacks (AH DH)" in run(
        "align", model=model_folder("mono"), data=voice, lexicon=tmp_path / "own.txt", fails=True
    )


def test_users_text_stays_text(run, model_folder, voice, tmp_path):
    rows = [
        (voice / f"take{n}.flac", "../<b>x", (voice / f"take{n}.txt").read_text().strip(), f"../../{n}")
        for n in range(8)
    ]
    with (tmp_path / "table.csv").open("w", newline="") as file:
        csv.writer(file).writerows([("audio", "speaker", "text", "id"), *rows])
    keys = {"model": model_folder("mono"), "data": tmp_path / "table.csv"}
    (tmp_path / "pool.txt").write_text('=SUM(one) <img src="x"\n')
    selected, adapted, aligned = (
        run("select", pool=tmp_path / "pool.txt", size=1, **keys),
        run("adapt", **keys),
        run("align", **keys),
    )
    assert next(csv.DictReader((selected / "selection.csv").open()))["sentence"] == '\'=SUM(one) <img src="x"'
    assert '<img src="x"' not in (selected / "report.html").read_text()
    assert "../&lt;b&gt;x" in (adapted / "report.html").read_text()
    assert list(ssa.read_profiles(adapted, ssa.Model.load(keys["model"]))) == ["../<b>x"]
    assert len(list((aligned / "textgrids").iterdir())) == len(list(tmp_path.rglob("*.TextGrid"))) == 8


def test_results_are_never_overwritten_unasked(run, model_folder, voice, tmp_path):
    keys = {"model": model_folder("mono"), "data": voice, "out": tmp_path / "out"}
    before = contents(run("decode", **keys))
    assert "overwrite=true" in run("decode", lm="phones", fails=True, **keys)
    assert contents(keys["out"]) == before
    assert "is no file" in run("decode", lm="typo", overwrite="true", fails=True, **keys)
    assert contents(keys["out"]) == before
    (keys["out"] / "notes.txt").write_text("mine")
    run("decode", lm="phones", overwrite="true", **keys)
    assert (run.metrics["unit"], (keys["out"] / "notes.txt").read_text()) == ("phone", "mine")


def test_a_run_removes_neither_its_input_nor_what_the_user_added_after_it_failed(run, model_folder, voice, tmp_path):
    (voice / "wav.scp").write_text("take0 take0.flac\n")
    (voice / "utt2spk").write_text("take0 anna\n")
    assert "Kaldi data folder" in run(
        "decode", model=model_folder("mono"), data=voice, out=voice, overwrite="true", fails=True
    )
    assert (voice / "utt2spk").read_text() == "take0 anna\n"

    run("adapt", data="nowhere", out=tmp_path / "out", fails=True)
    shutil.copytree(model_folder("mono"), own := tmp_path / "out/model")
    keys = {"model": model_folder("mono"), "data": voice, "out": tmp_path / "out", "fails": True}
    assert "already holds model" in run("adapt", **keys)
    assert "reads as partner=" in run("adapt", partner=f"[{own},b]", overwrite="true", **keys)
    assert (own / "model.json").exists()


def test_a_full_disk_under_tensorboard_gets_a_message(run, tmp_path, monkeypatch):
    def opened(path, *arguments, original=Path.open, **keys):
        return original(Path("/dev/full") if "tfevents" in path.name else path, *arguments, **keys)

    if not Path("/dev/full").exists():
        pytest.skip("needs /dev/full")
    monkeypatch.setattr(Path, "open", opened)
    (tmp_path / "ref.txt").write_text("u one\n")
    assert "The disk is full" in run("score", ref="ref.txt", hyp="ref.txt", fails=True)


def test_a_full_disk_gets_a_message_and_leaves_no_half_file(run, model_folder, voice, tmp_path, monkeypatch):
    def half(path, data):
        with path.open("wb") as file:
            file.write(data[:50])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))

    keys = {"model": model_folder("mono"), "data": voice, "out": tmp_path / "out"}
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", half)
        assert "The disk is full" in run("adapt", fails=True, **keys)
    assert not list((tmp_path / "out").rglob("*.safetensors"))
    assert (run("adapt", **keys) / "profiles/anna.safetensors").exists()  # and the same command then works


def test_training_killed_with_sigkill_resumes_and_gives_the_same_model(run, recipe_file, demo, tmp_path):
    keys = {
        "data": demo,
        "speakers": "synthetic_m1+synthetic_f1",
        "recipe": recipe_file("sat", "mmi"),
        "recipe.stages.5.iterations": 2,
    }
    whole, out = run("train", **keys), tmp_path / "killed"
    for moment in ("lda 2:", "mmi 1:"):
        process = subprocess.Popen(
            [sys.executable, "train.py", f"out={out}", *(f"{k}={v}" for k, v in keys.items())],
            cwd=ROOT,
            stderr=subprocess.DEVNULL,
        )
        while process.poll() is None and not ((out / "run.log").exists() and moment in (out / "run.log").read_text()):
            time.sleep(0.01)
        time.sleep(0.05)
        process.kill()
        assert process.wait() == -signal.SIGKILL
    assert "unfinished run" in run("train", out=out, seed=5, fails=True, **keys)
    run("train", out=out, **keys)
    assert "Resuming after step" in run.printed.err
    assert (out / "model.safetensors").read_bytes() == (whole / "model.safetensors").read_bytes()


@pytest.mark.parametrize("names", [("sat",), ("mono", "mmi"), ("syllable", "discrete")], ids="+".join)
def test_two_processes_under_torchrun_give_the_model_of_one(run, recipe_file, demo, tmp_path, names):
    keys, folder = (
        {"data": demo, "speakers": SPEAKERS, "recipe": recipe_file(*names), "device": "cpu"},
        tmp_path / "together",
    )
    folder.mkdir()
    launcher = [
        sys.executable,
        "-m",
        "torch.distributed.run",
        "--nproc-per-node=2",
        "--master-addr=127.0.0.1",
        "--master-port=29733",
    ]
    done = subprocess.run(
        [*launcher, ROOT / "train.py", f"cache={tmp_path / 'cache'}", *(f"{k}={v}" for k, v in keys.items())],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=240,
        env=os.environ | {"GLOO_SOCKET_IFNAME": "lo"},
    )
    assert done.returncode == 0, done.stderr
    (described,) = folder.rglob("metrics.json")
    assert len(list(folder.glob("outputs/*/*"))) == 1
    two, one = ssa.Model.load(described.parent), ssa.Model.load(run("train", **keys))
    torch.testing.assert_close(
        (two.state_dict(), two.priors.get("tree")), (one.state_dict(), one.priors.get("tree")), atol=5e-3, rtol=1e-3
    )
    assert json.loads(described.read_text())["utterances"] == run.metrics["utterances"]
    shares = [json.loads(index.read_bytes()).keys() for index in tmp_path.glob("cache/features/*/*.json")]
    assert [len(share) for share in shares] == [run.metrics["utterances"] / 8] * 8
    assert len(set().union(*shares)) == run.metrics["utterances"]

import os
import subprocess
import sys
import time

import pytest
from filelock import FileLock

import ssa
from ssa.corpus.built_in import DOWNLOADS
from ssa.storage import eviction
from ssa.storage.cache_entries import CORPUS_FOLDERS, entries
from ssa.storage.files import digest, mark_used

PACK = f"encodings/{digest('layer')}/{'a' * 32}"
GRAPH, MODEL = f"graphs/{digest('graph')}", f"models/{digest('model')}"
FOREIGN = ["notes.txt", "models/mine/model.json", "graphs/plot.json", f"features/mine/{'b' * 32}.f32", "corpora/mine/a"]


def age(path, days):
    os.utime(path, (time.time() - days * 86400,) * 2)


@pytest.fixture
def stocked(lay):
    """A pack, a graph and a model of 1,000 bytes each, used in that order, beside a corpus and a user's own files."""
    names = [f"{PACK}.f16", f"{PACK}.json", f"{GRAPH}.safetensors", f"{GRAPH}.json", f"{MODEL}/a", f"{MODEL}/b"]
    root = lay({f"cache/{name}": bytes(500) for name in [*names, *FOREIGN, "corpora/an4/a.wav"]}) / "cache"
    for path in root.rglob("*"):
        age(path, 9)
    for name, days in ((f"{PACK}.json", 3), (f"{GRAPH}.json", 2), (MODEL, 1)):
        age(root / name, days)
    return root


def kinds(cache):
    assert all((cache / name).exists() for name in FOREIGN)
    return {entry.kind for entry in entries(cache)}


def test_the_least_recently_used_go_first_and_whole(stocked):
    assert eviction.trim(stocked, 3000) == 0
    assert eviction.trim(stocked, 2999) == 1000
    assert (kinds(stocked), list((stocked / PACK).parent.iterdir())) == ({"graphs", "models", "corpora"}, [])
    mark_used(stocked / f"{GRAPH}.json")
    eviction.trim(stocked, 1000)
    assert kinds(stocked) == {"graphs", "corpora"}


def test_what_a_job_has_used_outlasts_it_and_all_trimming_meanwhile(stocked):
    with eviction.in_use(stocked, 0):
        mark_used(stocked / f"{PACK}.json")
        with FileLock(stocked / f"{MODEL}.lock"):
            eviction.trim(stocked, 0)
        assert kinds(stocked) == {"encodings", "models", "corpora"}
    assert kinds(stocked) == {"encodings", "corpora"}
    assert list(stocked.glob("running/*")) == []


def test_another_process_protects_its_entries_until_it_is_killed(stocked):
    (stocked / "running").mkdir()
    (stocked / "running/other.job").touch()
    code = "import sys, filelock; lock = filelock.FileLock(sys.argv[1]); lock.acquire(); print(flush=True); input()"
    command = [sys.executable, "-I", "-c", code, stocked / "running/other.lock"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as job:
        job.stdout.readline()
        mark_used(stocked / MODEL)
        eviction.trim(stocked, 0)
        job.kill()
    assert kinds(stocked) == {"models", "corpora"}
    eviction.trim(stocked, 0)
    assert (kinds(stocked), list(stocked.glob("running/*"))) == ({"corpora"}, [])


def test_an_unfinished_file_goes_only_once_it_is_abandoned(stocked):
    (scratch := stocked / "graphs" / f".{'c' * 32}.partial.json").write_text("x")
    eviction.trim(stocked, 0)
    assert scratch.exists()
    age(scratch, 2)
    eviction.trim(stocked, 0)
    assert not scratch.exists()


def test_speech_that_is_loaded_survives_the_eviction_of_its_features(voice, tmp_path):
    speech = ssa.Speech.load(ssa.read_corpus(voice), cache=tmp_path / "cache")
    assert eviction.trim(tmp_path / "cache", 0) > 0
    again = ssa.Speech.load(ssa.read_corpus(voice), cache=tmp_path / "cache")
    assert all((speech.cepstra[name] == frames).all() for name, frames in again.cepstra.items())


def test_the_command_shows_trims_and_clears(run, stocked, monkeypatch):
    assert "\nall,4,0.00" in (run("cache", cache=stocked) / "cache.csv").read_text()
    assert run.metrics["megabytes"] == pytest.approx(0.0035)
    run("cache", cache=stocked, clear="graphs")
    assert kinds(stocked) == {"encodings", "models", "corpora"}
    monkeypatch.setenv("SSA_CACHE_LIMIT", "1e-6")
    run("cache", cache=stocked)
    assert kinds(stocked) == {"models", "corpora"}
    run("cache", cache=stocked, clear="all")
    assert kinds(stocked) == set()
    monkeypatch.setenv("SSA_CACHE_LIMIT", "big")
    assert "SSA_CACHE_LIMIT=big is no size" in run("cache", cache=stocked, fails=True)


def test_any_command_keeps_the_cache_within_its_limit(run, stocked, lay):
    text = lay({"text": "a one\n"}) / "text"
    run("score", ref=text, hyp=text, cache=stocked, cache_limit=2e-6)
    assert kinds(stocked) == {"graphs", "models", "corpora"}


def test_every_built_in_corpus_can_be_cleared(demo):
    assert {demo.name, *DOWNLOADS} == set(CORPUS_FOLDERS)

"""Several processes at one archive. Here most of them are threads, which meet in the cache just the same."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from talks import Talk

import ssa
from ssa import sharing
from ssa.api import indexing, speaker_batches
from ssa.features.extraction import Extractor
from ssa.search.decoding.decoder import Decoder

JOBS = {
    "transcribe": lambda system, data: [own.turns for own in system.transcribe(data).values()],
    "decode": lambda system, data: [own.turns for own in system.evaluate(data).transcripts.values()],
    "align": lambda system, data: [own.turns for own in system.align(data).values()],
    "find": lambda system, data: system.find(data, ["the", "and"], threshold=0.1).hits,
    "select": lambda system, data: system.select(data, purpose="model", seconds=10).chosen,
}


@pytest.fixture
def archive(sentences, tmp_path, monkeypatch):
    """Three recordings without transcripts, each of which is several batches and a part of the index."""
    monkeypatch.setattr(speaker_batches, "_AT_ONCE", 12.0)
    monkeypatch.setattr(indexing, "_PART", 1.0)
    for number in range(3):
        Talk(sentences[8 * number : 8 * number + 8]).write(tmp_path / "talks", name=f"talk{number}", suffix=".unused")
    return tmp_path / "talks"


@pytest.fixture
def searched(monkeypatch):
    """The ids of all the pieces that are searched."""
    ids, lattices = [], Decoder.lattices
    monkeypatch.setattr(
        Decoder,
        "lattices",
        lambda own, speech, *a: ids.extend(u.id for u in speech.utterances) or lattices(own, speech, *a),
    )
    return ids


def as_worker(number, job, *arguments):
    with sharing.working_as(sharing.Worker(number, 2)):
        return job(*arguments)


def test_each_process_begins_with_its_own_share_and_all_get_every_result_in_order():
    orders = [], []
    for number, order in enumerate(orders):
        found = as_worker(number, sharing.in_turn, lambda item, order=order: order.append(item) or -item, range(6), "")
        assert list(found) == [0, -1, -2, -3, -4, -5]
    assert orders == ([0, 1, 2, 5, 4, 3], [3, 4, 5, 2, 1, 0])


@pytest.mark.parametrize("name", JOBS)
def test_two_workers_give_what_one_does_and_analyse_nothing_twice(name, mono, archive, voice, tmp_path, monkeypatch):
    data, read, original = voice if name in ("decode", "align") else archive, [], Extractor._read
    monkeypatch.setattr(
        Extractor, "_read", lambda own, utterances: read.extend(utterances) or original(own, utterances)
    )
    alone, once = JOBS[name](ssa.load(mono, cache=tmp_path / "one"), data), len(read)
    with ThreadPoolExecutor(2) as pool:
        systems = [ssa.load(mono, cache=tmp_path / "two") for _ in range(2)]
        together = list(pool.map(as_worker, range(2), [JOBS[name]] * 2, systems, [data] * 2))
    assert alone and together == [alone, alone]
    assert len(read) == 2 * once


@pytest.mark.parametrize("name", ["transcribe", "decode", "find", "select"])
def test_after_a_lost_worker_only_what_is_missing_is_searched(name, mono, archive, voice, searched, tmp_path):
    data, cache, in_turn = voice if name == "decode" else archive, tmp_path / "two", sharing.in_turn
    alone, whole = JOBS[name](ssa.load(mono, cache=tmp_path / "one"), data), set(searched)

    def lost_on_its_last(work, items, label):
        def failing(item):
            if label in ("Transcribing", "Recognising", "Indexing") and item is items[-1]:
                raise KeyboardInterrupt
            return work(item)

        return in_turn(failing, items, label)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sharing, "in_turn", lost_on_its_last)
        as_worker(0, JOBS[name], ssa.load(mono, cache=cache), data)
    searched.clear()
    assert as_worker(0, JOBS[name], ssa.load(mono, cache=cache), data) == alone
    assert set() < set(searched) < whole


@pytest.mark.slow
def test_the_jobs_of_a_launcher_write_one_folder(run, model_folder, voice):
    keys = {"model": model_folder("mono"), "data": voice}
    together = run("decode", "hydra/launcher=joblib", "hydra.launcher.n_jobs=1", workers=2, **keys)
    assert (together / "hyp.ctm").read_text() == (run("decode", **keys) / "hyp.ctm").read_text()
    assert "hydra/launcher" in run("decode", workers=2, fails=True, **keys)


def test_a_command_that_cannot_share_is_refused_under_torchrun(run, monkeypatch):
    monkeypatch.setenv("WORLD_SIZE", "2")
    assert "Start this command by itself" in run("adapt", fails=True)

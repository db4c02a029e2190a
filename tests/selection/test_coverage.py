"""Choosing for a better model: with drafts, before there is a model, and round after round."""

import csv
import json
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
import soundfile
from elan_files import project

import ssa
from ssa.kernels.drawing import drawn_paths
from ssa.kernels.lattice import Lattice
from ssa.reports.learning_curves import LearningCurves
from ssa.reports.sweeps import Sweep
from ssa.selection.criteria import Request
from ssa.selection.criteria.coverage import choose
from ssa.selection.error_distribution import UnitCounts
from ssa.selection.letter_units import Readings
from ssa.selection.ngram_counts import as_symbols, ngram_counts
from ssa.selection.passing_over import unlike_the_rest
from ssa.selection.phrases import START_UP, Phrase
from ssa.selection.pool import Budget, Pool
from ssa.settings.commands import Select
from ssa.transcript.formats import read_tiers


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def tokens(text):
    return [ssa.Token(word, 0.1 * number, 0.1 * number + 0.1) for number, word in enumerate(text.split())]


def chosen(drafts, size, transcripts=(), others=None, places=None, words=None):
    """`others` are second readings, and `places` the speaker and the file, each by the draft's number."""
    places = [(places or {}).get(number, ("ana", f"{number}.wav")) for number in range(len(drafts))]
    utterances = [ssa.Utterance(str(number), who, Path(file)) for number, (who, file) in enumerate(places)]
    phrases = [Phrase(utterance, 0.0, 2.0, tokens(draft)) for utterance, draft in zip(utterances, drafts)]
    drawn = [
        {str(number): ssa.Hypothesis(tokens(changed.get(number, draft))) for number, draft in enumerate(drafts)}
        for changed in ({}, others or {})
    ]
    coverage = Readings(phrases, drawn).coverage(transcripts, words or {})
    return coverage.choose(ssa.SelectionSettings(criterion="coverage", size=size))


def test_random_paths_come_as_often_as_their_posteriors_say():
    links = [(0, 1, 0.6), (0, 2, 0.4), (1, 3, 0.5), (2, 3, 1.0), (1, 4, 0.5), (3, 4, 0.25)]
    sources, targets, chances = map(np.array, zip(*links))
    none, ends = np.zeros(6), np.array([3, 4])
    lattice = Lattice(
        *[np.arange(5)] * 2, sources, targets, np.arange(6), none, np.log(chances), none, ends, *[none[:2]] * 2, True
    )
    paths = {(0, 2): 0.3, (1, 3): 0.4, (0, 4): 0.3, (0, 2, 5): 0.075, (1, 3, 5): 0.1}
    posteriors, chance = lattice.posteriors(1, 0, 1), np.random.default_rng(0)
    drawn = Counter(map(tuple, drawn_paths(lattice, posteriors, 4000, chance)))
    assert {path: count / 4000 for path, count in drawn.items()} == pytest.approx(
        {path: weight / sum(paths.values()) for path, weight in paths.items()}, abs=0.025
    )


def test_ngrams_are_counted_as_a_dictionary_counts_them():
    texts = ["bá bá", "", "ábá", "𝕓 b"]
    grams = [Counter(t[i : i + n] for n in (1, 2, 3) for i in range(len(t) - n + 1)) for t in map(" {} ".format, texts)]
    counts = ngram_counts(list(map(as_symbols, texts)), 3)
    assert (counts @ counts.T).toarray().tolist() == [[sum(a[g] * b[g] for g in a) for b in grams] for a in grams]
    assert ngram_counts([], 3).shape[0] == 0


def test_coverage_takes_what_a_full_search_takes_by_effort_within_the_seconds():
    chance = np.random.default_rng(0)
    counts, effort = chance.poisson(0.5, (30, 12)) * chance.random((30, 12)), chance.uniform(1, 3, 30)
    worth, had = chance.uniform(1, 5, 12), chance.poisson(1, 12).astype(float)

    def value(taken):
        return sum(worth * (total := had + counts[taken].sum(0)) / (1 / 3 + total))

    expected = []
    for _ in range(5):
        left = sorted(set(range(30)) - set(expected))
        expected.append(max(left, key=lambda n: (value([*expected, n]) - value(expected)) / effort[n]))
    pool, units = Pool(scipy.sparse.csr_array(counts), np.full(30, 2.0)), UnitCounts.without_errors(had, worth)
    assert choose(Request(pool, units, Budget(99, 11.0), ssa.SelectionSettings(), 0, effort)).sentences == expected


def test_what_is_common_and_new_and_in_doubt_comes_first():
    drafts = ["mwana", "mwana", "mwana", "ikoso", "ikoso", "ikoso", "tsuri"]
    assert chosen(drafts, 1, ["mwana"])[0] in (3, 4, 5) and chosen(drafts, 1, words={"ikoso": 2})[0] in (0, 1, 2)
    assert [drafts[place] for place in chosen(drafts, 3, ["ikoso"])][:2] == ["mwana", "tsuri"]
    for doubted, others in (
        ("ikoso", dict.fromkeys((3, 4, 5), "ikoso i")),
        ("mwana", dict.fromkeys((0, 1, 2), "mwana a")),
    ):
        assert drafts[chosen(drafts, 1, others=others)[0]] == doubted


def test_repeats_and_overlaps_come_last():
    prompts = [f"obia mwana wa {word} tsenge" for word in ("kyema", "giima", "lyuba", "pfele", "zduho", "xofri")]
    assert sorted(chosen([*prompts, "ikoso", "tsuri"], 3))[1:] == [6, 7]
    assert chosen([*prompts, "ikoso"], 1, ["obia mwana wa nda tsenge"]) == [6]
    at_once = {0: ("ana", "talk.wav"), 1: ("ben", "talk.wav")}
    assert chosen(["mwana", "mwana", "tsuri"], 1) != [2] == chosen(["mwana", "mwana", "tsuri"], 3, places=at_once)[:1]


def test_speech_that_is_unlike_the_rest_is_found(mono, training_speech):
    speech = training_speech.only(training_speech.utterances[:30])
    backwards = {u.id: speech.cepstra[u.id][::-1].copy() for u in speech.utterances[:3]}
    phrases = [Phrase(u, 0.0, speech.duration(u), []) for u in speech.utterances]
    doubts = np.append([0.2] * 3, np.random.default_rng(0).uniform(0.1, 0.2, 27))
    assert not unlike_the_rest(mono, speech, phrases, doubts)[:3].all()
    found = unlike_the_rest(mono, replace(speech, cepstra=speech.cepstra | backwards), phrases, doubts)
    assert found[:3].all() and found[3:].sum() <= 2


def test_the_purpose_sets_the_criterion():
    assert [Select(purpose=purpose).criterion for purpose in ("model", "transcript", None)] == [
        "coverage",
        "doubt",
        "kld",
    ]
    assert Select(target="corrections").criterion == "doubt" and Select(criterion="coverage").purpose == "model"
    with pytest.raises(ssa.InputError, match="Leave out pool="):
        Select(purpose="model", pool="sentences.txt")


def test_learning_curves_compare_at_equal_letters():
    def job(criterion, seed, letters, worth):
        def figures(typed):
            error = (100 + seed) * (1000 + worth * typed) ** -0.2
            work = {"letters_typed": typed, "letters_in_all": 1000 + typed, "seconds": typed / 10}
            return work | {"letter_error_rate": error, "word_error_rate": 2 * error}

        keys = {"criterion": criterion, "seconds": str(letters // 10), "seed": str(seed)}
        return {"overrides": keys, "rounds": [figures(0), figures(letters)]}

    jobs = [job("random", seed, letters, 1) for seed in range(3) for letters in (900, 3000)]
    jobs += [job(name, seed, 1000, worth) for seed in range(3) for name, worth in (("coverage", 1.8), ("best", 9))]
    table = LearningCurves(Sweep(jobs)).table()
    random, coverage, best = (table.rows[place] for place in (1, 4, 6))
    lead = 101 * (2000**-0.2 - 2800**-0.2)
    assert coverage[:3] == ["coverage", 1000, 100] and coverage[5] == coverage[8] == pytest.approx(1.8)
    assert coverage[4] == pytest.approx((lead, lead * (1 - 2.484 / 101), lead * (1 + 2.484 / 101)), rel=1e-4)
    assert random[4:6] == [None, None] and best[5] == "over 3.00"


@pytest.mark.slow
def test_a_project_starts_with_no_model_and_gets_stretches_without_drafts(run, encoder_folder, voice):
    for path in voice.glob("*.txt"):
        path.unlink()
    soundfile.write(voice / "hum.wav", np.random.default_rng(0).normal(0, 0.1, 80_000), 16_000)
    (voice / "take0.eaf").write_text(project({"anna": []}), encoding="utf-8")
    keys = {"purpose": "model", "data": voice.parent, "encoder": encoder_folder}
    table = rows((first := run("select", seconds=10, **keys)) / "stretches.csv")
    assert 6 < sum(float(row["end"]) - float(row["start"]) + START_UP for row in table) <= 10
    assert {row["draft"] for row in table} == {""} and "where the draft is right" not in run.printed.err
    with (first / "stretches.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([list(table[0]), *((row | {"text": "the cook"}).values() for row in table)])
    second = run("select", seconds=1000, corrections=first, **keys)
    both = [row["recording"] for row in table + rows(second / "stretches.csv")]
    assert sorted(both) == [f"take{number}" for number in range(8)] and len(rows(second / "corrected.csv")) == len(
        table
    )
    own_copy = next(folder / "elan/take0.eaf" for folder in (first, second) if (folder / "elan/take0.eaf").exists())
    assert [len(tier.intervals) for tier in read_tiers(own_copy) if tier.name == "tx@anna"] == [1]
    assert "needs a model" in run("select", criterion="doubt", fails=True, **keys)
    assert "add purpose=model" in run(
        "select", target="corrections", data=voice, encoder=encoder_folder, fails=True, size=1
    )


@pytest.mark.slow
def test_a_round_tells_the_error_now_and_what_more_would_bring(run, model_folder, voice, tmp_path):
    (test := tmp_path / "test").mkdir()
    for path in [*voice.glob("take[01].*")]:
        shutil.move(path, test)
    for path in voice.glob("*.txt"):
        path.unlink()
    keys = {"purpose": "model", "model": model_folder("mono"), "data": voice, "seconds": 6}
    assert all(row["draft"] for row in rows(run("select", **keys) / "stretches.csv"))
    assert "To measure the error" in run.printed.err and "forecast" not in run.metrics
    run("select", lm="subwords", **keys)
    assert "By the model's own doubts" in run.printed.err and "forecast" in run.metrics
    (tmp_path / "few.txt").write_text("the cook found a book\nthe judge\n")
    run("select", test=test, lm="few.txt", **keys)
    error, (usual, low, high) = run.metrics["letter_error_rate"], run.metrics["forecast"]
    assert error == ssa.load(keys["model"], lm="few.txt").evaluate(test).letter_error_rate
    assert low < usual < min(high, error) and f"by {error - usual:.1f} points" in run.printed.err


@pytest.mark.slow
def test_a_sweep_of_simulated_projects_gives_learning_curves(run, demo, voice, tmp_path):
    (tmp_path / "quick.yaml").write_text(
        "{priors: false, stages: [{algorithm: baum-welch, iterations: 5, mixtures: 1}]}"
    )
    keys = {"purpose": "model", "data": demo, "speakers": "synthetic_m1", "part": "train", "initial_share": 0.5}
    keys |= {"test": voice, "recipe": "quick.yaml", "supervision": "transcripts", "seconds": 20, "rounds": 2}
    out = run("select", "-m", criterion="coverage,random", **keys)
    (folder,) = out.glob("0_*")
    rounds = json.loads((folder / "metrics.json").read_text())["rounds"]
    assert 0 == rounds[0]["seconds"] < 5 < rounds[1]["seconds"] < 10 < rounds[2]["seconds"] < 20
    learned = ssa.Model.load(folder / "model").provenance["hours"] * 3600
    everything = ssa.Speech.load(ssa.read_corpus(demo / "train/synthetic_m1")).seconds
    assert learned == pytest.approx(0.5 * everything + rounds[2]["seconds"], rel=0.15)
    spans = [(row["recording"], row["start"]) for row in rows(folder / "stretches.csv")]
    assert len(set(spans)) == len(spans)
    assert [row["run"] for row in rows(out / "curves/sweep.csv")] == ["coverage"] * 3 + ["random"] * 3
    assert (
        "of 4 rounds" in run.printed.out and "Letter error against letters typed" in (out / "report.html").read_text()
    )
    assert list((out / "curves/coverage").glob("events.*"))


@pytest.mark.parametrize("keys", [{"purpose": "model"}, {"target": "corrections"}])
def test_a_command_keeps_the_criterion_that_is_the_default_for_other_aims(run, monkeypatch, voice, keys):
    criteria = []
    monkeypatch.setattr("ssa.api.selection.select", lambda job: criteria.append(job.settings.criterion))
    run("select", data=voice, criterion="kld", **keys)
    assert criteria == ["kld"]

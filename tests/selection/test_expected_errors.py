"""Choosing what to correct, the way back, and choosing by sound."""

import csv
import shutil
from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse
import soundfile

import ssa
from ssa.corpus.corrections.entries import Correction
from ssa.reports.sweeps import Sweep
from ssa.selection.criteria import choose
from ssa.selection.error_distribution import UnitCounts
from ssa.selection.expected_errors import ExpectedErrors
from ssa.selection.phrases import START_UP, Phrase, _phrase_ranges, phrases_of
from ssa.selection.pool import Budget, Pool
from ssa.selection.transcript import errors_for_each_expected
from ssa.supervision.labelling.corrections import with_corrections
from ssa.supervision.labelling.coverage import divided
from ssa.text.orthography.orthography import Orthography
from ssa.transcript.formats import read_tiers

pytestmark = pytest.mark.slow


def phrase(text, confidence, seconds=2.0):
    return Phrase(None, 0.0, seconds, [ssa.Token(word, 0, 0, confidence) for word in text.split()])


def chosen(model, phrases, done=(), **keys):
    return ExpectedErrors(model, phrases, done, is_voted=True).choose(ssa.SelectionSettings(criterion="doubt", **keys))


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_phrases_are_cut_at_pauses_but_not_into_crumbs():
    starts = [0, 0.5, 1.3, 1.8, 2.3, 2.9]  # a long pause before the third word, and a short one before the last
    assert list(_phrase_ranges([ssa.Token("a", start, start + 0.5) for start in starts], 0, 6)) == [(0, 2), (2, 6)]
    unbroken = list(_phrase_ranges([ssa.Token("a", n, n + 1) for n in range(30)], 0, 30))
    assert np.diff(unbroken).max() <= 10 and len(unbroken) < 6


def test_a_crumb_between_two_corrections_is_no_phrase(new_voices):
    whole = new_voices.utterances[0]
    done = {whole.id: [Correction(whole.id, 0, 1, "a"), Correction(whole.id, 1.02, 1.5, "b")]}
    _, rest, covered = divided(with_corrections(new_voices.only([whole]), done))
    tokens = [ssa.Token("the", 0.9, 1.12), ssa.Token("cook", 1.2, 1.4), ssa.Token("found", 1.5, 2)]
    phrases = phrases_of(rest, {whole.id: ssa.Hypothesis(tokens)}, covered, Orthography())
    assert [own.draft for own in phrases] == ["found"]


def test_cover_takes_what_a_full_search_takes_at_each_step():
    chance = np.random.default_rng(0)
    counts, seconds, wanted = chance.poisson(1, (30, 6)) + 0.25, chance.uniform(1, 3, 30), chance.uniform(1, 5, 6)

    def value(taken):
        return sum(wanted * (had := counts[taken].sum(0)) / (wanted + had))

    expected = []
    for _ in range(5):
        left = sorted(set(range(30)) - set(expected))
        expected.append(max(left, key=lambda n: (value([*expected, n]) - value(expected)) / seconds[n]))
    unit_counts, settings = UnitCounts(None, None, np.zeros(6), wanted), ssa.SelectionSettings(criterion="match")
    pool = Pool(scipy.sparse.csr_array(counts), seconds)
    assert choose(pool, unit_counts, Budget(5, np.inf), settings).sentences == expected


def test_doubt_for_each_second_wins_and_every_stretch_costs_a_start(mono):
    phrases = [phrase("the cook", 0.95), phrase("a judge", 0.3), phrase("two books", 0.3, 6), phrase("no", 0.7, 0.2)]
    assert chosen(mono, phrases, size=4) == [1, 3, 2, 0]
    assert chosen(mono, [phrase("no", 0.7, 0.1), phrase("two red books", 0.5, 1.5)], size=1) == [1]
    assert len(chosen(mono, [phrases[1]] * 10, seconds=4 * (2 + START_UP) - 0.01)) == 3


def test_one_recurring_name_does_not_fill_the_budget_nor_come_again_once_it_is_corrected(mono):
    words = ["cook", "judge", "book", "red", "found", "five", "ship", "thin", "moon", "boy"]
    phrases = [phrase("zebulon", 0.05)] * 20 + [phrase(word, 0.5) for word in words]
    assert 1 <= sum(place < 20 for place in chosen(mono, phrases, size=8)) <= 3
    done = [Correction("talk", 0, 1, "Zebedee", "zebulon")] * 4
    assert min(chosen(mono, phrases, done, size=4)) >= 20


def test_corrections_show_how_far_the_expected_errors_are_off(mono):
    drafts = {"talk": ssa.Hypothesis([ssa.Token("cook", n, n + 1, 0.9) for n in range(2000)])}
    done = {"talk": [Correction("talk", n, n + 10, "cook " * 7 + "book " * 3) for n in range(0, 1000, 10)]}
    assert errors_for_each_expected(drafts, done, mono.lexicon, is_voted=True) == pytest.approx(320 / 120)


def test_a_round_of_corrections_comes_back_to_select_adapt_and_train(run, model_folder, voice, tmp_path):
    said = {path.stem: path.read_text().strip() for path in voice.glob("*.txt")}
    for path in voice.glob("*.txt"):
        path.unlink()
    soundfile.write(voice / "noise.wav", np.random.default_rng(0).normal(0, 0.1, 80_000), 16_000)
    keys = {"model": model_folder("mono"), "data": voice.parent}
    first = run("select", target="corrections", seconds=12, **keys)
    table, errors = rows(first / "stretches.csv"), run.metrics["errors_left"]
    assert list(table[0]) == ["recording", "start", "end", "draft", "text"] and len(table) > 2
    assert 6 < sum(float(row["end"]) - float(row["start"]) + START_UP for row in table) <= 12
    for folder, suffix in (("textgrids", "TextGrid"), ("elan", "eaf")):
        drafts = read_tiers(first / folder / f"{table[0]['recording']}.{suffix}")[0].intervals
        assert (float(table[0]["start"]), float(table[0]["end"]), table[0]["draft"]) in drafts

    for row in table[:-1]:
        row["text"] = f"{row['draft'].capitalize()}!"
    with (first / "stretches.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([list(table[0]), *(row.values() for row in table)])
    for again in ({}, {"corrections": first}):
        run("select", target="corrections", out=first, overwrite=True, fails=True, **keys, **again)
        assert rows(first / "stretches.csv") == table
    second = run("select", target="corrections", seconds=1000, corrections=first / "stretches.csv", **keys)
    assert run.metrics["errors_left"] < errors and len(rows(second / "corrected.csv")) == len(table) - 1
    spans = sorted(
        (r["recording"], float(r["start"]), float(r["end"])) for r in rows(second / "stretches.csv") + table[:-1]
    )
    assert {name for name, _, _ in spans} == set(said)
    assert all(a[0] != b[0] or a[2] <= b[1] + 0.02 for a, b in pairwise(spans))
    lines = dict(line.partition(" ")[::2] for line in (second / "transcript.txt").read_text().splitlines())
    assert all(row["text"] in lines[row["recording"]] for row in table[:-1])

    frames = []
    for more in ({"supervision": "auto"}, {"corrections": second}):
        profile = ssa.Profile.load(run("adapt", method="map", **keys, **more) / "profiles/anna.json")
        frames.append(profile.steps[0][1].frames)
    assert 0.3 * frames[0] < frames[1] < 0.7 * frames[0]  # beside transcripts, the rest counts for less
    (tmp_path / "more.txt").write_text("red zebras\n")
    trained = ssa.Model.load(run("train", data=voice.parent, corrections=second, text="more.txt"))
    assert {"zebras", *table[0]["draft"].split()} <= set(trained.language_models["words"].split())
    assert trained.provenance["hours"] * 3600 > 15
    assert "would not use corrections=" in run("adapt", supervision="self", corrections=first, fails=True, **keys)


def test_simulations_score_the_transcript_and_the_adapted_and_trained_models(run, model_folder, voice, demo, tmp_path):
    (tmp_path / "lm.txt").write_text("the cook found a book\nthe judge\n")
    keys = {"target": "corrections", "model": model_folder("mono"), "data": voice}
    run("select", seconds=1000, lm="lm.txt", **keys)
    assert run.metrics["before"]["error_rate"] > 50 and run.metrics["error_rate"] < 15
    run("select", seconds=10, test=3, criterion="kld", **keys)
    assert run.metrics["gain"] > 0 and run.metrics["letters_typed"] > 30
    keys = {"target": "corrections", "data": demo, "speakers": "synthetic_m1", "part": "train", "initial_share": 0.3}
    (tmp_path / "quick.yaml").write_text("stages: [{algorithm: baum-welch, iterations: 5, mixtures: 1}]")
    out = run("select", seconds=15, test=voice, lm="phones", recipe="quick.yaml", **keys)
    everything = ssa.Speech.load(ssa.read_corpus(demo / "train/synthetic_m1")).seconds
    assert ssa.Model.load(out / "model").provenance["hours"] * 3600 > 0.9 * everything > 2 * run.metrics["seconds"]
    assert run.metrics["before"]["tokens"] == run.metrics["tokens"] > 100


def test_match_finds_the_voice_of_an_untranscribed_sample(run, model_folder, voice, demo, tmp_path):
    for path in voice.glob("*.txt"):
        path.unlink()
    for source in ("train/synthetic_m1", "train/synthetic_m2", "train/synthetic_f1", "test/synthetic_f4"):
        (folder := tmp_path / "pool" / source[-2:]).mkdir(parents=True)
        for path in sorted((demo / source).glob("*.*"))[-32:]:
            shutil.copy(path, folder)
    keys = {"target": "training", "criterion": "match", "data": voice, "pool": "pool", "seconds": 30}
    lines = (run("select", model=model_folder("mono"), **keys) / "recordings.txt").read_text().splitlines()
    assert 27 < run.metrics["seconds"] <= 30 and sum("/f4/" in line for line in lines) >= 0.8 * len(lines)
    assert "needs target=training" in run("select", model=model_folder("mono"), criterion="match", fails=True)


def test_a_sweep_tells_how_much_speech_random_needs():
    def job(criterion, seconds, errors):
        counts = {"a": {"errors": errors, "tokens": 100}}
        keys = {"criterion": criterion, "seconds": str(seconds)}
        return {"overrides": keys, "seconds": seconds, "accuracy": 100 - errors, "unit": "word", "by_speaker": counts}

    errors = {"random": (40, 30, 20), "doubt": (45, 25, 10)}
    table = Sweep([job(name, s, e) for name, own in errors.items() for s, e in zip((60, 120, 240), own)]).table()
    assert [row[table.header.index("random needs s")] for row in table.rows[3:]] == ["at most 60", 180, "over 240"]

"""Training on a share of the speech, and scoring the new model."""

import csv
import shutil

import pytest

import ssa
from ssa.scoring.bootstrap import error_interval, resampled_groups

SHORT = {"stages": [{"algorithm": "baum-welch", "iterations": 5, "mixtures": 1}]}


@pytest.fixture
def short(tmp_path):
    (path := tmp_path / "short.yaml").write_text(str(SHORT))
    return path


def test_the_new_model_is_scored_as_decode_scores_it(run, demo, voice, short):
    out = run("train", data=demo, minutes=1, recipe=short, test=voice)
    trained, printed = run.metrics, run.printed.out
    decoded = run("decode", model=out, data=voice)
    assert (out / "hyp.txt").read_bytes() == (decoded / "hyp.txt").read_bytes()
    for unit, name in (("word", "error_rate"), ("letter", "letter_error_rate")):
        low, high = trained["intervals"][unit]
        assert low < trained[name] == run.metrics[name] < high
    confusions = list(csv.DictReader((out / "letter_confusions.csv").read_text(encoding="utf-8").splitlines()))
    assert max(len(row["reference"]) for row in confusions) == 1
    assert "The commonest confusions" in printed
    run("train", data=voice, recipe=short, out=out, overwrite=True)
    assert not (out / "hyp.txt").exists()


def test_a_test_that_cannot_judge_the_model_is_refused_before_training(run, voice, tmp_path):
    assert "has speech that the model is trained on" in run("train", data=voice.parent, test=voice, fails=True)
    shutil.copy(voice / "take0.flac", tmp_path / "bare.flac")
    assert "has no transcripts" in run("train", data=voice, test=tmp_path / "bare.flac", fails=True)


def test_a_share_has_its_length_and_holds_the_smaller_ones(demo, voice, cache):
    def words(data, **keys):
        system = ssa.System.train(
            data, recipe={"stages": [SHORT["stages"][0] | {"iterations": 1}]}, cache=cache, **keys
        )
        return set(system.model.lexicon.counts), system.result

    (few, small), (more, large), (other, _) = (
        words(demo, minutes=m, seed=s) for m, s in ((0.3, 0), (0.6, 0), (0.3, 1))
    )
    assert (60 * small.hours, 60 * large.hours) == pytest.approx((0.33, 0.63), abs=0.04)
    assert few < more
    assert few != other
    assert "and not 5" in words(voice, minutes=5)[1].problems[0].reason


def test_the_interval_draws_speakers_where_there_are_enough():
    said = {f"u{n}": ["a"] * 10 for n in range(100)}
    found = {name: ["b" if n < 20 else "a"] * 10 for n, name in enumerate(said)}

    def width(speakers):
        groups = resampled_groups({name: str(n * speakers // 100) for n, name in enumerate(said)})
        mean, low, high = error_interval(ssa.score(said, found, groups))
        assert mean == pytest.approx(20)
        return high - low

    assert width(2) == pytest.approx(2 * 1.96 * 4, abs=1.5)  # the binomial's, of 100 utterances
    assert width(5) == 60


def test_texts_and_word_lists_join_the_language_model(run, voice, short, tmp_path):
    (tmp_path / "story.txt").write_text("The zebra found a book.\n" + (voice / "take0.txt").read_text())
    (tmp_path / "names.txt").write_text("Oslo\nLima\n")
    (tmp_path / "test").mkdir()
    for file in voice.glob("take0.*"):
        file.rename(tmp_path / "test" / file.name)
    out = run("train", data=voice, recipe=short, text="[story.txt,names.txt]", test="test")
    words = ssa.Model.load(out).language_models["words"]
    assert "the zebra found" in words and "oslo" in words and "<s> oslo </s>" not in words
    assert "holds 1 of the test's sentences" in (out / "problems.csv").read_text()
    (tmp_path / "empty.txt").write_text("1. 2.")
    for name, reason in (("absent.txt", "is no file"), ("empty.txt", "holds no words")):
        assert f"{name} {reason}" in run("train", data=voice, text=name, fails=True)

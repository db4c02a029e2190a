from dataclasses import replace

import numpy as np
import pytest
import torch

import ssa
from ssa import events
from ssa.acoustic.phones import PhoneSet
from ssa.search.alignment.forced import Aligner
from ssa.search.spoken_words import reference_tokens
from ssa.settings.training import Recipe, Stage
from ssa.training.steps.contexts import ContextStatistics
from ssa.training.steps.trees import find_questions, grow_trees

pytestmark = pytest.mark.slow


def error_rate(model, speech, lm="words"):
    recognizer = ssa.Recognizer(model, lm)
    heard = {name: own.words for name, own in recognizer.decode(speech).items()}
    return ssa.score(
        reference_tokens(speech.utterances, model.lexicon, recognizer.decoder.unit), heard
    ).total.error_rate


@pytest.mark.parametrize("algorithm", ["baum-welch", "viterbi"])
def test_em_never_lowers_the_likelihood(training_speech, algorithm):
    class Curve(events.Listener):
        def figures(self, step, values):
            curve.append(values["train/log_likelihood"])

    curve, stage = [], Stage(algorithm=algorithm, mixtures=2, smoothing=0)
    # The last stage neither splits nor drops Gaussians, as its iterations come one a stage.
    stages = [replace(stage, algorithm="baum-welch", iterations=4), *[replace(stage, iterations=1)] * 8]
    with events.listening(Curve()):
        ssa.train(training_speech.only(training_speech.utterances[:40]), recipe=Recipe(stages=stages, beam=np.inf))
    assert curve[-1] > curve[4] + 0.1
    assert np.diff(curve[4:]).min() > -1e-4


@pytest.mark.parametrize("recipe", ["mono", "tri", "sat", "mmi", "syllable", "discrete"])
def test_every_recipe_learns_its_training_speech(models, training_speech, recipe):
    speech = training_speech.only(training_speech.utterances[:24])
    assert error_rate(models(recipe), speech) < 5
    assert error_rate(models(recipe), speech, "phones") < 25
    assert error_rate(models(recipe), speech, "syllables") < 35


def test_the_same_seed_gives_the_same_model_whatever_the_batch_size(training_speech, recipes):
    speech = training_speech.only(training_speech.utterances[:48])
    small, large, other = (
        ssa.train(speech, recipe=replace(recipes("sat"), batch_frames=frames), seed=seed)
        for frames, seed in ((3000, 1), (10**6, 1), (10**6, 2))
    )
    torch.testing.assert_close(small.state_dict(), large.state_dict(), atol=1e-4, rtol=1e-4)
    assert other.fingerprint != large.fingerprint


def test_features_that_are_held_give_the_model_of_those_that_are_made_again(training_speech, recipes, monkeypatch):
    speech, recipe = training_speech.only(training_speech.utterances[12:36]), recipes("sat")
    held = ssa.train(speech, recipe=recipe)
    monkeypatch.setattr("ssa.training.data.room_for_features", lambda device: 0)
    assert ssa.train(speech, recipe=recipe).fingerprint == held.fingerprint


def test_a_stage_aligns_only_as_often_as_it_says_and_learns_in_between(training_speech, monkeypatch):
    def counted(*arguments, viterbi, **keys):
        calls.append(viterbi)
        return align(*arguments, viterbi=viterbi, **keys)

    speech, align, calls, passes = training_speech.only(training_speech.utterances[:8]), Aligner.align, [], []
    monkeypatch.setattr(Aligner, "align", counted)
    for realign in (1, 3):
        calls.clear()
        stage = ssa.Stage(algorithm="baum-welch", iterations=6, realign=realign, mixtures=4)
        assert len(ssa.train(speech, recipe=ssa.Recipe(stages=[stage])).emissions.means) > 150
        passes.append(calls.count(False))
    assert passes == [6, 3]


def test_trees_find_a_planted_class_of_neighbours_and_unseen_contexts_get_a_state():
    phones = PhoneSet(("SIL", "SPN", "m", "n", "p", "t", "a"), 1, 1)
    own = {0: -9.0, 2: 3.0, 3: 3.2, 4: -3.0, 5: -3.2}
    rows = [((phone, 0, 0, 0, 0), mean) for phone, mean in own.items()]
    rows += [((6, 0, left, right, 0), 8.0 + 2 * (left in (2, 3))) for left in (2, 3, 4, 5) for right in (2, 4)]
    contexts, means = np.array([row[0] for row in rows]), np.array([row[1] for row in rows])
    sums = 100 * np.column_stack([np.ones(len(rows)), means, means**2 + 1])
    stats, floor = ContextStatistics(contexts, sums, np.full(len(rows), 30.0)), np.array([0.01])
    tying = grow_trees(stats, phones, find_questions(stats, phones, floor, ssa.Orthography()), floor, 8, 20)
    after_m, after_n, after_p, after_t, unseen = tying(np.array([(6, 0, left, 5, 0) for left in (2, 3, 4, 5, 1)]))
    assert after_m == after_n != after_p == after_t
    assert tying.phone_of_state[unseen] == 6


def test_an_utterance_that_will_not_align_is_listed_and_training_goes_on(training_speech, recipes, problems):
    first, second, *rest = training_speech.utterances[:30]
    speech = training_speech.only([replace(first, text=first.text * 30), replace(second, text=None), *rest])
    model = ssa.train(speech, recipe=recipes("mono"))
    assert "its transcript needs at least" in problems[first.id]
    assert "has no transcript" in problems[second.id]
    assert error_rate(model, speech.only(rest[:5])) < 10


def test_pronunciation_probabilities_follow_what_was_said(training_speech, recipes, mono):
    entries = mono.lexicon.entries | {"the": [mono.lexicon.entries["basket"][0], *mono.lexicon.entries["the"]]}
    model = ssa.train(training_speech, replace(mono.lexicon, entries=entries), recipes("tri"))
    wrong, right = model.lexicon.probabilities["the"]
    assert wrong < 0.1 < right == 1
    assert model.lexicon.pauses_of("the").after < 0.2


@pytest.mark.parametrize(("recipe", "ceiling"), [("tri", 11.5), ("sat", 7.0)])
def test_word_error_on_an4_stays_under_its_ceiling(corpora, run, recipe, ceiling):
    """Rounding differs between versions of torch, and moves the error by up to a point."""
    run("decode", model=run("train", data=corpora / "an4", recipe=recipe), data=corpora / "an4")
    assert run.metrics["tokens"] == 773
    assert run.metrics["error_rate"] <= ceiling


def test_long_recordings_that_hold_no_text_get_advice_rather_than_a_failed_start(training_speech):
    first = training_speech.utterances[0]
    speech = replace(
        training_speech, cepstra={first.id: np.tile(training_speech.cepstra[first.id][::-1], (25, 1))}
    ).only([first])
    with pytest.raises(ssa.InputError, match="cut a few minutes into sentences"):
        ssa.train(speech)

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

import ssa
from ssa.acoustic import ready
from ssa.ready import building
from ssa.ready.augmentation import augmented, is_copy

pytestmark = pytest.mark.slow


def test_copies_differ_from_their_originals_but_keep_their_times(training_speech, tmp_path):
    originals = {utterance.id: utterance for utterance in training_speech.utterances[:8]}
    copies, upper_shares = augmented(list(originals.values()), 0.5, tmp_path), []
    assert len(copies) == 4 and all(map(is_copy, copies))
    for copy in copies:
        original = originals[copy.id.removesuffix("-copy")]
        before, after = (soundfile.read(utterance.audio)[0] for utterance in (original, copy))
        assert (len(after), copy.text, copy.speaker) == (len(before), original.text, original.speaker)
        assert 0.3 < np.corrcoef(before, after)[0, 1] < 0.999
        assert abs(signal.correlate(after, before).argmax() - len(before) + 1) < 320
        hertz, power = signal.welch(after, 16_000)
        upper_shares.append(power[hertz > 4500].sum() / power.sum())
    assert upper_shares[3] < 1e-5 < min(upper_shares[:3])  # the telephone


def test_a_built_model_has_no_words_and_opens_by_its_name(training_speech, recipes, cache, tmp_path, monkeypatch):
    monkeypatch.setattr(ready, "FOLDER", tmp_path)
    stages = [*recipes("mono").stages[:1], replace(recipes("mono").stages[1], pronunciations=True)]
    monkeypatch.setattr(building, "_recipe", lambda encoder: ssa.Recipe(stages=stages))
    corpus = ssa.Corpus(tmp_path, training_speech.utterances[::4], synthetic=True)
    building.build("english-mfcc", corpus, tmp_path, cache, tmp_path)
    for file in (tmp_path / "english-mfcc").iterdir():
        assert not any(word in file.read_bytes() for word in (b"violin", b"synthetic_m1"))
    speech = training_speech.only(training_speech.utterances[1:6:2])
    model = ssa.Model.load("english-mfcc")
    assert model.provenance["synthetic"]
    assert all(found.words[-1].end > 1 for found in ssa.align(model, speech).values())
    (profile,) = ssa.adapt(model, speech).values()
    assert profile.steps[0][0] == "borrow" and profile.steps[0][1].note.count("group") == 1


def test_half_precision_refuses_what_it_cannot_hold(mono):
    with pytest.raises(ValueError, match="means does not fit"):
        ready.halved(mono.replace(emissions=mono.emissions.replace(means=1e6 * mono.emissions.means)).stored())

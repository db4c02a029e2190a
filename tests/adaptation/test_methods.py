from dataclasses import replace

import pytest
import torch

import ssa
from ssa.search.spoken_words import reference_tokens
from ssa.settings.adaptation import CmllrSettings, MllrSettings


def accuracy(recognizer, speech, profiles=None):
    heard = {name: own.words for name, own in recognizer.decode(speech, profiles, two_pass=False).items()}
    return ssa.score(reference_tokens(speech.utterances, recognizer.model.lexicon, "phone"), heard).total.accuracy


@pytest.fixture(scope="module")
def halves(new_voices):
    own = new_voices.utterances[:30]
    return new_voices.only(own[:18]), new_voices.only(own[18:])


@pytest.mark.parametrize("recipe", ["mono", "tri", "sat", "syllable"])
def test_every_method_helps_with_every_recipe_and_its_profile_survives_a_file(models, halves, recipe, tmp_path):
    recognizer = ssa.Recognizer(model := models(recipe), "phones")
    before = accuracy(recognizer, halves[1])
    for settings in [
        *(
            ssa.AdaptationSettings(method=method)
            for method in ("mllr", "cmllr", "map", "mllr+map", "tree-mllr", "basis-cmllr", "tree-map", "auto")
        ),
        ssa.AdaptationSettings(
            method="cmllr+mllr", cmllr=CmllrSettings(classes=4), mllr=MllrSettings(structure="block", variances=True)
        ),
    ]:
        (profile,) = ssa.adapt(model, halves[0], settings).values()
        profile.save(tmp_path)
        again = ssa.read_profiles(tmp_path, model)
        torch.testing.assert_close(again[profile.speaker].changes, profile.changes, atol=0, rtol=0)
        assert again[profile.speaker].steps == profile.steps
        assert accuracy(recognizer, halves[1], again) > before + 1, settings.method


@pytest.mark.parametrize("supervision", ["self", "lattice", "confidence"])
def test_adapting_without_transcripts_helps(mono, halves, supervision):
    profiles = ssa.adapt(mono, halves[0].without_text(), supervision=ssa.SupervisionSettings(supervision=supervision))
    recognizer = ssa.Recognizer(mono, "phones")
    assert accuracy(recognizer, halves[1], profiles) > accuracy(recognizer, halves[1]) + 1


def test_a_speaker_adaptive_model_takes_a_second_pass_by_itself(models, new_voices):
    recognizer, said = (
        ssa.Recognizer(model := models("sat"), "phones"),
        reference_tokens(new_voices.utterances, models("sat").lexicon, "phone"),
    )
    two_passes = {name: own.words for name, own in recognizer.decode(new_voices).items()}
    assert model.first_pass is not None
    assert ssa.score(said, two_passes).total.accuracy > accuracy(recognizer, new_voices) + 1


def test_too_little_speech_backs_off_and_says_so(mono, new_voices):
    (profile,) = ssa.adapt(
        mono, new_voices.only(new_voices.utterances[:1]), ssa.AdaptationSettings(method="mllr+cmllr")
    ).values()
    assert all("too little speech" in report.note for _, report in profile.steps)


def test_a_profile_keeps_its_own_speaker_mean(mono, halves):
    """So what is heard in one test utterance does not depend on the others."""
    mono.front_end.settings = settings = replace(mono.features, normalization="speaker")
    adapting, testing = (replace(half, settings=settings) for half in halves)
    profiles, recognizer, first = (ssa.adapt(mono, adapting), ssa.Recognizer(mono, "phones"), testing.utterances[0])
    assert (
        recognizer.decode(testing.only([first]), profiles)[first.id] == recognizer.decode(testing, profiles)[first.id]
    )


def test_a_profile_of_another_model_is_refused(models, halves, tmp_path):
    profiles = ssa.adapt(models("mono"), halves[0])
    with pytest.raises(ssa.InputError, match="made for another model"):
        ssa.align(models("tri"), halves[1], profiles)
    next(iter(profiles.values())).save(tmp_path)
    with pytest.raises(ssa.InputError, match=r"synthetic_f4.json was made for another model"):
        ssa.read_profiles(tmp_path, models("tri"))


def test_the_library_refuses_profiles_of_other_speakers(mono, new_voices):
    profiles = {"anna": ssa.Profile("anna", mono.fingerprint, {}, None)}
    with pytest.raises(ssa.InputError, match="The profiles are of anna"):
        ssa.Recognizer(mono, "phones").decode(new_voices, profiles)


def test_the_library_refuses_arguments_that_it_would_misread_or_ignore(mono, new_voices):
    with pytest.raises(ssa.InputError, match="no effect without supervision=agreement"):
        ssa.adapt(mono, new_voices, partners=[{}])
    with pytest.raises(ssa.InputError, match="Give a list of sentences"):
        ssa.select(mono, new_voices, "sentences.txt")

"""Training on recordings that are long, faulty, padded or echoing, and saying so when it cannot work."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve, resample_poly
from talks import RATE, Talk, sentences_of, share_near

import ssa
from ssa import events
from ssa.corpus.audio import read_audio
from ssa.features.quiet_frames import quiet_frames, sure_pauses
from ssa.text import espeak
from ssa.training.diagnosis import Shares, shares_of, symptoms
from ssa.training.initialization.synthetic_speech import synthetic_speech
from ssa.training.trainer import _training_data

pytestmark = pytest.mark.slow


def in_room_noise(samples, chance):
    return np.concatenate([5e-4 * chance.normal(size=RATE), samples, 5e-4 * chance.normal(size=RATE)]), 1.0


def with_echo(samples, chance):
    room = 0.012 * chance.normal(size=3 * RATE // 2) * np.exp(-np.arange(3 * RATE // 2) / (0.25 * RATE))
    room[0] = 1
    return fftconvolve(samples, room) / 2, 0.0


def changed(speech, change, folder):
    """The speech after `change`, and by how much that delays it."""
    chance, utterances = np.random.default_rng(0), []
    for utterance in speech.utterances:
        samples, delay = change(read_audio(utterance, RATE).numpy(), chance)
        soundfile.write(folder / f"{utterance.id}.wav", samples, RATE)
        utterances.append(replace(utterance, audio=folder / f"{utterance.id}.wav"))
    return ssa.Speech.load(ssa.Corpus(folder, tuple(utterances))), delay


def spoken_quietly(utterances, folder):
    """The demo's own hiss is so loud that, after a quieter second, it is rightly taken for a sound."""
    chance = np.random.default_rng(1)
    espeak.restart()
    for utterance in utterances:
        samples = resample_poly(espeak.synthesize(utterance.text, "en-us", 160, 50), RATE, espeak.SAMPLE_RATE)
        samples = np.pad(samples / abs(samples).max() / 2, RATE // 5)
        soundfile.write(folder / f"{utterance.id}.wav", samples + 5e-4 * chance.normal(size=len(samples)), RATE)
        yield replace(utterance, audio=folder / f"{utterance.id}.wav")


@pytest.fixture(params=["synthetic", "real"])
def one_voice(request, training_speech, cache, tmp_path_factory):
    if request.param == "synthetic":
        folder = tmp_path_factory.mktemp("quiet")
        return ssa.Speech.load(ssa.Corpus(folder, tuple(spoken_quietly(training_speech.utterances[:24], folder))))
    corpus = ssa.read_corpus(request.getfixturevalue("corpora") / "arctic/slt")
    return ssa.Speech.load(corpus.only(corpus.utterances[:24]), cache=cache)


@pytest.mark.parametrize("change", [in_room_noise, with_echo])
def test_words_begin_and_end_with_the_speech_and_no_text_is_blamed(one_voice, recipes, change, tmp_path, problems):
    def ends(speech):
        found = ssa.align(ssa.train(speech, recipe=recipes("mono")), speech)
        return np.array([(found[u.id].words[0].start, found[u.id].words[-1].end) for u in speech.utterances])

    speech, delay = changed(one_voice, change, tmp_path)
    first_start, last_end = np.quantile(abs(ends(speech) - delay - ends(one_voice)), 0.8, 0)
    assert last_end < 0.2
    assert first_start < 0.2
    assert set(problems) <= {"training", "lexicon"}
    assert "are too little" in problems["training"]


def test_a_loud_echo_is_quiet_and_soft_speech_is_no_sure_pause(training_speech):
    utterance, syllables = training_speech.utterances[0], 8 * np.sin(np.arange(200) / 3)
    energy = np.concatenate([100 + syllables, 100 - 0.3 * np.arange(150), 55 + syllables])
    speech = replace(training_speech, cepstra={utterance.id: energy[:, None]})
    assert quiet_frames(speech, utterance)[230:340].all()
    assert not quiet_frames(speech, utterance)[:200].any()
    ((first, end),) = sure_pauses(speech, utterance)
    assert 200 < first < 240 < 320 < end <= 355


def test_transcripts_of_other_recordings_are_a_failure_and_right_ones_are_not(training_speech, recipes, problems):
    speech = training_speech.only(training_speech.utterances[:96])
    ssa.train(speech, recipe=recipes("mono"))
    assert "training" not in problems
    others = speech.utterances[1:] + speech.utterances[:1]
    ssa.train(speech.only(replace(u, text=o.text) for u, o in zip(speech.utterances, others)), recipe=recipes("mono"))
    assert "seems to have failed" in problems["training"]


def test_a_model_without_silence_is_known_by_its_own_alignments(mono, training_speech, tmp_path):
    speech, _ = changed(training_speech.only(training_speech.utterances[:8]), in_room_noise, tmp_path)
    data, _ = _training_data(speech, mono.lexicon, replace(ssa.read_recipe("mono"), beam=np.inf), 0, mono.device)
    is_silence = ~mono.is_speech[mono.emissions.owners, None]
    broken = mono.replace(emissions=mono.emissions.replace(means=mono.emissions.means + 1000 * is_silence))
    assert "100% of the time in pauses is taken for speech" in symptoms(shares_of(data, broken))
    assert not symptoms(Shares(0.2, 0.05, 0.1, 0.05))


@pytest.fixture(scope="module")
def talks(trained, training_speech, tmp_path_factory):
    """Three long recordings, each with an untranscribed start, a skipped sentence and an added one."""
    folder, made = tmp_path_factory.mktemp("talks"), {}
    for name, speech in list(training_speech.speakers.items())[:3]:
        talk, written = Talk(sentences_of(trained("mono"), speech)), [n for n in range(2, 24) if n != 9]
        text = f"{talk.text(written[:14])} Nobody mentioned elephants or lemons. {talk.text(written[14:])}"
        talk.write(folder / name, text, name)
        made[name] = talk.times(written)
    return ssa.Speech.load(ssa.read_corpus(folder)), made


def test_long_faulty_recordings_train_uncut_and_resume_with_what_was_found(talks, recipes, tmp_path, problems):
    class Interrupter(events.Listener):
        def figures(self, step, values):
            if step == 15:
                raise KeyboardInterrupt

    (speech, times), keys = talks, {"recipe": recipes("mono"), "checkpoint": tmp_path / "checkpoint"}
    assert min(map(speech.duration, speech.utterances)) > 60
    with events.listening(Interrupter()), pytest.raises(KeyboardInterrupt):
        ssa.train(speech, **keys)
    model = ssa.train(speech, **keys)
    assert all("Nobody mentioned elephants or lemons." in problems[u.id] for u in speech.utterances)
    assert "elephants" not in model.lexicon.counts
    found = ssa.align(model, speech)
    # A model of three minutes may lay one sentence on the skipped one beside it, which has the same form.
    shares = [share_near([w[1:3] for w in found[u.id].words], times[u.speaker]) for u in speech.utterances]
    assert np.mean(shares) > 0.93, shares


def test_another_model_starts_training_from_long_recordings_in_other_phones(talks, mono, recipes, monkeypatch):
    monkeypatch.setattr("ssa.training.trainer.first_cut", None)
    (speech, times), recipe = talks, recipes("mono")
    recipe = replace(recipe, stages=[replace(recipe.stages[0], iterations=0)], priors=False)
    sparser = speech.with_features(replace(speech.settings, frame_shift=0.0125))
    model = ssa.train(sparser, ssa.read_lexicon("graphemes"), recipe, model=mono)
    assert "q" in model.lexicon.phones
    found = ssa.align(model, sparser)
    starts = {u.speaker: np.array([word.start for word in found[u.id].words]) for u in speech.utterances}
    near = [abs(times[name][:, :1] - starts[name]).min(1) < 0.1 for name in starts]
    assert np.concatenate(near).mean() > 0.9


def test_a_start_that_can_pronounce_no_word_is_refused(training_speech, mono, recipes):
    speech = training_speech.only(replace(u, text="გამარჯობა მეგობარო") for u in training_speech.utterances[:4])
    with pytest.raises(ssa.InputError, match="The model to start from found no transcript"):
        ssa.train(speech, ssa.read_lexicon("graphemes"), recipes("mono"), model=mono)


def test_synthetic_speech_does_not_depend_on_what_was_spoken_before(monkeypatch):
    monkeypatch.setattr("ssa.training.initialization.synthetic_speech._SNATCHES", 3)
    first, second = (synthetic_speech(["wheels"], "en-us", ssa.FeatureSettings(sample_rate=8000), 0) for _ in range(2))
    assert first.speech.identity() == second.speech.identity()

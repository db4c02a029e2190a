"""Training and adapting on speech of which only some, or none, has transcripts."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
import torch
from scipy.signal import sawtooth

import ssa
from ssa.corpus.corrections.entries import Correction
from ssa.features.speech_likeness import speech_test
from ssa.search.spoken_words import reference_tokens
from ssa.supervision.labelling.corrections import with_corrections
from ssa.training.self_training.partner_transcripts import with_partner_transcripts
from ssa.training.self_training.rounds import last_stages
from ssa.training.steps.contexts import context_statistics
from ssa.training.steps.em import em_step
from ssa.training.steps.frame_runs import shuffled
from ssa.training.trainer import _training_data

pytestmark = pytest.mark.slow

AUTO = ssa.SupervisionSettings(supervision="auto")


def with_every(speech, step):
    return speech.only(replace(u, text=None) if n % step else u for n, u in enumerate(speech.utterances))


def error_rate(model, speech, profiles=None):
    found = ssa.Recognizer(model, "phones").decode(speech, profiles)
    said = reference_tokens(speech.utterances, model.lexicon, "phone")
    return ssa.score(said, {name: hypothesis.words for name, hypothesis in found.items()}).total.error_rate


@pytest.fixture(scope="module")
def sounds(tmp_path_factory):
    """A minute each of silence, noise, a tune and chords."""
    root, chance, time = tmp_path_factory.mktemp("sounds"), np.random.default_rng(0), np.arange(960_000) / 16_000

    def voice(low, length):
        return sawtooth(
            2 * np.pi * low * 2 ** (chance.integers(12, size=len(time) // length).repeat(length) / 12) * time
        )

    tune, chords = voice(220, 4000) * (1 - 4 * time % 1), voice(110, 8000) + voice(220, 8000) + voice(440, 4000)
    for name, level, sound in (("silence", 1e-4, 0), ("noise", 0.1, 0), ("tune", 1e-3, tune), ("chords", 1e-3, chords)):
        (root / name).mkdir()
        soundfile.write(root / name / f"{name}.wav", 0.2 * sound + level * chance.normal(size=len(time)), 16_000)
    return ssa.read_corpus(root).utterances


def test_an_utterance_at_half_weight_twice_over_counts_as_it_does_once(mono, new_voices):
    def data_of(speech):
        return _training_data(speech, mono.lexicon, ssa.read_recipe("mono"), 0, torch.device("cpu"))[0]

    once = new_voices.only(new_voices.utterances[:12])
    copies = {replace(u, id=f"{u.id}-copy"): (u, 0, once.frames(u)) for u in once.utterances[:6]}
    twice = data_of(once.with_pieces(copies).only([*once.utterances, *copies]))
    twice.weights = {u.id: np.full(end, 0.5, np.float32) for c, (w, _, end) in copies.items() for u in (c, w)}
    results = []
    for data in (data_of(once), twice):
        model = em_step(data, mono, ssa.Stage(iterations=1), 1, data.speech.utterances).model
        stats = context_statistics(data, mono, data.speech.utterances, mono.tying.phones, mono.front_end)
        results.append([*(value.numpy() for value in model.state_dict().values()), *stats])
    for expected, found in zip(*results):
        assert found == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_a_run_of_frames_is_drawn_as_often_as_its_weight_says():
    drawn = shuffled(torch.tensor([1.0, 0.5, 0.25, 0.0]), 1120, torch.Generator().manual_seed(0))
    assert drawn.bincount(minlength=4).tolist() == pytest.approx([640, 320, 160, 0], abs=2)


@pytest.mark.parametrize(
    ("recipe", "names"),
    [("encoder", "tri learned network"), ("sat", "sat"), ("mmi", "mono mmi"), ("discrete", "tri discrete")],
)
def test_the_stages_that_run_again(recipe, names):
    assert [stage.name for stage in last_stages(ssa.read_recipe(recipe))] == names.split()


@pytest.mark.parametrize("recipe", ["mono", "sat"])
def test_untranscribed_speech_is_learned_from_and_noise_is_not(
    recipe, training_speech, new_voices, recipes, sounds, cache, problems
):
    some = training_speech.only(training_speech.utterances[::2]).utterances
    new = [replace(u, text=None) for u in new_voices.utterances[::2]]
    speech = ssa.Speech.load(ssa.Corpus(cache, (*some, *new, *(replace(u, end=20.0) for u in sounds))), cache=cache)
    model = ssa.train(speech, recipe=replace(recipes(recipe), priors=False), supervision=AUTO)
    assert model.provenance["speaker_names"] == sorted({u.speaker for u in (*some, *new)})
    assert all("no speech was recognised" in problems[u.id] for u in sounds)
    if recipe == "mono":
        plain, test = ssa.train(speech.only(some), recipe=recipes(recipe)), new_voices.only(new_voices.utterances[1::2])
        assert error_rate(model, test) < error_rate(plain, test)


def test_a_partner_alone_can_train_a_model_and_no_transcript_reaches_it(run, demo, tmp_path, recipes):
    corpus = ssa.read_corpus(demo, training=True).utterances[:72:2]
    (tmp_path / "heard.txt").write_text("".join(f"{u.id} {u.text.strip()}\n" for u in corpus[1:]))
    (tmp_path / "quick.yaml").write_text(
        "stages: [{algorithm: baum-welch, iterations: 6, mixtures: 1}, {iterations: 2, mixtures: 2}]"
    )
    models = []
    for name, text, keys in (("none", "", {}), ("wrong", "zebra", {"supervision": "vote"})):
        (tmp_path / f"{name}.csv").write_text(
            "id,audio,text,speaker\n" + "".join(f"{u.id},{u.audio},{text},a\n" for u in corpus)
        )
        out = run("train", data=f"{name}.csv", partner="heard.txt", recipe="quick.yaml", **keys)
        models.append(ssa.Model.load(out))
        assert run.metrics["utterances"] >= len(corpus) - 1
    assert models[0].fingerprint == models[1].fingerprint and "zebra" not in models[1].lexicon.entries
    assert error_rate(models[0], ssa.Speech.load(ssa.Corpus(demo, corpus[1:9]))) < 40
    assert "nothing to start from" in run("train", data="wrong.csv", supervision="self", fails=True)
    assert "partner=whisper-base" in run("train", data="none.csv", fails=True)


def test_a_corrected_stretch_stays_a_transcript_beside_a_partners_words_for_its_recording(new_voices):
    speech = new_voices.only(new_voices.utterances[:20])
    heard = {u.id: ssa.Hypothesis([ssa.Token(word, 0, 99, 0.9) for word in u.text.split()]) for u in speech.utterances}
    first, blank = speech.utterances[0], speech.only(replace(u, text="\n") for u in speech.utterances)
    given = with_corrections(blank, {first.id: [Correction(first.id, 0, speech.duration(first) - 0.5, "Zebras graze")]})
    stages = [ssa.Stage(algorithm="baum-welch", iterations=4, mixtures=1)]
    model = ssa.train(given, recipe=ssa.Recipe(stages=stages, priors=False), partners=[heard])
    assert model.lexicon.counts["zebras"] >= 1 and sum(model.lexicon.counts.values()) > 100


@pytest.mark.parametrize(
    ("times", "spans"),
    [
        ([(0, 20), (0, 20), (20, 45), (20, 45)], [(0, 20), (20, 45)]),  # Whisper's pieces
        ([(1, 2), (6, 7), (8, 9), (40, 41)], [(0.7, 7.3), (7.7, 41.3)]),
        ([(-np.inf, np.inf)] * 4, [(0, None)]),
    ],
)
def test_a_long_recording_is_cut_where_its_partners_times_allow(new_voices, times, spans):
    talk = new_voices.utterances[0]
    speech = replace(new_voices, cepstra={talk.id: np.zeros((4500, 13), np.float32)}).only([talk])
    heard = {talk.id: ssa.Hypothesis([ssa.Token(word, *span) for word, span in zip("abcd", times)])}
    pieces = with_partner_transcripts(speech, [{}, heard]).utterances
    assert [(u.start, u.end) for u in pieces] == [pytest.approx(span) for span in spans]
    assert " ".join(u.text for u in pieces) == "a b c d"


def test_auto_adapts_on_the_transcripts_and_then_on_the_rest_too(mono, new_voices):
    speech = next(iter(new_voices.speakers.values()))
    partly = with_every(speech, 10)
    settings = ssa.AdaptationSettings(method="map")
    few, both, everything = (
        next(iter(ssa.adapt(mono, given, settings, supervision=AUTO).values()))
        for given in (speech.only(speech.utterances[::10]), partly, speech)
    )
    frames = [profile.steps[0][1].frames for profile in (few, both, everything)]
    assert frames[1] - frames[0] == pytest.approx((frames[2] - frames[0]) / 4, rel=0.05)
    (supervised,) = ssa.adapt(mono, speech, settings).values()
    assert torch.equal(supervised.changes["means"], everything.changes["means"])


def test_a_sentence_that_a_partner_made_up_for_noise_is_no_label(mono, new_voices, sounds, cache, monkeypatch):
    def adapted():
        profiles = ssa.adapt(mono, speech, supervision=ssa.SupervisionSettings(supervision="vote"), partners=[output])
        return [name for name, profile in profiles.items() if profile.changes]

    spoken = new_voices.utterances[:3]
    speech = ssa.Speech.load(ssa.Corpus(cache, (*spoken, *sounds)), cache=cache).without_text()
    texts = {u.id: mono.lexicon.tokenize(u.text or spoken[0].text) for u in (*spoken, *sounds)}
    output = {name: ssa.Hypothesis([ssa.Token(word, 0.0, 3.0, 0.9) for word in words]) for name, words in texts.items()}
    assert adapted() == [spoken[0].speaker]
    monkeypatch.setattr("ssa.supervision.labelling.recognized.speech_test", lambda settings: lambda cepstra: False)
    assert adapted() == [spoken[0].speaker]  # as in loud noise, where two recognisers that agree are believed


def test_our_own_models_give_noise_and_music_no_labels(mono, new_voices, sounds, cache, problems):
    speech = ssa.Speech.load(ssa.Corpus(cache, (*new_voices.utterances[:3], *sounds)), cache=cache).without_text()
    profiles = ssa.adapt(mono, speech, supervision=AUTO)
    assert [name for name, profile in profiles.items() if profile.changes] == [new_voices.utterances[0].speaker]
    assert all("stays as it was" in problems[u.speaker] for u in sounds)


@pytest.mark.parametrize("name", ["fsdd", "czech/test", "speechocean/target"])
def test_real_speech_is_not_taken_for_noise(name, corpora):
    corpus = ssa.read_corpus(corpora / name)
    speech = ssa.Speech.load(corpus.only(corpus.utterances[::10]))
    assert all(map(speech_test(speech.settings), speech.cepstra.values()))

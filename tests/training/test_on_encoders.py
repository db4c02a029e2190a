"""Training, and all that follows it, on an encoder's frames."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
import yaml
from pretend_gpu import PretendGpu
from tiny_encoders import tiny

import ssa
from ssa.features.encoders.hub import find_files
from ssa.features.encoders.running import Runner
from ssa.features.front_end import FrontEnd
from ssa.features.reduction import Reduction
from ssa.scoring.counts import letter_errors
from ssa.scoring.edits import matches
from ssa.search.spoken_words import reference_tokens
from ssa.training import trainer
from ssa.training.checkpoints import Checkpoint
from ssa.training.recipes import recipe_for
from ssa.training.steps import context_network
from ssa.training.steps.rebuilding import rebuilt
from ssa.training.texts import with_more_text

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


def with_a_small_network(patch, passes):
    """From any amount of speech."""
    patch.setattr(context_network, "_SIZES", {0: context_network.Size(64, 1, 0.1, 0.3)})
    patch.setattr(context_network, "_passes", lambda minutes: passes)


@pytest.fixture(scope="module")
def encoded(demo, cache, encoder_folder):
    """Of ten synthetic voices, and of two others."""
    parts = [(ssa.read_corpus(demo, training=True), 10, 12), (ssa.read_corpus(demo), 2, 8)]
    return [
        ssa.Speech.load(
            corpus.only(u for spoken in list(corpus.speakers.values())[:voices] for u in spoken[:count]),
            cache=cache,
            encoder=encoder_folder,
        )
        for corpus, voices, count in parts
    ]


@pytest.fixture(scope="module")
def model(encoded):
    return ssa.train(encoded[0])


@pytest.fixture(scope="module")
def folder(model, tmp_path_factory):
    model.save(folder := tmp_path_factory.mktemp("model"))
    return folder


def word_error(model, speech, profiles=None, lm="words"):
    found = ssa.Recognizer(model, lm).decode(speech, profiles)
    said = reference_tokens(speech.utterances, model.lexicon, "word")
    return ssa.score(said, {name: hypothesis.words for name, hypothesis in found.items()}).total.error_rate


def test_the_default_recipe_learns(model, encoded):
    assert model.front_end.reduction.weight.shape[1] == 2 * 32
    assert model.tying.phones.fewest_frames == 1
    assert (model.tying.phones.phone_states, bool(model.first_pass)) == (2, False)
    assert word_error(model, encoded[0].only(encoded[0].utterances[::10])) < 15


def test_a_network_is_learned_from_enough_speech_and_is_stored(model, encoded, tmp_path, monkeypatch, problems):
    recipe, speech = ssa.read_recipe("network"), encoded[0].only(encoded[0].utterances[:60])
    data, _ = trainer._training_data(speech, model.lexicon, recipe, 0, model.device)
    assert rebuilt(data, model, recipe.stages[-1]) is model and "too few" in problems["recipe"]
    with_a_small_network(monkeypatch, passes=15)
    rebuilt(data, model, recipe.stages[-1]).save(tmp_path)
    stored = ssa.Model.load(tmp_path)
    assert stored.front_end.reduction.context.reach == 4
    assert word_error(stored, speech.only(speech.utterances[::6])) < 15
    test = encoded[1]
    adapted = ssa.adapt(stored, test)
    assert word_error(stored, test, adapted) <= word_error(stored, test)


def test_speech_without_transcripts_counts_towards_a_network(encoded, short_recipe, monkeypatch):
    speech = encoded[0].only(encoded[0].utterances[::4])
    written, auto = speech.only(speech.utterances[::2]), ssa.SupervisionSettings(supervision="auto")
    with_a_small_network(monkeypatch, passes=1)
    monkeypatch.setattr(context_network, "_WORTH_IT", 1.01 * written.seconds / 60)
    partly = speech.only(u if u in written.utterances else replace(u, text=None) for u in speech.utterances)
    assert ssa.train(partly, recipe=short_recipe, supervision=auto).discrimination


@pytest.mark.parametrize(
    ("minutes", "device", "takes_adapters", "last"),
    [
        (20, "cpu", True, "learned"),
        (60, "cpu", True, "network"),
        (5, "cuda", True, "learned"),
        (20, "cuda", True, "adapters"),
        (60, "cuda", False, "network"),
    ],
)
def test_capacity_follows_from_the_speech_and_the_device(minutes, device, takes_adapters, last):
    speech = SimpleNamespace(extractor=SimpleNamespace(takes_adapters=takes_adapters))
    stages = context_network.with_capacity(ssa.read_recipe("encoder"), speech, minutes, torch.device(device)).stages
    assert stages[-1].projection == last
    assert stages[:6] == ssa.read_recipe("network").stages[:6] == ssa.read_recipe("adapters").stages[:6]


@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_adapters_are_learned_and_serve_from_cached_layers_and_from_audio(
    voice, encoded, tmp_path, monkeypatch, device
):
    with_a_small_network(monkeypatch, passes=8)
    tiny("w2v-bert").save_pretrained(tmp_path / "encoder")
    corpus, recipe = ssa.read_corpus(voice), ssa.read_recipe("adapters")
    recipe = replace(recipe, stages=[replace(recipe.stages[0], iterations=2), recipe.stages[-1]], priors=False)
    with pytest.raises(ssa.InputError, match="Adapters need"):
        ssa.train(encoded[1], recipe=recipe)
    speech = ssa.Speech.load(corpus.only(corpus.utterances[:3]), encoder=tmp_path / "encoder")
    with ExitStack() as stack:
        for context in (PretendGpu(), ssa.use_backend("reference")) if device == "cuda" else ():
            stack.enter_context(context)
        ssa.train(speech, recipe=recipe, device=device).save(tmp_path / "model")
    model = ssa.Model.load(tmp_path / "model")
    reduction, first = model.front_end.reduction, list(speech.utterances[:1])
    reduction.adapters *= 8  # a few steps change too little to tell from rounding
    from_layers = speech.batch(first, model.front_end).features
    from_audio = ssa.Speech.empty(model.features, reduction=reduction).of(first).batch(first, model.front_end).features
    torch.testing.assert_close(from_audio, from_layers, atol=0.02, rtol=0.01)
    plain = FrontEnd.reducing(model.features, Reduction(reduction.weight, reduction.bias, context=reduction.context))
    assert (speech.batch(first, plain).features - from_layers).abs().max() > 0.02


@pytest.mark.parametrize("name", ["sat", "mmi", "syllable"])
def test_a_recipe_for_cepstra_learns_on_an_encoder(encoded, recipes, name):
    speech = encoded[0].only(encoded[0].utterances[:36])
    model = ssa.train(speech, recipe=recipes(name))
    assert model.front_end.reduction.weight.shape[1] == 2 * 32
    assert (model.tying.phones.phone_states, bool(model.first_pass)) == (2, name == "sat")
    assert word_error(model, speech.only(speech.utterances[::4])) < 15


def test_recipes_that_make_no_sense_with_an_encoder_or_without_one_are_refused():
    with pytest.raises(ssa.InputError, match="Leave out encoder="):
        recipe_for(ssa.FeatureSettings(encoder="whisper-base"), "discrete")
    with pytest.raises(ssa.InputError, match="Add encoder="):
        recipe_for(ssa.FeatureSettings(), "encoder")


def test_a_stored_model_has_its_encoder_and_what_was_chosen_for_it(model, folder, encoder_folder):
    stored = ssa.Model.load(folder)
    assert stored.features.encoder_checksum == find_files(str(encoder_folder)).checksum()
    assert (stored.fingerprint, stored.default_lm) == (model.fingerprint, model.default_lm)
    assert stored.search_weights == model.search_weights != model.replace(tuned_weights={}).search_weights


@pytest.fixture(scope="module")
def unadapted_error(model, encoded):
    return word_error(model, encoded[1], lm="subwords")


@pytest.mark.parametrize("method", ["auto", "mllr", "cmllr", "map", "generate"])
def test_adapting_lowers_the_error_on_the_speech_adapted_on(model, encoded, unadapted_error, method):
    references = encoded[0].only(encoded[0].utterances[:48]) if method == "generate" else None
    profiles = ssa.adapt(model, encoded[1], ssa.AdaptationSettings(method=method), references=references)
    assert word_error(model, encoded[1], profiles, "subwords") < unadapted_error


def test_cepstra_move_the_boundaries_a_little_and_drop_only_phones_of_one_frame(model, encoded):
    speech = encoded[0].only(encoded[0].utterances[:6])
    coarse, fine = (
        [t for found in ssa.align(m, speech).values() for t in found.phones] for m in (model.replace(edges=None), model)
    )
    kept = [coarse[i] for i, _ in matches(*([token.text for token in own] for own in (coarse, fine)))]
    assert len(kept) == len(fine) > 0.95 * len(coarse)
    assert all(token.end - token.start < 0.03 for token in coarse if token not in kept)
    moves = np.array([abs(a.start - b.start) for a, b in zip(kept, fine)])
    assert (moves > 0.004).mean() > 0.3
    assert moves.max() < 0.08
    assert all(token.end > token.start for token in fine)


def test_the_commands_work_on_a_model_whose_encoder_has_moved(
    run, folder, voice, encoder_folder, model_folder, tmp_path
):
    model = shutil.copytree(folder, tmp_path / "model")
    described = json.loads((model / "model.json").read_text())
    described["features"]["encoder"] = str(tmp_path / "gone")
    (model / "model.json").write_text(json.dumps(described))
    assert "gone is no folder" in run("decode", model=model, data=voice, fails=True)

    keys = {"model": model, "data": voice, "encoder": encoder_folder}
    adapted = run("adapt", supervision="agreement", partner=model_folder("mono"), **keys)
    decoded = run("decode", profiles=adapted, lm="subwords", **keys)
    assert 0 < run.metrics["letter_error_rate"] < run.metrics["error_rate"]
    assert all(word.isalpha() for line in (decoded / "hyp.txt").read_text().splitlines() for word in line.split()[1:])
    assert len(list((run("align", **keys) / "textgrids").iterdir())) == 8
    (tmp_path / "pool.txt").write_text("The judge found a book.\nTwo cooks.\nA red garage.\n")
    assert len((run("select", pool=tmp_path / "pool.txt", size=2, **keys) / "script.txt").read_text().splitlines()) == 2
    run("check", **keys)
    assert "one of cepstra" in run("decode", **keys | {"model": model_folder("mono")}, fails=True)


@pytest.fixture
def short_recipe():
    recipe = ssa.read_recipe("encoder")
    return replace(recipe, stages=[replace(stage, iterations=min(stage.iterations, 3)) for stage in recipe.stages])


def test_training_resumes_to_the_same_model(encoded, short_recipe, tmp_path, monkeypatch):
    def save_and_stop(state, *where):
        save(state, *where)
        if state.model.tuned_weights:
            raise KeyboardInterrupt

    speech, save = encoded[0].only(encoded[0].utterances[:20]), Checkpoint.save
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save", save_and_stop)
        ssa.train(speech, recipe=short_recipe, checkpoint=tmp_path / "checkpoint")
    whole = ssa.train(speech, recipe=short_recipe)
    monkeypatch.delattr(trainer, "flat_start")
    resumed = ssa.train(speech, recipe=short_recipe, checkpoint=tmp_path / "checkpoint")
    assert resumed.stored().packed() == whole.stored().packed()
    assert resumed.stored().description == whole.stored().description


def test_two_processes_learn_the_projection_of_one(run, demo, encoder_folder, short_recipe, tmp_path):
    (tmp_path / "short.yaml").write_text(yaml.safe_dump(asdict(replace(short_recipe, stages=short_recipe.stages[:4]))))
    keys = {"data": demo, "speakers": "synthetic_m1", "encoder": encoder_folder, "recipe": tmp_path / "short.yaml"}
    launcher = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2", "--master-addr=127.0.0.1"]
    arguments = ["--master-port=29734", ROOT / "train.py", f"out={tmp_path / 'two'}", "device=cpu"]
    command = [*launcher, *arguments, *(f"{key}={value}" for key, value in keys.items())]
    one = ssa.Model.load(run("train", **keys))
    subprocess.run(command, check=True, timeout=240, env=os.environ | {"GLOO_SOCKET_IFNAME": "lo"})
    two = ssa.Model.load(tmp_path / "two")
    weights = [model.front_end.reduction.weight for model in (one, two)]
    assert torch.dist(*weights) < 0.05 * weights[0].norm()
    assert one.search_weights == two.search_weights


@pytest.mark.skipif(torch.cuda.is_available(), reason="there is a GPU")
def test_training_and_aligning_keep_their_tensors_on_the_device(encoded, short_recipe, tmp_path, monkeypatch):
    with_a_small_network(monkeypatch, passes=1)
    speech = encoded[0].only(encoded[0].utterances[:10])
    stages = [replace(stage, iterations=1) for stage in short_recipe.stages[:4]]
    stages.append(ssa.read_recipe("network").stages[-1])
    with PretendGpu(), ssa.use_backend("reference"):
        ssa.train(speech, recipe=replace(short_recipe, stages=stages), device="cuda").save(tmp_path)
        model = ssa.Model.load(tmp_path, "cuda")
        assert model.front_end.reduction.weight.is_cuda
        assert len(ssa.align(model, speech.only(speech.utterances[:2]))) == 2


def test_four_minutes_of_czech_on_whisper_tiny_give_an_open_vocabulary(corpora, cache, whisper_tiny):
    training, test = (ssa.read_corpus(corpora / "czech" / part) for part in ("train", "test"))
    speech = ssa.Speech.load(training.only(training.utterances[::16]), cache=cache, encoder=whisper_tiny)
    model = ssa.train(speech, ssa.read_lexicon("espeak", language="cs"))
    assert (model.features.encoder, len(model.features.encoder_revision)) == ("openai/whisper-tiny", 40)
    assert model.default_lm == "subwords"
    speech = ssa.Speech.load(test.only(test.utterances[::10]), model.features, cache)
    said = reference_tokens(speech.utterances, model.lexicon, "word")
    found = {name: hypothesis.words for name, hypothesis in ssa.Recognizer(model).decode(speech).items()}
    assert letter_errors(said, found).error_rate < 40
    assert {word for name in said for word in said[name] if word in found[name]} - model.lexicon.counts.keys()


def test_more_text_teaches_the_model_words_and_their_order(model, encoded, tmp_path):
    new, tokenize = encoded[1], model.lexicon.tokenize
    said, text = ([tokenize(u.text) for u in speech.utterances] for speech in encoded)
    richer, _ = with_more_text(model, said[:20], [said[20:] + text, [["zebra"]]])
    assert "zebra" in richer.lexicon.entries and richer.lexicon.counts == model.lexicon.counts
    richer.save(tmp_path)
    for lm in ("words", "subwords"):
        assert word_error(ssa.Model.load(tmp_path), new, lm=lm) < 0.9 * word_error(model, new, lm=lm)


def test_texts_are_weighed_by_how_like_the_transcripts_they_are(model, encoded):
    said = [model.lexicon.tokenize(u.text) for u in encoded[0].utterances]
    backwards = [[word[::-1] for word in words] for words in said]
    texts = [said[20:], said[:5], backwards]
    richer, (alike, repeated, unlike) = with_more_text(model.replace(default_lm="subwords"), said[:20], texts)
    assert alike > 0.3 > 0.05 > unlike > repeated == 0
    assert richer.search_weights["word"] == model.search_weights["word"]


def test_subwords_mix_with_a_text_or_a_word_list_which_alone_draws_a_warning(model, encoded, tmp_path, problems):
    new, text, words = encoded[1], tmp_path / "text.txt", tmp_path / "words.txt"
    text.write_text("\n".join(u.text for u in new.utterances))
    words.write_text("\n".join(model.lexicon.tokenize(text.read_text())))
    assert word_error(model, new, lm=["subwords", text, words]) < 0.9 * word_error(model, new, lm="subwords")
    assert "lm" not in problems
    assert word_error(model, new, lm=words) > 70
    assert "lm=[subwords,LIST]" in problems["lm"]
    with pytest.raises(ssa.InputError, match="lm=phones is no text"):
        ssa.Recognizer(model, ["subwords", "phones"])


def test_recognising_caches_only_the_models_features_unless_asked_for_more(model, voice, tmp_path, monkeypatch):
    def words_and_bytes(cache, **keys):
        found = ssa.load(model, cache=tmp_path / cache).evaluate(voice, **keys)
        size = sum(path.stat().st_size for path in (tmp_path / cache).rglob("*.f16"))
        return [own.text for own in found.transcripts.values()], size

    frames = sum(map(len, ssa.Speech.load(ssa.read_corpus(voice), model.features).cepstra.values()))
    (words, little), (same, much) = words_and_bytes("little"), words_and_bytes("much", cache_layers=True)
    assert words == same
    assert (little, much) == (
        2 * frames * model.front_end.reduction.dim,
        2 * frames * 32 * len(model.features.encoder_layers),
    )
    monkeypatch.setattr(Runner, "_encode", None)
    assert (words_and_bytes("little"), words_and_bytes("much")) == ((words, little), (words, much))

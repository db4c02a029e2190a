"""Whole jobs from Python, and that each command gives what its method does."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch

import ssa
from ssa.api.keys import settings_of
from ssa.cli.main import main
from ssa.experiments.demo import demo as run_demo
from ssa.settings.commands import COMMANDS

pytestmark = pytest.mark.slow

OF_THE_RUN = ("command", "overrides", "device", "times_real_time", "graph_seconds", "search_seconds", "elapsed_seconds")


@pytest.fixture
def system(model_folder):
    return ssa.load(model_folder("mono"))


def results_in(folder):
    """Without what only a command writes, and without times."""
    paths = (path for path in folder.rglob("*") if path.is_file() and not {".ssa", "tensorboard"} & set(path.parts))
    found = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    metrics = {key: value for key, value in json.loads(found["metrics.json"]).items() if key not in OF_THE_RUN}
    return {name: data for name, data in found.items() if name not in ("run.log", "config.yaml")} | {
        "metrics.json": metrics
    }


METHODS = {
    "transcribe": lambda system, data: system.transcribe(data),
    "decode": lambda system, data: system.evaluate(data),
    "align": lambda system, data: system.align(data),
    "adapt": lambda system, data: system.adapt(data).result,
    "check": lambda system, data: system.check(data),
    "select": lambda system, data: system.select(data),
    "train": lambda system, data: ssa.System.train(data).result,
}


@pytest.mark.parametrize("command", METHODS)
def test_a_command_and_its_method_give_the_same_files(run, system, model_folder, voice, demo, tmp_path, command):
    for number, audio in enumerate(sorted((demo / "test/synthetic_f4").glob("*.flac"))[8:14], 8):
        shutil.copy(audio, voice / f"take{number}.flac")
        shutil.copy(audio.with_suffix(".txt"), voice / f"take{number}.txt")
    out = run(command, data=voice, **{} if command == "train" else {"model": model_folder("mono")})
    METHODS[command](system, voice).save(tmp_path / "saved")
    assert len(results_in(out)) > 1
    assert results_in(tmp_path / "saved") == results_in(out)


def test_the_commands_without_a_model_and_their_functions_give_the_same_files(run, lay, tmp_path):
    folder = lay({"ref.txt": "a-1 one two\n", "hyp.txt": "a-1 one\n"})
    keys = {"ref": folder / "ref.txt", "hyp": folder / "hyp.txt"}
    result = ssa.score_files(**keys)
    assert result.error_rate == 50
    result.save(tmp_path / "scored")
    assert results_in(tmp_path / "scored") == results_in(run("score", **keys))
    ssa.cache_contents().save(tmp_path / "listed")
    assert results_in(tmp_path / "listed") == results_in(run("cache"))


def test_the_demo_is_a_training_and_a_selection(run, monkeypatch, system, voice, tmp_path):
    select = ssa.System.select
    monkeypatch.setattr(ssa.System, "train", lambda data, **_: system)
    monkeypatch.setattr(ssa.System, "select", lambda self, data, **_: select(self, voice, size=1, probe=2))
    run_demo().save(tmp_path / "saved")
    assert results_in(tmp_path / "saved") == results_in(run("demo"))


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("keys", [{}, {"encoder": "whisper-base"}], ids=["plain", "encoder"])
def test_a_call_has_the_defaults_of_its_command(command, keys, monkeypatch, tmp_path):
    monkeypatch.setattr("ssa.cli.commands.execute", lambda settings, *_: parsed.append(settings))
    parsed, keys = [], keys if hasattr(COMMANDS[command](), "encoder") else {}
    main([command, f"out={tmp_path}", *(f"{key}={value}" for key, value in keys.items())])
    parsed[0].out = None
    assert parsed == [settings_of(COMMANDS[command], keys)]


def test_groups_of_keys_are_given_by_name_as_dicts_as_settings_or_dotted():
    keys = {"recipe": "sat", "recipe.stages.1.iterations": 2, "features": "mfcc38", "speakers": ["a", "b"]}
    settings = settings_of(COMMANDS["train"], keys)
    assert (settings.recipe.stages[1].iterations, settings.recipe.stages[-1].name) == (2, "sat")
    assert (settings.features.static_energy, settings.speakers) == (False, "a+b")
    for keys in ({"search": {"beam": 9}}, {"search": ssa.SearchSettings(beam=9)}, {"search.beam": 9}):
        assert settings_of(COMMANDS["decode"], keys).search == ssa.SearchSettings(beam=9)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"speaker": "anna"}, "no key speaker. Did you mean speakers="),
        ({"search": {"bean": 3}}, "no key search.bean. Did you mean beam="),
        ({"search": {"beam": "wide"}}, "search.beam='wide' is of the wrong kind"),
        ({"out": "here"}, r"Call \.save\(folder\)"),
    ],
)
def test_a_wrong_key_is_named(system, voice, keys, message):
    with pytest.raises(ssa.InputError, match=message):
        system.evaluate(voice, **keys)


def test_audio_is_a_path_a_folder_a_list_a_corpus_or_samples(system, voice):
    one = system.transcribe(voice / "take0.flac")
    assert isinstance(one, ssa.Transcript) and len(one.words) > 3 and one.speakers == ["anna"]
    for several in (voice, ssa.read_corpus(voice), [voice / "take0.flac", voice / "take1.flac"]):
        assert system.transcribe(several)["take0"].text == one.text
    assert system.evaluate(voice).transcripts["take0"].text == one.text
    samples, rate = soundfile.read(voice / "take0.flac")
    for array in (samples, (samples * 32768).astype(np.int16), torch.from_numpy(np.stack([samples, samples]))):
        assert [word[:3] for word in system.transcribe((array, rate)).words] == [word[:3] for word in one.words]
    with pytest.raises(ssa.InputError, match="Samples are given as"):
        system.transcribe((samples, "16 kHz"))


def test_aligned_words_are_as_typed_and_hold_their_phones(system, voice):
    text = (voice / "take0.txt").read_text().strip()
    beside = system.align(voice / "take0.flac")
    (voice / "take0.txt").write_text("Something else.")
    aligned = system.align(voice / "take0.flac", text)
    assert (aligned.text, aligned.words) == (text, beside.words)
    assert all((word.phones[0].start, word.phones[-1].end) == word[1:3] for word in aligned.words)
    assert system.align(soundfile.read(voice / "take0.flac"), aligned).words[0][:3] == aligned.words[0][:3]
    with pytest.raises(ssa.InputError, match="several recordings"):
        system.align(voice, text)


def test_training_takes_the_training_part_and_the_corpus_s_own_lexicon(voice, tmp_path, mono):
    root = tmp_path / "divided"
    shutil.copytree(voice, root / "train/anna")
    shutil.copytree(voice, root / "test/ben")
    words = {word for path in voice.glob("*.txt") for word in mono.lexicon.tokenize(path.read_text())}
    (root / "lexicon.txt").write_text("".join(f"{word} {' '.join(word.upper())}\n" for word in words))
    recipe = ssa.Recipe(stages=[ssa.Stage(iterations=1, mixtures=1)])
    model = ssa.System.train(root, recipe=recipe).model
    assert (model.provenance["speaker_names"], "E" in model.lexicon.phones) == (["anna"], True)
    with pytest.warns(UserWarning, match="reads the test part"):
        corpus = ssa.read_corpus(root)
    with pytest.warns(UserWarning, match=r"not by .*lexicon\.txt"):
        ssa.train(ssa.Speech.load(corpus), recipe=recipe)


def test_a_saved_system_has_its_profiles_and_language_model_wherever_it_is_moved(run, system, voice, tmp_path):
    (text := tmp_path / "text.txt").write_text("".join(path.read_text() for path in voice.glob("*.txt")))
    adapted = ssa.load(system.model, lm=text, search={"lm_weight": 12}).adapt(voice)
    assert (list(adapted.profiles), system.profiles) == (["anna"], {})
    expected = adapted.transcribe(voice)
    assert dict(expected) != dict(system.transcribe(voice))
    adapted.save(tmp_path / "saved")
    text.unlink()
    moved = (tmp_path / "saved").rename(tmp_path / "moved")
    assert dict(ssa.load(moved).transcribe(voice)) == dict(expected)
    lines = (run("decode", model=moved, data=voice) / "hyp.txt").read_text().splitlines()
    assert lines == [" ".join([name, *own.text.split()]) for name, own in expected.items()]
    system.save(moved)
    assert ssa.load(moved).profiles == {} and sorted(p.name for p in moved.glob("[!.]*")) == [
        "model.json",
        "model.safetensors",
    ]


def test_corrections_partners_and_pools_are_given_from_python(system, voice, tmp_path):
    pool = ["The judge found a book.", "A shy cook sold the ring.", "Two cooks."]
    assert system.select(voice, pool=pool, size=2).chosen[0].text in pool
    for path in voice.glob("*.txt"):
        path.unlink()
    chosen = system.select(voice, target="corrections", size=1, partner=system)
    chosen.save(tmp_path / "to_correct")
    table = tmp_path / "to_correct/stretches.csv"
    table.write_text(table.read_text().rstrip() + "*\n")
    assert "About" in repr(chosen) and len(chosen.chosen) == 1
    again = system.select(voice, target="corrections", size=1, corrections=table)
    assert again.chosen[0][:3] != chosen.chosen[0][:3]
    with pytest.raises(ssa.InputError, match=r"stretches\.csv has been changed"):
        again.save(tmp_path / "to_correct")


def test_problems_are_listed_and_progress_is_shown_in_a_terminal_or_a_notebook(system, voice, capsys, monkeypatch):
    Path(voice / "take1.flac").write_bytes(b"no audio")
    result = system.align(voice)
    assert [(problem.subject, problem.set_aside) for problem in result.problems if problem.set_aside] == [
        ("take1", True)
    ]
    assert "take1" not in result and "Aligning" not in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    system.align(voice)
    assert "Aligning" in capsys.readouterr().err


def test_a_system_reads_its_language_model_again_once_that_has_changed(system, voice, tmp_path):
    (words := tmp_path / "words.txt").write_text("judge\n")
    assert system.transcribe(voice / "take0.flac", lm=words).text == "judge"
    words.write_text("cook\n")
    assert system.transcribe(voice / "take0.flac", lm=words).text == "cook"

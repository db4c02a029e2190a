import functools
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OMP_WAIT_POLICY", "passive")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every command that a test starts would compile all of ssa again

import hypothesis
import pytest
import torch

if not torch.cuda.is_available():
    os.environ["TRITON_INTERPRET"] = "1"

from talks import sentences_of

import ssa
from ssa import events
from ssa.cli.main import main
from ssa.corpus.built_in import resolve
from ssa.features.encoders import running
from ssa.features.encoders.hub import find_files

hypothesis.settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
hypothesis.settings.load_profile("seeded")


def lacking(what):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


@pytest.fixture(scope="session", autouse=True)
def _in_single_precision():
    """So that encoders give the same results on every processor."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(running, "has_fast_bfloat16", lambda device: False)
        yield


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    os.environ["SSA_CACHE"] = str(folder := tmp_path_factory.mktemp("cache"))
    return folder


@pytest.fixture(scope="session")
def corpora():
    folder = Path(os.environ.get("SSA_CORPORA") or Path(__file__).parents[2] / "shared" / "corpora")
    return folder if folder.is_dir() else lacking("real speech: set SSA_CORPORA")


@pytest.fixture(scope="session")
def sctk():
    return shutil.which("sctk") or lacking("Debian's sctk")


@pytest.fixture(scope="session")
def browser_installed():
    return shutil.which("chromium") or lacking("Debian's chromium")


@pytest.fixture(scope="session")
def firefox_installed():
    return shutil.which("firefox-esr") or shutil.which("firefox") or lacking("Debian's firefox-esr")


def downloaded(encoder):
    try:
        find_files(encoder)
    except ssa.InputError:
        lacking(f"openai/{encoder} from Hugging Face")
    return encoder


@pytest.fixture(scope="session")
def whisper_tiny():
    return downloaded("whisper-tiny")


@pytest.fixture(scope="session")
def whisper_base():
    """No smaller one fits the ready English model."""
    return downloaded("whisper-base")


@pytest.fixture
def problems():
    """What the library set aside or warned of, as {subject: reason}."""

    class Collector(events.Listener):
        def problem(self, subject, reason, *, set_aside):
            found[subject] = reason

    found = {}
    with events.listening(Collector()):
        yield found


@pytest.fixture
def lay(tmp_path):
    """Write files, given as {name: text or bytes}, and return their folder."""

    def lay(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path

    return lay


@pytest.fixture(scope="session")
def demo(cache):
    return resolve("demo", cache)


@pytest.fixture(scope="session")
def training_speech(demo, cache):
    """Ten synthetic voices."""
    corpus = ssa.read_corpus(demo, training=True)
    return ssa.Speech.load(corpus.only(corpus.utterances[: 10 * 24]), cache=cache)


@pytest.fixture(scope="session")
def new_voices(demo, cache):
    corpus = ssa.read_corpus(demo)
    return ssa.Speech.load(corpus.only(u for own in list(corpus.speakers.values())[:2] for u in own[:30]), cache=cache)


def quick(name):
    """A recipe that comes with ssa, with fewer iterations and Gaussians."""
    recipe = ssa.read_recipe(name)
    stages = [
        replace(
            stage,
            iterations=min(stage.iterations, 6 if stage.name == "flat" else 1 if stage.algorithm == "mmi" else 4),
            mixtures=stage.mixtures and min(stage.mixtures, 3),
            mllt=stage.mllt[:1],
            cmllr=[0, 3] if stage.cmllr else [],
            codewords=64,
            scale=min(stage.scale, 1),
        )
        for stage in recipe.stages
    ]
    return replace(recipe, stages=stages, gaussians=500 if name in ("tri", "sat") else None)


@pytest.fixture(scope="session")
def trained(training_speech):
    """A small model of each recipe, trained when first asked for."""
    return functools.cache(lambda name: ssa.train(training_speech, recipe=quick(name)))


@pytest.fixture(scope="session")
def model_folder(trained, tmp_path_factory):
    root = tmp_path_factory.mktemp("models")

    def folder(name):
        if not (root / name).exists():
            trained(name).save(root / name)
        return root / name

    return folder


@pytest.fixture(scope="session")
def models(model_folder):
    return lambda name: ssa.Model.load(model_folder(name))


@pytest.fixture(scope="session")
def encoder_folder(tmp_path_factory):
    """A Whisper with random weights, whose frames are a poor kind of cepstra."""
    from tiny_encoders import tiny

    tiny("whisper").save_pretrained(folder := tmp_path_factory.mktemp("encoder"))
    return folder


@pytest.fixture
def mono(models):
    return models("mono")


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Run a command. Returns its folder, or with `fails` the error message."""
    monkeypatch.chdir(tmp_path)
    numbers = iter(range(1000))

    def run(command, *arguments, fails=False, **keys):
        out = Path(keys.setdefault("out", tmp_path / f"run{next(numbers)}"))
        capsys.readouterr()
        status = main([command, *arguments, *(f"{key}={value}" for key, value in keys.items())])
        run.printed = capsys.readouterr()
        assert status == (2 if fails else 0), run.printed.err
        if not fails and (out / "metrics.json").exists():
            run.metrics = json.loads((out / "metrics.json").read_text())
        return run.printed.err if fails else out

    return run


@pytest.fixture(scope="session")
def recipes():
    return quick


@pytest.fixture
def voice(demo, tmp_path):
    """Eight recordings of one new voice, to tamper with."""
    folder = tmp_path / "corpus" / "anna"
    folder.mkdir(parents=True)
    for number, audio in enumerate(sorted((demo / "test" / "synthetic_f4").glob("*.flac"))[:8]):
        shutil.copy(audio, folder / f"take{number}.flac")
        shutil.copy(audio.with_suffix(".txt"), folder / f"take{number}.txt")
    return folder


@pytest.fixture(scope="session")
def sentences(trained, demo, cache):
    """Thirty of one voice, with their words' times."""
    corpus = ssa.read_corpus(demo)
    return sentences_of(
        trained("mono"), ssa.Speech.load(corpus.only(corpus.speakers["synthetic_f4"][:30]), cache=cache)
    )

"""A model with its lexicon, language model and profiles, and the jobs that it does.

Each method takes the keys of its command as keyword arguments, and imports its job when it is first called.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profiles
from ssa.api import models, saved
from ssa.api.corpora import is_one_recording
from ssa.api.job import Job, Keys, running
from ssa.api.keys import settings_of
from ssa.api.pronunciations import with_words
from ssa.api.results import Result, Transcripts
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.events import Problem
from ssa.keywords.index import Index
from ssa.settings.commands import Adapt, Align, Check, Decode, Find, Select, Train, Transcribe
from ssa.settings.keys import did_you_mean
from ssa.text.sphinx_english import ENGLISH
from ssa.transcript.transcript import Transcript

Audio = str | Path | Corpus | Sequence[str | Path | Corpus] | tuple[Any, int]
_PLACES = ("device", "backend", "cache", "cache_limit", "encoding")  # the keys that say where and how to work
_KEYS = ("profiles", "lm", "lexicon", "language", "orthography", "encoder", "search", "seed", *_PLACES)


class System:
    """Get one from `ssa.load`, `System.train` or `adapt`. No method changes it.

    Attributes:
        result: The figures, problems and report of the training or adaptation that made it.
    """

    def __init__(self, model: str | Path | Model | None = None, **keys: Any) -> None:
        for key in (key for key in keys if key not in _KEYS):
            raise InputError(f"A system has no key {key}. {did_you_mean(key, _KEYS) or 'Give it to a method.'}")
        self._keys = {key: value for key, value in keys.items() if value is not None}
        self._model, self._loaded, self.result = model, dict[str, Any](), Result()
        if isinstance(model, str | Path):
            self._model, self._keys = Model.load(model), saved.saved_keys(Path(model).expanduser()) | self._keys
        settings = settings_of(Decode, self._keys)
        if settings.profiles:
            self._keys["profiles"] = models.profiles(settings.profiles, self.model)

    @property
    def model(self) -> Model:
        """If none was named, the ready English one."""
        return self._model if isinstance(self._model, Model) else Model.load(ENGLISH)

    @property
    def profiles(self) -> Profiles:
        """By speaker."""
        return dict(self._keys.get("profiles", {}))

    @property
    def problems(self) -> list[Problem]:
        return self.result.problems

    def __repr__(self) -> str:
        model, adapted = self.model, f", adapted to {', '.join(self.profiles)}" * bool(self.profiles)
        kind = f"{model.tying.states} states on {model.features.encoder or 'cepstra'}"
        return f"<System: {kind}, {len(model.lexicon.entries)} words{adapted}>"

    @contextmanager
    def _job(
        self, kind: type[Keys], data: Audio | Index, keys: dict[str, Any], result: Result | None = None
    ) -> Iterator[Job[Keys]]:
        own = {entry.name: self._keys[entry.name] for entry in fields(kind) if entry.name in self._keys}
        settings = settings_of(kind, {"model": self._model, **own, **keys, "data": data})
        with running(settings, result, self._loaded) as job:
            yield job

    @classmethod
    def train(cls, data: Audio, *, checkpoint: str | Path | None = None, **keys: Any) -> "System":
        """As `ssa train`. After an interruption, the same call goes on from the file `checkpoint`, if one is named."""
        from ssa.api.training import train

        with running(settings_of(Train, {**keys, "data": data})) as job:
            model = train(job, Path(checkpoint).expanduser() if checkpoint else None)
        module = None if isinstance(encoder := keys.get("encoder"), str | Path) else encoder
        system = cls(model, encoder=module, **{key: keys.get(key) for key in _PLACES})
        system.result = job.result
        return system

    def adapt(self, data: Audio, **keys: Any) -> "System":
        """As `ssa adapt`: this system, with a new profile for each speaker of `data`."""
        from ssa.api.adaptation import adapt

        with self._job(Adapt, data, keys) as job:
            model, profiles = adapt(job)
        words = {key: keys[key] for key in ("lexicon", "language", "orthography") if keys.get(key)}
        system = type(self)(model, **self._keys | words | {"profiles": {**self.profiles, **profiles}})
        system.result = job.result
        return system

    def transcribe(self, audio: Audio, **keys: Any) -> Any:
        """As `ssa transcribe`: the `Transcript` of one recording, or for several a mapping of them."""
        from ssa.api.conversations import transcribe

        with self._job(Transcribe, audio, keys, result := Transcripts()) as job:
            transcribe(job)
        return _one_or_all(audio, result)

    def align(self, audio: Audio, text: str | Path | Transcript | None = None, **keys: Any) -> Any:
        """As `ssa align`, and returns what `transcribe` does. `text` replaces what lies beside one recording."""
        from ssa.api.alignment import align

        with self._job(Align, audio, keys, result := Transcripts()) as job:
            align(job, text)
        return _one_or_all(audio, result)

    def evaluate(self, data: Audio, **keys: Any) -> Result:
        """As `ssa decode`: recognise speech, and count the errors against its transcripts."""
        from ssa.api.recognition import evaluate

        with self._job(Decode, data, keys) as job:
            evaluate(job)
        return job.result

    def select(self, data: Audio, **keys: Any) -> Result:
        """As `ssa select`: what is most worth recording, correcting or training on."""
        from ssa.api.selection import select

        with self._job(Select, data, keys) as job:
            select(job)
        return job.result

    def index(self, data: Audio, **keys: Any) -> Index:
        """Recognise what the index of these recordings lacks, or open an index's folder, for many calls of `find`."""
        from ssa.api.finding import find

        with self._job(Find, data, keys) as job:
            return find(job)

    def find(self, data: Audio | Index, terms: Iterable[str | Path] | str | Path | None, **keys: Any) -> Result:
        """As `ssa find`: where the terms are said. The result's `hits` come best first."""
        from ssa.api.finding import find

        with self._job(
            Find, data, keys | {"terms": terms if isinstance(terms, str | Path | None) else [*terms]}
        ) as job:
            find(job)
        return job.result

    def check(self, data: Audio, **keys: Any) -> Result:
        """As `ssa check`: all that is wrong with a corpus."""
        from ssa.api.checking import check

        with self._job(Check, data, keys) as job:
            check(job)
        return job.result

    def save(self, folder: str | Path) -> None:
        """Store all of it, for `ssa.load` and for `model=`."""
        settings = settings_of(Decode, self._keys)
        model = with_words(models.with_encoder(self.model, settings.encoder), settings, Corpus(Path(), ()))
        saved.save(Path(folder).expanduser(), model, self.profiles, self._keys)

    def export(self, path: str | Path, licence: str | None = None) -> Result:
        """As `ssa export`: store all of it with its encoder, in one `.ssa` file that needs no network."""
        from ssa.api.exporting import export

        return export(self.save, Path(path).expanduser(), licence)


def _one_or_all(audio: Audio, result: Transcripts) -> Transcript | Transcripts:
    if not (is_one_recording(audio) and len(result) == 1):
        return result
    (transcript,) = result.values()
    transcript.problems.extend(result.problems)
    return transcript


def load(model: str | Path | Model | None = None, **keys: Any) -> System:
    """Open a model, with the keys that hold for all its jobs.

    Args:
        model: A folder, a `.ssa` file, `english` or `english-mfcc`. With none, each job does what its command does
            without `model=`.
        keys: `profiles`, `lm`, `lexicon`, `language`, `orthography`, `encoder`, `search`, `seed`, `device`,
            `backend`, `cache`, `cache_limit` and `encoding`.
    """
    return System(model, **keys)

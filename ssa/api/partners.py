"""What `partner=` names: our own models, pretrained recognisers, and other recognisers' output."""

from pathlib import Path
from typing import NamedTuple

from ssa.acoustic.ready import is_ready
from ssa.api import models
from ssa.api.job import Job
from ssa.api.keys import given
from ssa.api.pronunciations import with_words
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.encoders.hub import hub_id
from ssa.features.speech import Speech
from ssa.graphs.language_models import LmChoice
from ssa.recognition.recognizer import Recognizer
from ssa.settings.commands import Adapt, Command, RecognizingCommand, Select, Train
from ssa.storage.bundles import is_bundle
from ssa.supervision import Output
from ssa.supervision.partners.outputs import read_output
from ssa.supervision.partners.pretrained import transcribe
from ssa.text.lexicon.pronunciations import Lexicon

_OUTPUT_SUFFIXES = (".ctm", ".txt", ".trn", ".stm", ".srt", ".vtt", ".json")


class Partners(NamedTuple):
    """By the names that the user gave."""

    ours: list[tuple[str, Recognizer]]
    outside: list[tuple[str, Output]]

    @property
    def names(self) -> list[str]:
        """For tables, after the model's own."""
        given_names = (Path(name).absolute().name for name, _ in [*self.ours, *self.outside])
        return ["model", *(f"{number} ({name})" for number, name in enumerate(given_names, 2))]


def _is_ours(name: str) -> bool:
    is_stored = Path(name, "model.json").exists() or is_bundle(name)
    return given(name) is not None or is_stored or (is_ready(name) and not Path(name).exists())


def _is_pretrained(name: str) -> bool:
    """`runs/hyp.ctm` has the form of a Hugging Face id, but is rather a mistyped path."""
    if (path := Path(name)).exists():
        return (path / "config.json").exists() and any([*path.glob("*.safetensors"), *path.glob("*.bin")])
    is_mistyped = path.suffix.lower() in _OUTPUT_SUFFIXES or ("/" in name and path.parent.is_dir())
    return bool(hub_id(name)) and not is_mistyped


def _outside(job: Job[Command], name: str, speech: Speech, lexicon: Lexicon, unit: str) -> Output:
    if not _is_pretrained(name):
        return read_output(Path(name), speech, lexicon, unit, job.settings.encoding)
    if unit != "word":
        raise InputError(
            f"partner={name} writes words, and lm= gives phones. Give an lm= of words, or supervision=vote."
        )
    return transcribe(name, speech, lexicon, cache=job.cache, device=job.device)


def names_in(key: object) -> list[str]:
    return [n if isinstance(n, str) else str(n) for n in (key if isinstance(key, list) else [key]) if n is not None]


def load(
    job: Job[Adapt | RecognizingCommand | Select],
    corpus: Corpus,
    speech: Speech,
    recognizer: Recognizer,
    lm: LmChoice | None,
) -> Partners:
    """Our own models get `lm`, and the others' words are spelled as `recognizer` spells them."""
    partners, decoder = Partners([], []), recognizer.decoder
    for name in names_in(job.settings.partner):
        if _is_ours(name):
            model = with_words(models.named_model(job, name), job.settings, corpus)
            partners.ours.append((name, models.recognizer(job, model, lm, corpus)))
        else:
            partners.outside.append((name, _outside(job, name, speech, decoder.lexicon, decoder.unit)))
    return partners


def for_training(job: Job[Train], speech: Speech, lexicon: Lexicon) -> list[Output]:
    """Each one's words. Our own models keep their own pronunciations and language models."""

    def output(name: str) -> Output:
        if not _is_ours(name):
            return _outside(job, name, speech, lexicon, "word")
        model, keys = models.named_model(job, name), job.settings
        return Recognizer(model, keys.lm, cache=job.cache, encoding=keys.encoding).decode(
            speech.with_features(model.features)
        )

    return [output(name) if speech.utterances else {} for name in names_in(job.settings.partner)]

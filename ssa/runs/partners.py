"""What `partner=` names: our own models, pretrained recognisers, and other recognisers' output."""

from pathlib import Path
from typing import NamedTuple

from ssa.acoustic.model import Model
from ssa.acoustic.ready import is_ready
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.encoders.hub import hub_id
from ssa.features.speech import Speech
from ssa.graphs.language_models import LmChoice
from ssa.recognition.recognizer import Recognizer
from ssa.runs import inputs
from ssa.runs.run import Run
from ssa.settings.commands import Adapt, Decode, Select, Train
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
        return [
            "model",
            *(f"{n} ({Path(name).absolute().name})" for n, (name, _) in enumerate([*self.ours, *self.outside], 2)),
        ]


def _is_ours(name: str) -> bool:
    return Path(name, "model.json").exists() or (is_ready(name) and not Path(name).exists())


def _is_pretrained(name: str) -> bool:
    """`runs/hyp.ctm` has the form of a Hugging Face id, but is rather a mistyped path."""
    if (path := Path(name)).exists():
        return (path / "config.json").exists() and any(path.glob("*.safetensors"))
    is_mistyped = path.suffix.lower() in _OUTPUT_SUFFIXES or ("/" in name and path.parent.is_dir())
    return bool(hub_id(name)) and not is_mistyped


def _outside(run: Run, name: str, speech: Speech, lexicon: Lexicon, unit: str) -> Output:
    if not _is_pretrained(name):
        return read_output(Path(name), speech, lexicon, unit, run.settings.encoding)
    if unit != "word":
        raise InputError(
            f"partner={name} writes words, and lm= gives phones. Give an lm= of words, or supervision=vote."
        )
    return transcribe(name, speech, lexicon, cache=run.cache, device=run.device)


def names_in(given: object) -> list[str]:
    return [str(name) for name in (given if isinstance(given, list) else [given]) if name is not None]


def load(
    run: Run,
    settings: Adapt | Decode | Select,
    corpus: Corpus,
    speech: Speech,
    recognizer: Recognizer,
    lm: LmChoice | None,
) -> Partners:
    """Our own models get `lm`, and the others' words are spelled as `recognizer` spells them."""
    partners, decoder = Partners([], []), recognizer.decoder
    for name in names_in(settings.partner):
        if _is_ours(name):
            model = inputs.with_words(Model.load(name, run.device), settings, corpus)
            partners.ours.append((name, inputs.recognizer(run, model, lm, corpus, settings.search)))
        else:
            partners.outside.append((name, _outside(run, name, speech, decoder.lexicon, decoder.unit)))
    return partners


def for_training(run: Run, settings: Train, speech: Speech, lexicon: Lexicon) -> list[Output]:
    """Each one's words. Our own models keep their own pronunciations and language models."""

    def output(name: str) -> Output:
        if not _is_ours(name):
            return _outside(run, name, speech, lexicon, "word")
        recognizer = Recognizer(Model.load(name, run.device), settings.lm, cache=run.cache, encoding=settings.encoding)
        return recognizer.decode(speech.with_features(recognizer.model.features))

    return [output(name) if speech.utterances else {} for name in names_in(settings.partner)]

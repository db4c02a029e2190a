"""The model, the profiles and the language model that a job's keys name."""

import logging
from contextlib import suppress
from pathlib import Path

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profiles, read_profiles
from ssa.api import corpora
from ssa.api.job import Job
from ssa.api.keys import given
from ssa.api.pronunciations import with_words
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.encoders.loading import find_weights
from ssa.features.speech import Speech
from ssa.graphs.grammar import GENERAL
from ssa.graphs.language_models import LmChoice
from ssa.recognition.recognizer import Recognizer
from ssa.settings.commands import Adapt, Command, CorpusCommand, Find, ModelCommand, RecognizingCommand, Select, Studio
from ssa.settings.search import SearchSettings
from ssa.settings.training import Recipe
from ssa.storage.cache import Cached
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.lm import arpa
from ssa.text.reading import glimpse
from ssa.text.sphinx_english import ENGLISH
from ssa.training.recipes import read_recipe
from ssa.training.trainer import train

_TRIGRAM_SIZE = 3_800_000  # n-grams of the ready models' language model

log = logging.getLogger(__name__)


def named_model(job: Job[Command], name: str) -> Model:
    """A `System` stands for its model."""
    if (value := given(name)) is None:
        return Model.load(name, job.device)
    if not isinstance(model := getattr(value, "model", value), Model):
        raise InputError(f"{name} is no model. Give a folder, english, a System or a Model.")
    return model.to(job.device)


def with_encoder(model: Model, encoder: str | None) -> Model:
    """For a trained model, `encoder=` only says where its encoder is."""
    if encoder is not None and not model.features.encoder:
        raise InputError(f"encoder={encoder} has no use: the model is one of cepstra. Leave it out, or train with it.")
    if encoder is None or given(encoder) is not None:
        return model
    weights = find_weights(model.features, encoder)
    return model.with_encoder_in(weights.name, encoder_revision=weights.revision)


def trained(job: Job[Command], speech: Speech, lexicon: Lexicon, recipe: Recipe, seed: int = 0) -> Model:
    """Once, and then found in the cache."""
    cached = Cached(job.cache, "models", speech.identity(), lexicon.as_bytes, recipe, seed)
    stored = cached.get(lambda: train(speech, lexicon, recipe, seed=seed, device=job.device).stored())
    return Model.from_stored(stored).to(job.device)


def base_model(job: Job[ModelCommand]) -> Model:
    """As it is stored, before any corpus adds its words."""
    if job.settings.model is not None:
        return named_model(job, job.settings.model)
    if job.settings.data == "demo":
        log.info("There is no model=, so monophones are trained on the demo corpus, once.")
        speech = Speech.load(corpora.other_corpus(job, "demo", training=True), cache=job.cache)
        return trained(job, speech, Lexicon({}, "espeak"), read_recipe("mono"))
    log.info("There is no model=, so the ready English model is used.")
    return job.remembered("ready model", job.device, lambda: Model.load(ENGLISH, job.device))


def versions(*names: object) -> list[object]:
    """What changes when any file among these does."""
    found = list[object](names)
    for name in names:
        with suppress(OSError, TypeError, ValueError):
            found.append(Path(name).expanduser().stat().st_mtime_ns)  # type: ignore[arg-type]
    return found


def for_corpus(job: Job[CorpusCommand], model: Model, corpus: Corpus) -> Model:
    keys = job.settings
    if model.provenance["synthetic"] and not corpus.synthetic:
        events.caution("model", "this model was trained on synthetic speech, and will do badly on people.")
    return with_words(with_encoder(model, keys.encoder), keys, corpus)


def model(job: Job[ModelCommand], corpus: Corpus) -> Model:
    return for_corpus(job, base_model(job), corpus)


def profiles(name: str | None, model: Model) -> Profiles:
    return {} if name is None else read_profiles(name, model) if given(name) is None else given(name)


def corpus_lm(model: Model, corpus: Corpus) -> Path | None:
    """The corpus's own, unless that is a general one and a ready model's is larger."""
    own = corpus.language_model
    counts = arpa.promised_counts(glimpse(own)) if own and model.is_ready else []
    if counts and counts[0] > GENERAL and sum(counts) < _TRIGRAM_SIZE:
        log.info("%s is passed over for a larger general language model. Give it as lm= to use it.", own)
        return None
    return own


def recognizer(
    job: Job[RecognizingCommand | Find | Adapt | Select | Studio],
    model: Model,
    lm: LmChoice | None,
    corpus: Corpus,
    search: SearchSettings | None = None,
) -> Recognizer:
    search, encoding = search or job.settings.search, job.settings.encoding
    if lm is None:
        lm = corpus_lm(model, corpus)
        own = f"the n-gram of the {model.default_lm} of the model's training transcripts"
        general = "CMU Sphinx's trigram of general English"
        log.info("The language model is %s.", lm or (general if model.is_ready else own))
    files = versions(*lm if isinstance(lm, list) else [lm])
    key = model.emissions, model.features, model.lexicon, files, search, encoding, job.device
    return job.remembered("recognizer", key, lambda: Recognizer(model, lm, search, cache=job.cache, encoding=encoding))

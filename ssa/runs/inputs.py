"""Loading what the keys of a command name."""

import logging
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profiles, read_profiles
from ssa.corpus.built_in import resolve
from ssa.corpus.corrections import read_corrections
from ssa.corpus.corrections.entries import Correction, by_utterance
from ssa.corpus.reading import read_corpus
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.encoders.loading import find_weights
from ssa.features.speech import Speech
from ssa.graphs.language_models import LmChoice
from ssa.recognition.recognizer import Recognizer
from ssa.runs import english
from ssa.runs.run import Run
from ssa.settings.commands import Adapt, CorpusCommand, ModelCommand, Select, Train
from ssa.settings.features import FeatureSettings
from ssa.settings.search import SearchSettings
from ssa.settings.training import Recipe
from ssa.storage.files import cache_key, digest, mark_used
from ssa.text.lexicon.pronunciations import GARBAGE, MADE_UP, Lexicon, read_lexicon
from ssa.text.sphinx_english import ENGLISH
from ssa.training.recipes import read_recipe
from ssa.training.trainer import train

log = logging.getLogger(__name__)


def other_corpus(
    run: Run,
    data: str,
    *,
    part: str | None = None,
    training: bool = False,
    speakers: str | None = None,
    tiers: str | None = None,
) -> Corpus:
    partner = getattr(run.settings, "partner", None) or []
    corpus = read_corpus(
        resolve(data, run.cache),
        part=part,
        training=training,
        encoding=run.settings.encoding,
        tiers=tiers,
        partners=[Path(str(path)) for path in (partner if isinstance(partner, list) else [partner])],
    )
    if corpus.synthetic and not run.metrics.get("synthetic"):
        run.metrics["synthetic"] = True
        log.info("The speech of %s is synthetic: its figures say nothing of accuracy on people.", data)
    if speakers is None:
        return corpus
    known = corpus.speakers
    wanted = [speakers] if speakers in known else speakers.split("+")
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(f"{corpus.path} has no speaker {unknown[0]}. Choose from {', '.join(list(known)[:20])}.")
    return corpus.only(utterance for name in dict.fromkeys(wanted) for utterance in known[name])


def corpus(run: Run, settings: CorpusCommand, *, training: bool = False) -> Corpus:
    return other_corpus(
        run, settings.data, part=settings.part, training=training, speakers=settings.speakers, tiers=settings.tiers
    )


def training_lexicon(settings: CorpusCommand, corpus: Corpus) -> Lexicon:
    name = settings.lexicon or corpus.lexicon or "espeak"
    language = settings.language or "en-us"
    sources = {"espeak": f"eSpeak NG's for language={language}", "graphemes": "the words' letters"}
    log.info("Pronunciations are %s.", sources.get(str(name), f"from {name}"))
    return read_lexicon(name, language=language, encoding=settings.encoding)


def training_speech(run: Run, settings: Train | Adapt | Select, corpus: Corpus) -> Speech:
    return Speech.load(corpus, settings.features, run.cache, encoder=settings.encoder, device=run.device)


def with_encoder(model: Model, settings: CorpusCommand) -> Model:
    """For a trained model, `encoder=` only says where its encoder is."""
    if settings.encoder is None:
        return model
    if not model.features.encoder:
        raise InputError(
            f"encoder={settings.encoder} has no use: the model is one of cepstra. Leave it out, or train with it."
        )
    weights = find_weights(model.features, settings.encoder)
    model.front_end.settings = replace(model.features, encoder=weights.name, encoder_revision=weights.revision)
    return model


def with_words(model: Model, settings: CorpusCommand, corpus: Corpus) -> Model:
    """`lexicon=` overrides the model's pronunciations; a corpus's own lexicon only adds to them."""
    model = english.in_language(model, settings.language, corpus)
    lexicon = model.lexicon
    if settings.lexicon in MADE_UP:
        if (settings.lexicon == "graphemes") != (lexicon.source == "graphemes"):
            raise InputError(
                f"lexicon={settings.lexicon} does not give this model's phones. Leave it out, or train with it."
            )
    elif path := settings.lexicon or corpus.lexicon:
        if Path(path).is_file() and digest(Path(path).read_bytes()) == lexicon.origin:
            return model.replace(lexicon=lexicon)
        given = read_lexicon(path, language=lexicon.language, encoding=settings.encoding)
        if foreign := sorted(set(given.phones) - {*lexicon.phones, GARBAGE}):
            cause = f"uses phones that the model lacks ({' '.join(foreign[:20])})"
            if settings.lexicon and 2 * len(foreign) > len(given.phones):
                raise InputError(f"{path} {cause}. Write it in the model's phones: {' '.join(lexicon.phones)}.")
            events.caution(str(path), f"{cause}, so the words that have them are pronounced by the model instead.")
        lexicon = lexicon.merged(given, override=bool(settings.lexicon))
    return model.replace(lexicon=lexicon)


def kept_model(run: Run, key: object, make: Callable[[], Model]) -> Model:
    """A model that is made once and then found in the cache, even by jobs that run side by side."""
    folder = run.cache / "models" / cache_key(key)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"):
        mark_used(folder)
        try:
            return Model.load(folder, run.device)
        except InputError:
            model = make()
            model.save(folder)
            return model


def trained(run: Run, speech: Speech, lexicon: Lexicon, recipe: Recipe, seed: int = 0) -> Model:
    key = speech.identity(), lexicon.as_bytes, recipe, seed
    return kept_model(run, key, lambda: train(speech, lexicon, recipe, seed=seed, device=run.device))


def model(run: Run, settings: ModelCommand, corpus: Corpus) -> Model:
    if settings.model is not None:
        loaded = Model.load(settings.model, run.device)
    elif settings.data == "demo":
        log.info("There is no model=, so monophones are trained on the demo corpus, once.")
        speech = Speech.load(other_corpus(run, "demo", training=True), FeatureSettings(), run.cache)
        loaded = trained(run, speech, Lexicon({}, "espeak"), read_recipe("mono"))
    else:
        log.info("There is no model=, so the ready English model is used.")
        loaded = Model.load(ENGLISH, run.device)
    if loaded.provenance["synthetic"] and not corpus.synthetic:
        events.caution(str(settings.model), "this model was trained on synthetic speech, and will do badly on people.")
    return with_words(with_encoder(loaded, settings), settings, corpus)


def speech(run: Run, corpus: Corpus, model: Model) -> Speech:
    loaded = Speech.load(corpus, model.features, run.cache, device=run.device)
    for name, speaker_speech in loaded.speakers.items() if not model.provenance["narrow_band"] else ():
        narrow = sum(utterance.id in loaded.narrow_band for utterance in speaker_speech.utterances)
        if 2 * narrow >= len(speaker_speech.utterances):
            events.caution(
                name,
                f"{narrow} recording(s) are narrow-band (nothing above 4 kHz) but the model is wide-band, which costs "
                "accuracy; upsampling does not help. Train a model with features.sample_rate=8000, or adapt this one.",
            )
    return loaded


def corrections(settings: Train | Adapt | Select, corpus: Corpus) -> dict[str, list[Correction]]:
    """By utterance id."""
    if not settings.corrections:
        return {}
    if not isinstance(settings, Select) and settings.supervision != "auto":
        raise InputError(f"supervision={settings.supervision} would not use corrections=. Leave one of them out.")
    if not (found := read_corrections(settings.corrections, settings.encoding)):
        reason = "no stretch has been corrected. Fill in the text column or tier; type * where the draft is right."
        events.caution(str(settings.corrections), reason)
    return by_utterance(found, corpus.utterances)


def profiles(path: str | None, model: Model) -> Profiles:
    return {} if path is None else read_profiles(path, model)


def recognizer(run: Run, model: Model, lm: LmChoice | None, corpus: Corpus, search: SearchSettings) -> Recognizer:
    if lm is None:
        lm = english.language_model(model, corpus)
        own = f"the n-gram of the {model.default_lm} of the model's training transcripts"
        general = "CMU Sphinx's trigram of general English"
        log.info("The language model is %s.", lm or (general if model.default_lm == ENGLISH else own))
    return Recognizer(model, lm, search, cache=run.cache, encoding=run.settings.encoding)

"""`references=`: speech of other speakers, as a bank, as parallel sentences, or to train a model on."""

import logging
from pathlib import Path

import kaldiio
from filelock import FileLock

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.bank import Bank, source_of
from ssa.adaptation.chains import named_chain, needs_references, uses_bank
from ssa.adaptation.context import Context
from ssa.adaptation.methods.generate import generated_speech
from ssa.api import corpora, models
from ssa.api.job import Job
from ssa.api.pronunciations import training_lexicon
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.settings.commands import Adapt
from ssa.storage.cache import Cached
from ssa.storage.files import atomic, distinct_stems, file_name, write_lines
from ssa.text.orthography.words import Tokenizer

log = logging.getLogger(__name__)


def corpus(job: Job[Adapt], adapting: Corpus, testing: Corpus | None) -> Corpus | None:
    """The references, without the speakers to adapt to (unless they are named) and without any test recording."""
    settings = job.settings
    if settings.references is None:
        return None
    found = corpora.other_corpus(job, settings.references, training=True, speakers=settings.reference_speakers)
    tested = {(u.audio and u.audio.resolve(), u.start) for u in (testing.utterances if testing else ())}
    adapting_audio = {u.audio.resolve() for u in adapting.utterances if u.audio}
    targets = (
        set()
        if settings.reference_speakers
        else {u.speaker for u in found.utterances if u.audio and u.audio.resolve() in adapting_audio}
    )
    tokenize = Tokenizer()
    unseen = {tuple(tokenize(u.text or "")) for u in testing.utterances} if testing and settings.unseen_text else set()
    kept = [
        u
        for u in found.utterances
        if u.speaker not in targets
        and (u.audio and u.audio.resolve(), u.start) not in tested
        and tuple(tokenize(u.text or "")) not in unseen
    ]
    if not kept:
        raise InputError(
            f"references={settings.references} holds only the speech to adapt or test on. Give other "
            "speakers, or choose with speakers=."
        )
    log.info("The references are %d utterances of %d speaker(s).", len(kept), len({u.speaker for u in kept}))
    return found.only(kept)


def model(job: Job[Adapt], references: Corpus) -> Model:
    log.info("There is no model=, so one is trained on the references, and saved with the profiles as model/.")
    speech = corpora.training_speech(job, references)
    made = models.trained(
        job, speech, training_lexicon(job.settings, references), job.settings.recipe, job.settings.seed
    )
    job.result.files["model"] = made.save
    return made


def _bank(job: Job[Adapt], model: Model, speech: Speech | None) -> Bank:
    """In `bank=`, or else in the cache."""
    mixtures, folder = job.settings.generate.mixtures, Path(job.settings.bank or "")
    if speech is None:
        return Bank.load(folder, model)
    if not job.settings.bank:
        cached = Cached(job.cache, "banks", model.fingerprint, speech.identity(), mixtures)
        return Bank.from_stored(cached.get(lambda: Bank.build(model, speech, mixtures).stored()), model)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"):
        if not (folder / "bank.json").exists():
            Bank.build(model, speech, mixtures).save(folder)
            log.info("The bank of the reference speakers is saved in %s.", folder)
    if (bank := Bank.load(folder, model)).source != source_of(speech, mixtures):
        raise InputError(
            f"The bank in {folder} was built from other references or generate.mixtures=. "
            "Leave references= out, or choose another bank=."
        )
    return bank


def context(job: Job[Adapt], model: Model, references: Corpus | None) -> Context:
    settings = job.settings
    if references is None and settings.bank is None:
        return Context(model, settings)
    if settings.method != "auto" and not needs_references(named_chain(settings)):
        if settings.model:
            events.caution("references", f"method={settings.method} makes no use of them.")
        return Context(model, settings)
    speech = corpora.features(job, references, model) if references else None
    bank = _bank(job, model, speech) if uses_bank(model, settings) else None
    return Context(model, settings, given_bank=bank, given_references=speech)


def export(folder: Path, context: Context) -> None:
    """Each speaker's generated features as a Kaldi archive, with their transcripts."""
    stems = distinct_stems(map(file_name, context.generated))
    for name, (transform, chosen) in context.generated.items():
        stem, texts = folder / stems[file_name(name)], []
        with atomic(stem.with_suffix(".ark")) as scratch, scratch.open("wb") as file:
            for utterance, text, _, features, _ in generated_speech(context, transform, chosen):
                kaldiio.save_ark(file, {utterance: features.cpu().numpy()})
                texts.append(f"{utterance} {text}")
        write_lines(stem.with_suffix(".text"), texts)

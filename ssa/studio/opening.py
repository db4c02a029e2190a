"""Opening a session on `data=`, with all that was recorded and corrected there before."""

import logging
from functools import cache
from pathlib import Path

from ssa.acoustic.model import Model
from ssa.api import cached_labels, corpora, models
from ssa.api.job import Job
from ssa.corpus.layouts.paths import as_id, is_audio, walk
from ssa.corpus.reading import is_plain_folder
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.recognition.recognizer import Recognizer
from ssa.selection.script import read_pool
from ssa.settings.commands import Studio
from ssa.studio.correcting import Correcting
from ssa.studio.drafts import Drafts
from ssa.studio.enrolment import Enrolment
from ssa.studio.reading import Reading
from ssa.studio.session import Session
from ssa.studio.store import Store, is_clip

log = logging.getLogger(__name__)


def find_store(settings: Studio) -> Store:
    if not settings.data:
        raise InputError("The studio needs data=, the folder for the speaker's recordings. It may be a new one.")
    if not (data := Path(settings.data).expanduser()).exists():
        if not settings.pool or data.suffix:
            raise InputError(f"{data} does not exist. Give data= some recordings, or a new folder and pool= sentences.")
        read_pool(Path(settings.pool).expanduser(), settings.encoding)  # so that a slip leaves no folder behind
        data.mkdir(parents=True)
    return Store(data, in_place=is_plain_folder(data))


def _has_audio(folder: Path) -> bool:
    return folder.is_dir() and any(map(is_audio, walk(folder)))


def _corpus(job: Job[Studio], store: Store) -> Corpus:
    """Without the clips, for which the table of corrections stands."""
    settings = job.settings
    data = Path(settings.data).expanduser()
    is_empty = store.corpus == data and not _has_audio(data)
    corpus = (
        Corpus(data, ()) if is_empty else corpora.other_corpus(job, str(data), part=settings.part, tiers=settings.tiers)
    )
    utterances = list(corpus.utterances)
    if store.corpus != data:
        log.info("New recordings cannot be added to %s, so they go to %s, a corpus of its own.", data, store.corpus)
        utterances += corpora.other_corpus(job, str(store.corpus)).utterances if _has_audio(store.corpus) else ()
    wanted = settings.speakers and {settings.speakers, *settings.speakers.split("+")}
    return corpus.only(u for u in utterances if not is_clip(u) and (not wanted or u.speaker in wanted))


def _reader(settings: Studio, corpus: Corpus) -> str:
    """The speaker at the microphone."""
    names = list(corpus.speakers) or [as_id(settings.speakers or corpus.path.absolute().name)]
    if settings.pool and len(names) > 1:
        raise InputError(f"{corpus.path} has several speakers. Say who will read, as in speakers={names[0]}.")
    return names[0]


def _speech(job: Job[Studio], corpus: Corpus, model: Model) -> Speech:
    return corpora.speech(job, corpus, model) if corpus.utterances else Speech.empty(model.features, job.device)


def open_session(job: Job[Studio], store: Store, profiles: Path) -> Session:
    settings = job.settings
    corpus = _corpus(job, store)
    if not settings.pool and all(utterance.has_text for utterance in corpus.utterances):
        raise InputError(f"{corpus.path} has no recordings to correct. Add some, or give pool= sentences to read.")
    pool = read_pool(Path(settings.pool).expanduser(), settings.encoding) if settings.pool else []
    reader, model = _reader(settings, corpus), models.model(job, corpus)
    speech = _speech(job, corpus, model)

    @cache
    def recognizer() -> Recognizer:
        return models.recognizer(job, model, settings.lm, corpus)

    options = {"adaptation": settings, "seed": settings.seed, "cache": job.cache}
    enrolments = {
        name: Enrolment(model, pool if name == reader else (), name, **options)  # type: ignore[arg-type]
        for name in dict.fromkeys([reader, *speech.speakers])
    }
    session = Session(store, enrolments, recognizer, profiles)
    for name, enrolment in enrolments.items():
        transcribed = speech.only(u for u in speech.utterances if u.has_text and u.speaker == name)
        if pool:
            enrolment.warm_up()
            session.reading = Reading(enrolment, store, transcribed)
        else:
            enrolment.add_speech(transcribed, "earlier", shows_errors=False)
    if (untranscribed := speech.only(u for u in speech.utterances if not u.has_text).without_text()).utterances:
        drafts = Drafts(
            recognizer(),
            untranscribed,
            cached_labels.decoded(job.cache, recognizer().decoder, untranscribed).hypotheses,
        )
        session.correcting = Correcting(drafts, store, untranscribed)
    return session

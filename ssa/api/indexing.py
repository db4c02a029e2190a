"""`System.index`: recognise those recordings of an archive that its index lacks."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from ssa import events, sharing
from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profiles, identity_of
from ssa.api import corpora, models
from ssa.api.conversations import known_people
from ssa.api.job import Job
from ssa.api.keys import given
from ssa.api.speaker_batches import Batch, Speakers, batches, seconds_of
from ssa.corpus.audio import AudioError, duration
from ssa.corpus.utterances import Corpus, Utterance
from ssa.diarization.turns import with_turns
from ssa.errors import InputError
from ssa.keywords.index import Index, Piece, Recording
from ssa.keywords.index_folder import IndexFolder, as_stored, from_stored, is_index
from ssa.keywords.indexing import indexed
from ssa.recognition.recognizer import Recognizer
from ssa.settings.commands import Find
from ssa.storage.cache import Cached
from ssa.storage.files import digest, file_digest
from ssa.transcript.cutting import runs_of

_PART = 600.0  # seconds of speech after which what has been indexed is stored
log = logging.getLogger(__name__)


def recognizer_of(job: Job[Find], model: Model, corpus: Corpus) -> Recognizer:
    if (recognizer := models.recognizer(job, model, job.settings.lm, corpus)).decoder.unit != "word":
        raise InputError(f"An index holds words, and lm={job.settings.lm} recognises none. Leave out lm=.")
    return recognizer


def _by_recording(corpus: Corpus) -> dict[str, list[Utterance]]:
    grouped = defaultdict(list)
    for utterance in (utterance for utterance in corpus.utterances if utterance.audio):
        grouped[utterance.recording_id].append(utterance)
    return grouped


def _described(corpus: Corpus, stored: Mapping[str, Recording]) -> Iterator[tuple[str, Recording]]:
    """Each recording as it is now, without pieces. A file that is untouched since it was `stored` is not read."""
    for name, utterances in _by_recording(corpus).items():
        audio, layout = (
            utterances[0].file.absolute(),
            digest([(u.speaker, u.start, u.end, u.channel) for u in utterances]),
        )
        try:
            status = audio.stat()
            stamp = digest(status.st_size, status.st_mtime_ns, status.st_ctime_ns)
            if name in stored and stored[name].stamp == stamp:
                yield name, stored[name]._replace(audio=audio, layout=layout, pieces=())
            else:
                yield name, Recording(audio, duration(audio), stamp, file_digest(audio), layout)
        except AudioError as error:
            events.set_aside(name, str(error))
        except OSError as error:
            events.set_aside(name, f"{audio} cannot be read ({error.strerror}). Check the path and its permissions.")


def _in_parts(seconds: Mapping[str, float]) -> list[list[str]]:
    return runs_of(seconds, lambda names, _: sum(map(seconds.__getitem__, names)) < _PART)


def _folder(job: Job[Find], model: Model, corpus: Corpus, profiles: Profiles) -> IndexFolder | None:
    """That of `index=`, or one in the cache for this archive and this way of recognising it."""
    keys = job.settings
    if keys.index:
        return IndexFolder(Path(keys.index).expanduser(), model.fingerprint, model.features.frame_shift)
    if not (cache := corpora.cache_for(job, corpus)):
        return None
    texts = models.versions(*keys.lm if isinstance(keys.lm, list) else [keys.lm]), sorted(model.language_models.items())
    how = model.fingerprint, model.lexicon.as_bytes, texts, keys.search, identity_of(profiles)
    return IndexFolder(
        cache / "indexes" / digest(str(corpus.path.resolve()), how), model.fingerprint, model.features.frame_shift
    )


def _recognized(
    job: Job[Find], model: Model, turns: Corpus, new: Mapping[str, Recording], profiles: Profiles
) -> Iterator[dict[str, Recording]]:
    """Some whole recordings at a time. Processes that share the work hand them over in the cache."""
    recognizer, recordings = recognizer_of(job, model, turns), _by_recording(turns)
    parts = _in_parts({name: sum(map(seconds_of, own)) for name, own in recordings.items()})
    work = [batches(utterance for name in names for utterance in recordings[name]) for names in parts]
    speakers = Speakers(job, turns, recognizer, profiles, [batch for part in work for batch in part])

    def with_pieces(usable: list[Batch]) -> dict[str, Recording]:
        found = defaultdict[str, list[Piece]](list)
        for batch in usable:
            for piece in indexed(recognizer, speakers.speech(batch), speakers.profiles(batch[0].speaker)):
                found[piece.recording].append(piece)
        return {name: new[name]._replace(pieces=(*sorted(own, key=lambda p: p.start),)) for name, own in found.items()}

    def of_part(part: list[Batch]) -> dict[str, Recording]:
        heard = {batch: own.identity(text=False) for batch in part if (own := speakers.speech(batch)).utterances}
        key = [(speakers.identity(batch[0].speaker), identity) for batch, identity in heard.items()]
        if not is_shared:
            return with_pieces(list(heard))
        files = [new[utterance.recording_id] for batch in heard for utterance in batch]
        cached = Cached(job.cache, "labels", recognizer.decoder.identity, key, files, "index")
        return dict(from_stored(cached.get(lambda: as_stored(with_pieces(list(heard))))))

    is_shared = sharing.is_shared()
    return sharing.in_turn(of_part, work, "Indexing")


def _added(
    job: Job[Find], model: Model, new: Mapping[str, Recording], profiles: Profiles
) -> Iterator[dict[str, Recording]]:
    """All the speech in them, also where an ELAN file or a TextGrid marks none."""
    keys = job.settings
    whole = corpora.other_corpus(job, keys.data, part=keys.part, tiers=keys.tiers, untranscribed=True)
    chosen = whole.only(u for u in whole.utterances if u.recording_id in new)
    turns = with_turns(chosen, None, known_people(model, profiles), corpora.cache_for(job, whole))
    yield {name: new[name] for name in new.keys() - {utterance.recording_id for utterance in turns.utterances}}
    yield from _recognized(job, model, turns, new, profiles) if turns.utterances else ()


def _kept(
    described: Mapping[str, Recording], stored: Mapping[str, Recording], folder: IndexFolder | None
) -> dict[str, Recording]:
    """Those that need not be recognised again. The index is told of any that have moved."""
    alike = (name for name, own in described.items() if name in stored and own.is_like(stored[name]))
    kept = {name: described[name]._replace(pieces=stored[name].pieces) for name in alike}
    moved = {name: own.duration for name, own in kept.items() if own.audio != stored[name].audio}
    if folder:
        with suppress(OSError):  # the index may be another user's
            for names in _in_parts(moved):
                folder.add({name: kept[name] for name in names})
    return kept


def _of_recordings(job: Job[Find]) -> tuple[Model, Index]:
    keys = job.settings
    corpus = corpora.other_corpus(job, keys.data, part=keys.part, tiers=keys.tiers)
    profiles = models.profiles(keys.profiles, model := models.model(job, corpus))
    stored = folder.read().recordings if (folder := _folder(job, model, corpus, profiles)) else {}
    described = dict(_described(corpus, stored))
    folder = None if sharing.worker().number else folder  # which the first process alone writes to
    recordings = _kept(described, stored, folder)
    new = {name: own for name, own in described.items() if name not in recordings}
    log.info("%d recording(s) are in the index already, and %d are to be added.", len(recordings), len(new))
    for part in filter(None, _added(job, model, new, profiles) if new else ()):
        recordings |= part
        if folder:
            folder.add(part)
    if not recordings:
        raise InputError(f"None of the audio of {corpus.path} can be used. Mend the problems listed with it.")
    job.result.metrics["newly_indexed"] = len(recordings.keys() & new)
    return model, Index(model.fingerprint, model.features.frame_shift, dict(sorted(recordings.items())))


def index(job: Job[Find]) -> tuple[Model, Index]:
    """Of what `data=` names, which may be an index itself."""
    keys = job.settings
    if not (data := keys.data or keys.index):
        raise InputError("There is nothing to search. Give data= the recordings, or the folder of their index.")
    if not (isinstance(found := given(data), Index) or (found is None and is_index(Path(data).expanduser()))):
        if not keys.data:
            raise InputError(f"index={keys.index} holds no index yet. Give data= the recordings to make it of.")
        return _of_recordings(job)
    if keys.data and keys.index:
        raise InputError(f"data={data} is an index already, so index= has no use. Leave it out.")
    model = models.model(job, Corpus(Path(data), ()))
    found = found or IndexFolder(Path(data).expanduser(), model.fingerprint, model.features.frame_shift).read()
    if found.model != model.fingerprint:
        raise InputError("This index was made with another model. Search it with the system that made it.")
    return model, found

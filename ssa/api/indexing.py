"""`System.index`: recognise those recordings of an archive that its index lacks."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from weakref import WeakKeyDictionary

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profile, Profiles
from ssa.api import corpora, models
from ssa.api.conversations import batches, known_people, seconds_of, usable_profiles
from ssa.api.job import Job
from ssa.api.keys import given
from ssa.corpus.audio import AudioError, duration
from ssa.corpus.utterances import Corpus, Utterance, by_speaker
from ssa.diarization.turns import with_turns
from ssa.errors import InputError
from ssa.keywords.index import Index, Piece, Recording
from ssa.keywords.index_folder import IndexFolder, is_index
from ssa.keywords.indexing import indexed
from ssa.recognition.recognizer import Recognizer
from ssa.settings.commands import Find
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


def _described(utterances: Sequence[Utterance], known: Recording | None) -> Recording:
    """With the pieces that are `known`, if they still hold. A file that is untouched is not read."""
    status = (audio := utterances[0].file.absolute()).stat()
    stamp = digest(status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    layout = digest([(u.speaker, u.start, u.end, u.channel) for u in utterances])
    contents = known.contents if known and known.stamp == stamp else file_digest(audio)
    if known and (known.contents, known.layout) == (contents, layout):
        return known._replace(audio=audio)
    return Recording(audio, duration(audio), stamp, contents, layout)


def _folder(job: Job[Find], model: Model, corpus: Corpus, profiles: Profiles) -> IndexFolder | None:
    """That of `index=`, or one in the cache for this archive and this way of recognising it."""
    keys = job.settings
    if keys.index:
        return IndexFolder(Path(keys.index).expanduser(), model.fingerprint, model.features.frame_shift)
    if not (cache := corpora.cache_for(job, corpus)):
        return None
    changes = [value.cpu().numpy().tobytes() for own in profiles.values() for value in own.changes.values()]
    texts = models.versions(*keys.lm if isinstance(keys.lm, list) else [keys.lm]), model.language_models
    name = digest(str(corpus.path.resolve()), model.fingerprint, model.lexicon.as_bytes, texts, keys.search, *changes)
    return IndexFolder(cache / "indexes" / name, model.fingerprint, model.features.frame_shift)


def _recognized(job: Job[Find], model: Model, turns: Corpus, profiles: Profiles) -> Iterator[dict[str, list[Piece]]]:
    """Some whole recordings at a time. A speaker without a profile gets one from the first speech that they have."""
    recognizer, source = recognizer_of(job, model, turns), corpora.no_speech_yet(job, turns, model)
    known, recordings = dict[str, Profile](usable_profiles(turns, profiles)), _by_recording(turns)
    lengths = {name: sum(map(seconds_of, own)) for name, own in recordings.items()}
    for names in events.track(
        runs_of(recordings, lambda run, _: sum(map(lengths.__getitem__, run)) < _PART), "Indexing"
    ):
        found = defaultdict[str, list[Piece]](list)
        for speaker, own in by_speaker(utterance for name in names for utterance in recordings[name]).items():
            for batch in batches(own):
                if not (speech := replace(source.of(batch), reduced=WeakKeyDictionary()).without_text()).utterances:
                    continue
                if speaker not in known:
                    corpora.warn_of_narrow_band(speech, model)
                    known |= recognizer.self_adapted(speech)
                for piece in indexed(recognizer, speech, {speaker: known[speaker]} if speaker in known else {}):
                    found[piece.recording].append(piece)
        yield {name: sorted(pieces, key=lambda piece: piece.start) for name, pieces in found.items()}


def _added(
    job: Job[Find], model: Model, new: Mapping[str, Recording], profiles: Profiles
) -> Iterator[dict[str, Recording]]:
    """All the speech in them, also where an ELAN file or a TextGrid marks none."""
    keys = job.settings
    whole = corpora.other_corpus(job, keys.data, part=keys.part, tiers=keys.tiers, untranscribed=True)
    chosen = whole.only(u for u in whole.utterances if u.recording_id in new)
    turns = with_turns(chosen, None, known_people(model, profiles))
    yield {name: new[name] for name in new.keys() - {utterance.recording_id for utterance in turns.utterances}}
    for found in _recognized(job, model, turns, profiles) if turns.utterances else ():
        yield {name: new[name]._replace(pieces=tuple(pieces)) for name, pieces in found.items()}


def _of_recordings(job: Job[Find]) -> tuple[Model, Index]:
    keys = job.settings
    corpus = corpora.other_corpus(job, keys.data, part=keys.part, tiers=keys.tiers)
    profiles = models.profiles(keys.profiles, model := models.model(job, corpus))
    folder, recordings = _folder(job, model, corpus, profiles), dict[str, Recording]()
    stored = folder.read().recordings if folder else {}
    for name, utterances in _by_recording(corpus).items():
        try:
            recordings[name] = _described(utterances, stored.get(name))
        except (OSError, AudioError) as error:
            events.set_aside(name, str(error))
    new = {name: own for name, own in recordings.items() if name not in stored or own[3:5] != stored[name][3:5]}
    recordings = {name: own for name, own in recordings.items() if name not in new}
    log.info("%d recording(s) are in the index already, and %d are to be added.", len(recordings), len(new))
    for part in filter(None, _added(job, model, new, profiles) if new else ()):
        recordings |= part
        if folder:
            folder.add(part)
    if not recordings:
        raise InputError(f"None of the audio of {corpus.path} can be used. Mend the problems listed with it.")
    job.result.metrics |= {
        "newly_indexed": len(recordings.keys() & new),
        "index_megabytes": (folder.size if folder else 0) / 1e6,
    }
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

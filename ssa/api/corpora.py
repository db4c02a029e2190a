"""The speech that a key names: a path, a built-in corpus, a `Corpus`, samples with their rate, or a list of paths."""

import logging
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from ssa import events
from ssa.acoustic.model import Model
from ssa.api.job import Job
from ssa.api.keys import Given, given
from ssa.corpus.audio import AUDIO_SUFFIXES
from ssa.corpus.built_in import resolve
from ssa.corpus.corrections import read_corrections
from ssa.corpus.corrections.entries import Correction, by_utterance
from ssa.corpus.corrections.store.database import database_of
from ssa.corpus.corrections.store.reading import read_store, with_confirmed_turns
from ssa.corpus.reading import read_corpus
from ssa.corpus.utterances import Corpus, Utterance
from ssa.diarization.gaps import with_speech_of_gaps
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.settings.commands import Adapt, Command, CorpusCommand, Select, Train

SAMPLES = "samples"  # the recording, and the speaker, of audio that is given as an array

log = logging.getLogger(__name__)


def are_samples(audio: object) -> bool:
    return isinstance(audio, tuple) and len(audio) == 2 and not isinstance(audio[0], str | Path | Corpus)


def is_one_recording(audio: object) -> bool:
    is_file = isinstance(audio, str | Path) and not Path(audio).expanduser().is_dir()
    return are_samples(audio) or (is_file and str(audio).lower().endswith(AUDIO_SUFFIXES))


def _of_samples(job: Job[Command], array: Any, rate: Any) -> Corpus:
    """They go through a file, so that they are read as any recording is. The longer axis is time."""
    samples = np.asarray(array.detach().cpu() if hasattr(array, "detach") else array)
    if (
        samples.dtype.kind not in "if"
        or samples.ndim not in (1, 2)
        or not isinstance(rate, int | np.integer)
        or rate < 1
    ):
        raise InputError("Samples are given as (array, rate): numbers in one or two dimensions, and the rate in Hz.")
    if samples.dtype.kind == "i":  # a list of Python's integers holds 16-bit samples too
        samples = samples / 2.0 ** (15 if samples.itemsize == 8 else 8 * samples.itemsize - 1)
    path = Path(job.cleanup.enter_context(tempfile.TemporaryDirectory()), f"{SAMPLES}.wav")
    by_time = samples.T if len(samples) < samples.shape[-1] else samples
    soundfile.write(path, by_time.astype(np.float32), rate, "FLOAT")
    return Corpus(Path(SAMPLES), (Utterance(SAMPLES, SAMPLES, path),))


def _joined(parts: list[Corpus]) -> Corpus:
    utterances = [utterance for part in parts for utterance in part.utterances]
    for name, count in Counter(utterance.id for utterance in utterances).most_common(1):
        if count > 1:
            raise InputError(f"Two of the recordings are named {name}. Give the folder that holds both, or rename one.")
    return parts[0].only(utterances)


def _read(job: Job[Command], data: str, **how: Any) -> Corpus:
    if (value := given(data)) is None:
        partner = getattr(job.settings, "partner", None) or []  # whose output may lie beside the audio
        partners = [Path(path) for path in map(str, partner if isinstance(partner, list) else [partner])]
        return read_corpus(resolve(data, job.cache), encoding=job.settings.encoding, partners=partners, **how)
    if isinstance(value, Corpus):
        return value
    if are_samples(value):
        return _of_samples(job, *value)
    if isinstance(value, list | tuple) and value and all(isinstance(part, str | Path | Corpus) for part in value):
        return _joined([_read(job, Given(p) if isinstance(p, Corpus) else str(p), **how) for p in value])
    raise InputError(f"{data} is no speech. Give a path, a list of paths, a Corpus, or samples as (array, rate).")


def other_corpus(
    job: Job[Command],
    data: str,
    *,
    part: str | None = None,
    training: bool = False,
    speakers: str | None = None,
    tiers: str | None = None,
    untranscribed: bool = False,
) -> Corpus:
    """With `untranscribed`, it also has the speech that a TextGrid or an ELAN file leaves without a transcript."""
    corpus = _read(job, data, part=part, training=training, tiers=tiers, untranscribed=untranscribed)
    if any(utterance.is_gap for utterance in corpus.utterances):
        corpus = with_speech_of_gaps(corpus)
    if corpus.synthetic and not job.result.metrics.get("synthetic"):
        job.result.metrics["synthetic"] = True
        log.info("The speech of %s is synthetic: its figures say nothing of accuracy on people.", data)
    if speakers is None:
        return corpus
    known = corpus.speakers
    wanted = [speakers] if speakers in known else speakers.split("+")
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(f"{corpus.path} has no speaker {unknown[0]}. Choose from {', '.join(list(known)[:20])}.")
    return corpus.only(utterance for name in dict.fromkeys(wanted) for utterance in known[name])


def _studio_store(keys: CorpusCommand, corpus: Corpus) -> Path | None:
    """A `Corpus` that is given has just the utterances that its caller chose, and may leave some out for a test."""
    return database_of(corpus.path) if given(keys.data) is None else None


def corpus(job: Job[CorpusCommand], *, training: bool = False, untranscribed: bool = False) -> Corpus:
    """That of `data=`. It has what is `untranscribed` too if `corrections=` may lie there, or that is learned from."""
    keys = job.settings
    if isinstance(keys, Train | Adapt | Select):
        is_learned_from = not isinstance(keys, Select) and keys.supervision == "auto" and not isinstance(keys.test, int)
        untranscribed |= bool(keys.corrections) or is_learned_from
    how: dict[str, Any] = {"part": keys.part, "speakers": keys.speakers, "tiers": keys.tiers}
    found = other_corpus(job, keys.data, training=training, untranscribed=untranscribed, **how)
    takes_transcripts = isinstance(keys, Train | Adapt) and keys.supervision == "transcripts"
    return with_confirmed_turns(found, store) if takes_transcripts and (store := _studio_store(keys, found)) else found


def training_speech(job: Job[Train | Adapt | Select], corpus: Corpus) -> Speech:
    encoder = given(job.settings.encoder) or job.settings.encoder
    return Speech.load(corpus, job.settings.features, job.cache, encoder=encoder, device=job.device)


def cache_for(job: Job[CorpusCommand], corpus: Corpus) -> Path | None:
    """Samples leave nothing in the cache."""
    return None if corpus.path == Path(SAMPLES) else job.cache


def no_speech_yet(job: Job[CorpusCommand], corpus: Corpus, model: Model) -> Speech:
    """From which to get the model's features. A system keeps its encoder loaded."""
    cache, module = cache_for(job, corpus), given(job.settings.encoder)
    reduction = None if getattr(job.settings, "cache_layers", True) else model.front_end.reduction
    return job.remembered(
        f"encoder {model.features.encoder}",
        (model.features, cache, job.device, module, reduction and reduction.identity),
        lambda: Speech.empty(model.features, job.device, cache, module, reduction),
    )


def features(job: Job[CorpusCommand], corpus: Corpus, model: Model) -> Speech:
    return no_speech_yet(job, corpus, model).of_corpus(corpus)


def warn_of_narrow_band(loaded: Speech, model: Model) -> None:
    for name, speaker_speech in loaded.speakers.items() if not model.provenance["narrow_band"] else ():
        narrow = sum(utterance.id in loaded.narrow_band for utterance in speaker_speech.utterances)
        if 2 * narrow >= len(speaker_speech.utterances):
            events.caution(
                name,
                f"{narrow} recording(s) are narrow-band (nothing above 4 kHz) but the model is wide-band, which costs "
                "accuracy; upsampling does not help. Train a model with features.sample_rate=8000, or adapt this one.",
            )


def speech(job: Job[CorpusCommand], corpus: Corpus, model: Model) -> Speech:
    """To be recognised or aligned."""
    warn_of_narrow_band(loaded := features(job, corpus, model), model)
    return loaded


def corrections(job: Job[Train | Adapt | Select], corpus: Corpus) -> dict[str, list[Correction]]:
    """By utterance id. Without `corrections=`, those that were made in the studio."""
    if not (settings := job.settings).corrections:
        is_wanted = isinstance(settings, Select) or settings.supervision == "auto"
        store = _studio_store(settings, corpus) if is_wanted else None
        return by_utterance(read_store(store, corpus.utterances), corpus.utterances) if store else {}
    if not isinstance(settings, Select) and settings.supervision != "auto":
        raise InputError(f"supervision={settings.supervision} would not use corrections=. Leave one of them out.")
    if not (found := read_corrections(settings.corrections, settings.encoding, corpus.utterances)):
        reason = "no stretch has been corrected. Fill in the text column or tier; type * where the draft is right."
        events.caution(str(settings.corrections), reason)
    return by_utterance(found, corpus.utterances)

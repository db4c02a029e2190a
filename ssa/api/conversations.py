"""`System.transcribe`: find who speaks when, recognise, adapt to each speaker, and recognise again."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from weakref import WeakKeyDictionary

from torch import Tensor

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profile, Profiles
from ssa.api import corpora, hypotheses, models, recognition, transcripts
from ssa.api.job import Job
from ssa.corpus.audio import AudioError, duration
from ssa.corpus.utterances import Corpus, Utterance
from ssa.diarization.turns import with_turns
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.recognition.recognizer import Recognizer
from ssa.reports.transcript_page import transcript_page
from ssa.search.results import Hypothesis, Token
from ssa.settings.commands import Transcribe
from ssa.storage.cache import Cached
from ssa.storage.files import digest
from ssa.storage.tensors import Stored
from ssa.transcript.formats.rttm import write_rttm
from ssa.transcript.formats.word_table import write_table
from ssa.transcript.transcript import Transcript

_AT_ONCE = 300.0  # seconds of one speaker that are in memory together, and that are adapted on
log = logging.getLogger(__name__)


def seconds_of(utterance: Utterance) -> float:
    try:
        return (utterance.end or duration(utterance.file)) - utterance.start
    except AudioError:  # it is reported when it is read
        return 0.0


def batches(utterances: Sequence[Utterance]) -> list[list[Utterance]]:
    """Of one speaker. Each has turns from all over their speech, so that the first can stand for all."""
    count = int(sum(map(seconds_of, utterances)) // _AT_ONCE) + 1
    return [list(utterances[first::count]) for first in range(min(count, len(utterances)))]


def known_people(model: Model, profiles: Profiles) -> dict[str, Tensor | None]:
    """With their voiceprints. The profiles of earlier releases have none."""
    own = {
        name: model.voices.get(name) if profile.voice is None else profile.voice for name, profile in profiles.items()
    }
    return {**model.voices, **own}


def usable_profiles(corpus: Corpus, given: Profiles) -> Profiles:
    """A lone profile serves a lone speaker, whatever their names."""
    speakers = list(corpus.speakers)
    if len(given) == len(speakers) == 1 and speakers[0] not in given:
        events.caution(speakers[0], f"has no profile of that name, so the only one, of {next(iter(given))}, is used.")
        return {speakers[0]: next(iter(given.values()))}
    if given and not given.keys() & {*speakers}:
        reason = f"none of the speakers is known to be {' or '.join(list(given)[:5])}, so no profile is used."
        events.caution("profiles", f"{reason} If one of them is, mark a few of their turns in ELAN or Praat.")
    return given


class _Speaker:
    """Recognises one speaker's batches. Each result is cached, so that a job that was interrupted can go on."""

    def __init__(self, name: str, recognizer: Recognizer, first: Speech, profile: Profile | None) -> None:
        self._name, self._recognizer, self._first, self._given = name, recognizer, first, profile
        if profile:
            tensors = [value.cpu().numpy().tobytes() for _, value in sorted(profile.changes.items())]
            self.identity = digest(*tensors, b"" if profile.mean is None else profile.mean.tobytes())
        else:
            self.identity = first.identity(text=False)

    @cached_property
    def _profiles(self) -> Profiles:
        return {self._name: self._given} if self._given else self._recognizer.self_adapted(self._first)

    def _stored(self, speech: Speech) -> Stored:
        return Stored({"said": self._recognizer.decode(speech, self._profiles)}, {})

    def recognized(self, speech: Speech, cached: Cached) -> dict[str, Hypothesis]:
        said = cached.get(lambda: self._stored(speech)).description["said"]
        return {name: Hypothesis(list(map(Token._make, tokens)), ended) for name, (tokens, ended) in said.items()}


def _recognized(job: Job[Transcribe], corpus: Corpus, recognizer: Recognizer, given: Profiles) -> dict[str, Hypothesis]:
    source, cache = corpora.no_speech_yet(job, corpus, recognizer.model), corpora.cache_for(job, corpus)
    profiles, identity, found = usable_profiles(corpus, given), recognizer.decoder.identity, dict[str, Hypothesis]()
    work = [(name, batch) for name, own in corpus.speakers.items() for batch in batches([u for u in own if u.audio])]
    latest, seconds = dict[str, _Speaker](), 0.0
    for name, batch in events.track(work, "Transcribing"):
        speech = replace(source.of(batch), reduced=WeakKeyDictionary()).without_text()
        if not speech.utterances:
            continue
        if name not in latest:
            corpora.warn_of_narrow_band(speech, recognizer.model)
            latest = {name: _Speaker(name, recognizer, speech, profiles.get(name))}
        cached = Cached(cache, "labels", identity, latest[name].identity, speech.identity(text=False))
        found |= latest[name].recognized(speech, cached)
        seconds += speech.seconds
    if corpus.utterances and not found:
        raise InputError(f"None of the audio of {corpus.path} can be used. Mend the problems listed with it.")
    job.result.metrics["speech_seconds"] = seconds
    return found


def _without_speech(whole: Corpus, divided: Corpus) -> dict[str, Transcript]:
    """They get their files too, which are empty."""
    heard = {utterance.recording_id for utterance in divided.utterances}
    silent = transcripts.by_recording((own, ()) for own in whole.utterances if own.recording_id not in heard)
    return {name: replace(transcript, is_draft=True) for name, transcript in silent.items()}


def transcribe(job: Job[Transcribe]) -> None:
    settings, result = job.settings, job.result
    suffixes, template = transcripts.named_formats(settings.formats), transcripts.template_of(settings)
    corpus = whole = corpora.corpus(job, untranscribed=True)
    model = models.model(job, whole)
    profiles, recognizer = models.profiles(settings.profiles, model), models.recognizer(job, model, settings.lm, whole)
    if settings.partner:
        log.info("With partner=, the speakers are those that the corpus gives.")
        found = recognition.voted(job, corpus, recognizer, corpora.speech(job, corpus, model), profiles)
    else:
        corpus = with_turns(whole, settings.num_speakers, known_people(model, profiles))
        found = _recognized(job, corpus, recognizer, profiles)
    hypotheses.add_transcripts(job, corpus.utterances, found, hypotheses.orthography_of(recognizer), template)
    result.transcripts = dict(sorted((result.transcripts | _without_speech(whole, corpus)).items()))
    if whole.path == Path(corpora.SAMPLES):  # whose file is gone after the job
        result.transcripts = {name: replace(own, audio=None) for name, own in result.transcripts.items()}
    everything = list(result.transcripts.values())
    transcripts.add_files(result, everything, ["txt", *suffixes])
    result.files["words.csv"] = lambda path: write_table(path, *everything)
    result.files["speakers.rttm"] = lambda path: write_rttm(path, *everything)
    speakers = {speaker for own in everything for speaker in own.speakers}
    counts = {"recordings": len(everything), "speakers": len(speakers), "words": sum(len(t.words) for t in everything)}
    result.add_counts("Transcribed", counts)
    title = result.labelled(f"Transcripts of {whole.path.absolute().name}")
    result.files["report.html"] = lambda path: transcript_page(path, title, everything)

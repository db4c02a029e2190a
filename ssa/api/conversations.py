"""`System.transcribe`: find who speaks when, recognise, adapt to each speaker, and recognise again."""

import logging
from dataclasses import replace
from pathlib import Path

from torch import Tensor

from ssa import sharing
from ssa.acoustic.model import Model
from ssa.adaptation.profiles import Profiles
from ssa.api import cached_labels, corpora, hypotheses, models, recognition, transcripts
from ssa.api.job import Job
from ssa.api.speaker_batches import Batch, Speakers, batches
from ssa.corpus.utterances import Corpus
from ssa.diarization.turns import with_turns
from ssa.errors import InputError
from ssa.recognition.recognizer import Recognizer
from ssa.reports.transcript_page import transcript_page
from ssa.search.results import Hypothesis
from ssa.settings.commands import Transcribe
from ssa.storage.cache import Cached
from ssa.transcript.formats.rttm import write_rttm
from ssa.transcript.formats.word_table import write_table
from ssa.transcript.transcript import Transcript

log = logging.getLogger(__name__)


def known_people(model: Model, profiles: Profiles) -> dict[str, Tensor | None]:
    """With their voiceprints. The profiles of earlier releases have none."""
    own = {
        name: model.voices.get(name) if profile.voice is None else profile.voice for name, profile in profiles.items()
    }
    return {**model.voices, **own}


def _recognized(job: Job[Transcribe], corpus: Corpus, recognizer: Recognizer, given: Profiles) -> dict[str, Hypothesis]:
    """Each batch's words are cached, so that a job that was interrupted can go on."""
    work, cache, identity = batches(corpus.utterances), corpora.cache_for(job, corpus), recognizer.decoder.identity
    speakers = Speakers(job, corpus, recognizer, given, work)

    def words_and_seconds(batch: Batch) -> tuple[dict[str, Hypothesis], float]:
        if not (speech := speakers.speech(batch)).utterances:
            return {}, 0.0
        name = batch[0].speaker
        cached = Cached(cache, "labels", identity, speakers.identity(name), speech.identity(text=False))
        return cached_labels.said(cached, lambda: recognizer.decode(speech, speakers.profiles(name))), speech.seconds

    done = list(sharing.in_turn(words_and_seconds, work, "Transcribing"))
    if not (found := {name: own for said, _ in done for name, own in said.items()}) and corpus.utterances:
        raise InputError(f"None of the audio of {corpus.path} can be used. Mend the problems listed with it.")
    job.result.metrics["speech_seconds"] = sum(seconds for _, seconds in done)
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
        corpus = with_turns(whole, settings.num_speakers, known_people(model, profiles), corpora.cache_for(job, whole))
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

"""`System.align`"""

from pathlib import Path

from ssa.api import corpora, models, transcripts
from ssa.api.job import Job
from ssa.api.segments import add_segments
from ssa.corpus.layouts.paths import as_id
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.recognition.alignment import AlignedUtterance, align_utterances
from ssa.reports.alignment_page import alignment_page
from ssa.reports.phones import phone_table
from ssa.search.alignment.with_gaps.faults import fault_counts, faults_of
from ssa.settings.commands import Align
from ssa.settings.features import FeatureSettings
from ssa.text.reading import read_text
from ssa.transcript.formats.nist import write_ctm
from ssa.transcript.formats.word_table import write_table
from ssa.transcript.transcript import Transcript
from ssa.transcript.words import Turn

Text = str | Path | Transcript


def _with_text(job: Job[Align], text: Text) -> Corpus:
    """One whole recording, whatever lies beside it."""
    corpus = corpora.corpus(job)
    if len({utterance.audio for utterance in corpus.utterances}) > 1:
        raise InputError(f"{corpus.path} has several recordings, and text= is of one. Put a text file beside each.")
    if isinstance(text, Path):
        text = read_text(text.expanduser(), job.settings.encoding)
    first, said = corpus.utterances[0], text.text if isinstance(text, Transcript) else text
    speaker = first.speaker if len(corpus.speakers) == 1 else as_id(first.file.stem)
    return corpus.only([Utterance(first.recording_id, speaker, first.audio, said, originals=first.originals)])


def _turn(part: AlignedUtterance, features: FeatureSettings) -> Turn:
    utterance, seconds = part.utterance, len(part.alignment.states) * features.frame_shift
    gaps = tuple(fault[:2] for fault in faults_of(part.alignment, utterance, features) if not fault.unsaid)
    return transcripts.turn_of(utterance, part.typed, utterance.end or utterance.start + seconds)._replace(gaps=gaps)


def align(job: Job[Align], text: Text | None = None) -> None:
    settings, result, formats = job.settings, job.result, transcripts.named_formats(job.settings.formats)
    corpus = corpora.corpus(job) if text is None else _with_text(job, text)
    model = models.model(job, corpus)
    aligned = align_utterances(model, corpora.speech(job, corpus, model), models.profiles(settings.profiles, model))
    if not (found := [part for part in aligned if part.segmentation.words]):
        raise InputError(f"Nothing in {corpus.path} could be aligned. Mend the problems listed.")

    turns = ((part.utterance, [_turn(part, model.features)]) for part in aligned)
    result.transcripts = transcripts.by_recording(turns)
    everything, timed = result.transcripts.values(), {part.utterance.recording_id for part in found}
    transcripts.add_files(result, (own for own in everything if own.recording in timed), ["TextGrid", *formats])
    result.files["words.csv"] = lambda path: write_table(path, *everything)
    result.files["words.ctm"] = lambda path: write_ctm(path, *everything, confidence=False)
    result.files["phones.ctm"] = lambda path: write_ctm(path, *everything, phones=True, confidence=False)
    result.files["phones.csv"] = lambda path: phone_table(found, model.orthography).write_csv(path)

    counts = {
        "utterances": len(found),
        "recordings": len(timed),
        "words": sum(len(p.segmentation.words) for p in found),
    }
    faults = fault_counts(part.alignment for part in aligned)
    segments = add_segments(result, found, model.features) if settings.segments else {}
    summary = result.add_counts("Aligned", counts | faults | segments)
    title = result.labelled(f"Alignment of {corpus.path.absolute().name}")
    result.files["report.html"] = lambda path: alignment_page(title, summary, aligned, model.features).save(path)

"""`ssa align`"""

from collections import defaultdict
from pathlib import Path

from ssa.corpus.audio import duration
from ssa.corpus.layouts.paths import as_id
from ssa.errors import InputError
from ssa.files import file_name
from ssa.recognition.alignment import align
from ssa.reports.tables import Table
from ssa.reports.timings import write_ctm, write_textgrid
from ssa.runs import inputs
from ssa.runs.run import Run
from ssa.settings.commands import Align

WRITES = ("textgrids", "words.ctm", "phones.ctm")


def _grid_name(recording: str, audio: Path) -> str:
    """Where the id comes from the audio's name, that name as it is spelled, so that Praat pairs the two."""
    if (speaker := recording.removesuffix(as_id(audio.stem))) == recording:
        return f"{file_name(recording)}.TextGrid"
    return f"{speaker and file_name(speaker)}{audio.stem}.TextGrid"


def main(settings: Align, run: Run) -> None:
    corpus = inputs.corpus(run, settings)
    model = inputs.model(run, settings, corpus)
    speech = inputs.speech(run, corpus, model)
    found = align(model, speech, inputs.profiles(settings.profiles, model))
    if not found:
        raise InputError(f"Nothing in {corpus.path} could be aligned. Mend the problems listed.")
    write_ctm(
        run.out / "words.ctm", speech.utterances, {name: segmentation.words for name, segmentation in found.items()}
    )
    write_ctm(
        run.out / "phones.ctm", speech.utterances, {name: segmentation.phones for name, segmentation in found.items()}
    )
    recordings = defaultdict(list)
    for utterance in (utterance for utterance in speech.utterances if utterance.id in found):
        recordings[utterance.recording_id].append((utterance, found[utterance.id]))
    for name, parts in run.track(list(recordings.items()), "Writing"):
        audio = parts[0][0].file
        write_textgrid(run.out / "textgrids" / _grid_name(name, audio), parts, duration(audio))
    counts = {
        "utterances": len(found),
        "recordings": len(recordings),
        "words": sum(len(segmentation.words) for segmentation in found.values()),
    }
    run.results(dict(counts))
    run.show(Table("Aligned", list(counts), [list(counts.values())]))

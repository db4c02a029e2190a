"""`ssa align`"""

from ssa.errors import InputError
from ssa.recognition.alignment import align_utterances
from ssa.reports.tables import Table
from ssa.runs import alignment_files, inputs, segments
from ssa.runs.alignment_report import alignment_page
from ssa.runs.run import Run
from ssa.search.alignment.with_gaps.faults import fault_counts
from ssa.settings.commands import Align

WRITES = (*alignment_files.WRITES, *segments.WRITES, "report.html")


def main(settings: Align, run: Run) -> None:
    formats = alignment_files.named_formats(settings.formats)
    corpus = inputs.corpus(run, settings)
    model = inputs.model(run, settings, corpus)
    speech = inputs.speech(run, corpus, model)
    aligned = align_utterances(model, speech, inputs.profiles(settings.profiles, model))
    if not (found := [part for part in aligned if part.segmentation.words]):
        raise InputError(f"Nothing in {corpus.path} could be aligned. Mend the problems listed.")
    alignment_files.write_alignments(run, aligned, model.features, formats)
    counts: dict[str, float] = {
        "utterances": len(found),
        "recordings": len({part.utterance.recording_id for part in found}),
        "words": sum(len(part.segmentation.words) for part in found),
        **fault_counts(part.alignment for part in aligned),
    }
    if settings.segments:
        counts |= segments.write_segments(run, found, model.features)
    summary = Table("Aligned", [name.replace("_", " ") for name in counts], [list(counts.values())])
    title = run.labelled(f"Alignment of {corpus.path.absolute().name}")
    alignment_page(title, summary, aligned, model.features).save(run.out / "report.html")
    run.results(counts)
    run.show(summary)

"""The person in a simulation, whose part the transcripts play."""

from collections import defaultdict
from collections.abc import Sequence

from ssa.acoustic.model import Model
from ssa.api.job import Job
from ssa.api.selection.corrections import add_stretches
from ssa.corpus.corrections.entries import Correction
from ssa.corpus.utterances import Corpus
from ssa.features.speech import Speech
from ssa.graphs.transcript import PAUSE
from ssa.reports.stretches import as_correction
from ssa.search.alignment.forced import BEAM, Aligner
from ssa.search.results import Token, frame_edges
from ssa.selection.phrases import Phrase
from ssa.selection.transcript import Corrections
from ssa.settings.commands import Select


def _timed_words(model: Model, speech: Speech) -> dict[str, list[Token]]:
    """Every word of each transcript that can be aligned."""
    aligner, timed = Aligner.for_speech(model, speech, max(BEAM, model.search_weights["word"].beam)), {}
    for batch in aligner.transcribed(speech).batches(model.front_end):
        for path in aligner.paths(batch, model.unadapted, model.transitions):
            times = frame_edges(path.utterance, model.features, path.boundaries)
            words = aligner.words[path.utterance.id]
            runs = ((path.slots[first, 2], first, end) for first, end in path.word_runs)
            timed[path.utterance.id] = [Token(words[n], times[a], times[b]) for n, a, b in runs if n != PAUSE]
    aligner.report_failures()
    return timed


def typed(model: Model, speech: Speech, chosen: Sequence[Phrase]) -> dict[str, list[Correction]]:
    """What a person would type: the words whose middle is in the stretch."""
    ids = {phrase.utterance.id for phrase in chosen}
    timed, done = _timed_words(model, speech.part(u for u in speech.utterances if u.id in ids)), defaultdict(list)
    for phrase in (phrase for phrase in chosen if phrase.utterance.id in timed):
        said = (t.text for t in timed[phrase.utterance.id] if phrase.start <= (t.start + t.end) / 2 < phrase.end)
        done[phrase.utterance.id].append(as_correction(phrase, set(), " ".join(said)))
    return done


def letters_in(text: str) -> int:
    return len(text.replace(" ", ""))


def letters_typed(done: Corrections) -> int:
    return sum(letters_in(entry.text) for own in done.values() for entry in own)


def add_work(job: Job[Select], corpus: Corpus, chosen: Sequence[Phrase], done: Corrections, people: int = 1) -> None:
    """What each of so many `people` has heard and typed."""
    sums = {
        "sentences": len(chosen),
        "seconds": sum(p.end - p.start for p in chosen),
        "letters_typed": letters_typed(done),
    }
    job.result.add_figures(**{name: value / people for name, value in sums.items()})
    add_stretches(job, corpus, chosen)

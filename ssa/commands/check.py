"""`ssa check`"""

from ssa import events
from ssa.acoustic.model import Model
from ssa.features.speech import Speech
from ssa.recognition.alignment import align_with_gaps
from ssa.reports.tables import Table
from ssa.runs import inputs
from ssa.runs.run import Run
from ssa.search.alignment.with_gaps.faults import fault_counts
from ssa.search.spoken_words import read_transcripts
from ssa.settings.commands import Check
from ssa.settings.training import Recipe, Stage
from ssa.storage.files import write_lines
from ssa.text.lexicon.pronunciations import Lexicon
from ssa.text.orthography.words import UNKNOWN
from ssa.training.diagnosis import TRAINING
from ssa.training.trainer import train

WRITES = ("missing_words.txt",)
_QUICK = Recipe(
    stages=[
        Stage(name="flat", algorithm="baum-welch", iterations=8, mixtures=1, minutes=15, shortest=True),
        Stage(name="quick", iterations=6, mixtures=2, minutes=45),
    ]
)


def _quick_model(speech: Speech, lexicon: Lexicon, run: Run) -> Model:
    """What training finds in single recordings is left for the alignment that follows, or it would be told twice."""
    with events.collected() as problems:
        model = train(speech, lexicon, _QUICK, seed=run.settings.seed, device=run.device)
    events.report(problem for problem in problems if problem.subject in (TRAINING, "lexicon"))
    return model


def main(settings: Check, run: Run) -> None:
    run.warnings_shown = 10
    corpus = inputs.corpus(run, settings, training=True)
    model = inputs.with_encoder(Model.load(settings.model, run.device), settings) if settings.model else None
    model = model and inputs.with_words(model, settings, corpus)
    lexicon = model.lexicon if model else inputs.training_lexicon(settings, corpus)
    words, covering = read_transcripts(corpus.utterances, lexicon)
    missing = sorted({word for said in words.values() for word in said} - lexicon.entries.keys() - {UNKNOWN})
    if missing := missing if lexicon.source == "file" else []:
        write_lines(
            run.out / "missing_words.txt",
            (f"{lexicon.display(w)} {' '.join(covering.phones_of([w]))}".strip() for w in missing),
        )
        events.caution(
            "lexicon",
            f"it lacks {len(missing)} word(s), such as {missing[0]!r}. Their guessed phones are in missing_words.txt.",
        )
    speech = inputs.speech(run, corpus, model) if model else Speech.load(corpus, cache=run.cache)
    narrow = len(speech.narrow_band)
    if not model and narrow > 0.1 * len(speech.utterances) and (speech.settings.sample_rate or 0) > 8000:
        cure = "Train with features.sample_rate=8000."
        events.caution(str(corpus.path), f"{narrow} recording(s) are narrow-band. {cure}")
    faults = fault_counts([])
    if covering.phones and any(utterance.id in words for utterance in speech.utterances):
        model = model or _quick_model(speech, covering, run)
        faults = fault_counts(align_with_gaps(model, speech).alignments.values())
    counts = {
        "utterances": len(corpus.utterances),
        "speakers": len(corpus.speakers),
        "minutes": speech.seconds / 60,
        "words": sum(map(len, words.values())),
        "missing_words": len(missing),
        **faults,
        "unusable": len(run.set_aside),
    }
    run.results(counts)
    run.show(Table("Corpus", [name.replace("_", " ") for name in counts], [list(counts.values())]))
    if run.set_aside:
        run.refusal = (
            f"{len(run.set_aside)} item(s) of {corpus.path} cannot be used; {run.out / 'problems.csv'} gives the cause "
            "and cure of each. Training and adaptation will run without them."
        )

"""`System.check`"""

from ssa import events
from ssa.api import corpora, models
from ssa.api.job import Job
from ssa.api.pronunciations import add_alphabet, training_lexicon
from ssa.api.proofreading import add_suspects
from ssa.api.quick_check import quick_check
from ssa.features.speech import Speech
from ssa.recognition.alignment import align_with_gaps
from ssa.search.alignment.with_gaps.faults import fault_counts
from ssa.search.spoken_words import read_transcripts
from ssa.settings.commands import Check
from ssa.text.orthography.words import UNKNOWN


def check(job: Job[Check]) -> None:
    settings = job.settings
    corpus = corpora.corpus(job, training=True)
    model = models.for_corpus(job, models.named_model(job, settings.model), corpus) if settings.model else None
    lexicon = model.lexicon if model else training_lexicon(settings, corpus)
    words, covering = read_transcripts(corpus.utterances, lexicon)
    missing = sorted({word for said in words.values() for word in said} - lexicon.entries.keys() - {UNKNOWN})
    if missing := missing if lexicon.source == "file" else []:
        job.result.add_lines(
            "missing_words.txt",
            (f"{lexicon.display(w)} {' '.join(covering.phones_of([w]))}".strip() for w in missing),
        )
        events.caution(
            "lexicon",
            f"it lacks {len(missing)} word(s), such as {missing[0][:60]!r}. Guesses at them are in missing_words.txt.",
        )
    speech = corpora.speech(job, corpus, model) if model else Speech.load(corpus, cache=job.cache)
    narrow = len(speech.narrow_band)
    if not model and narrow > 0.1 * len(speech.utterances) and (speech.settings.sample_rate or 0) > 8000:
        cure = "Train with features.sample_rate=8000."
        events.caution(str(corpus.path), f"{narrow} recording(s) are narrow-band. {cure}")
    faults = fault_counts([])
    if covering.phones and any(utterance.id in words for utterance in speech.utterances):
        if model:
            faults = fault_counts((aligned := align_with_gaps(model, speech)).alignments.values())
            faults |= add_suspects(job.result, model, aligned, corpus.path)
        else:
            faults = quick_check(job, speech, covering)
    counts = {
        "utterances": len(corpus.utterances),
        "speakers": len(corpus.speakers),
        "minutes": speech.seconds / 60,
        "words": sum(map(len, words.values())),
        "missing_words": len(missing),
        **faults,
        "unusable": len(job.set_aside),
    }
    job.result.add_counts("Corpus", counts)
    add_alphabet(job.result, lexicon, corpus)

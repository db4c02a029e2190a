"""`System.adapt`"""

import random
from dataclasses import replace
from functools import partial

from ssa import events
from ssa.acoustic.model import Model
from ssa.adaptation.chains import named_chain
from ssa.adaptation.profiles import Profiles
from ssa.adaptation.supervised import supervised
from ssa.api import cached_labels as cached_labels
from ssa.api import comparisons, corpora, models, partners
from ssa.api import hypotheses as hypotheses
from ssa.api.adaptation import references, unsupervised
from ssa.api.adaptation.profiles import add_profiles
from ssa.api.job import Job
from ssa.api.pronunciations import training_lexicon as training_lexicon
from ssa.api.pronunciations import with_words as with_words
from ssa.corpus.utterances import Corpus
from ssa.diarization.voiceprints import voiceprints
from ssa.errors import InputError
from ssa.features.speech import Speech as Speech
from ssa.recognition.recognizer import Recognizer as Recognizer
from ssa.reports.page import Page
from ssa.settings.commands import Adapt
from ssa.settings.commands import Command as Command
from ssa.supervision.labelling.corrections import with_corrections
from ssa.supervision.labelling.coverage import to_recognize, with_transcripts
from ssa.supervision.labelling.recognized import check_partners


def divide(job: Job[Adapt], corpus: Corpus) -> tuple[Corpus, Corpus | None]:
    """The speech to adapt on, and the speech to test on."""
    settings = job.settings
    held = settings.test if isinstance(settings.test, int) else 0
    adapting, testing = [], []
    for name, utterances in corpus.speakers.items():
        if settings.shuffle:
            random.Random(f"{settings.seed} {name}").shuffle(utterances)
        free = utterances[: max(0, len(utterances) - held)]
        if len(free) < (settings.utterances or 1):
            events.caution(
                name, f"has only {len(free)} utterance(s) to adapt on. Lower test= or utterances=, or add speech."
            )
        adapting += free[: settings.utterances]
        testing += utterances[len(free) :]
    if not adapting:
        raise InputError(f"test={held} leaves no speech of {corpus.path} to adapt on. Lower it.")
    if isinstance(settings.test, str) and settings.test != "same":
        return corpus.only(adapting), corpora.other_corpus(
            job, settings.test, speakers=settings.speakers, tiers=settings.tiers
        )
    return corpus.only(adapting), corpus.only(testing or adapting) if settings.test else None


def adapt(job: Job[Adapt]) -> tuple[Model, Profiles]:
    """The profiles, and the model that they belong to."""
    settings, result = job.settings, job.result
    if settings.export and "generate" not in named_chain(settings):
        raise InputError("export=true writes generated features. Add method=generate, or leave it out.")
    check_partners(settings, len(partners.names_in(settings.partner)))
    corpus = corpora.corpus(job)
    adapting, testing = divide(job, corpus)
    others = references.corpus(job, adapting, testing)
    base = references.model(job, others) if others and not settings.model else models.base_model(job)
    model = base if others and not settings.model else models.for_corpus(job, base, corpus)
    recorded = corpora.speech(job, adapting, model)
    speech = with_corrections(recorded, corpora.corrections(job, corpus))
    context = references.context(job, model, others)
    recognising = bool(to_recognize(speech, settings).utterances)
    recognizer = models.recognizer(job, model, settings.lm, corpus) if testing or recognising else None

    details = Page("")
    if recognizer and recognising:
        profiles = unsupervised.adapt(job, adapting, context, recognizer, speech, details)
    else:
        profiles = supervised(context, with_transcripts(speech, settings), settings.iterations)
    set_aside = set() if recognising else job.set_aside
    used = recorded.only(utterance for utterance in recorded.utterances if utterance.id not in set_aside)
    voices = voiceprints(used.utterances)
    profiles = {name: replace(profile, voice=voices.get(name)) for name, profile in profiles.items()}
    result.add_figures(sentences=len(used.utterances) / len(profiles), seconds=used.seconds / len(profiles))
    result.page.title = f"Adaptation by {settings.method}"
    result.tell(
        f"Adapted to {len(profiles)} speaker(s) of {corpus.path}, on {len(used.utterances)} utterance(s) and "
        f"{used.seconds:.0f} s of speech in all."
    )
    if unused := len(job.set_aside):
        result.page.text(f"{unused} item(s) were set aside. The table of problems gives the cause and cure of each.")
    if recognizer and testing:
        test = recorded if settings.test == "same" else corpora.speech(job, testing, model)
        comparisons.of_profiles(job, recognizer, testing.utterances, test, profiles)
    else:
        result.tell("To see whether adapting helps, hold some recordings out with test=5 or the like.")
    result.page.problems(result.problems)
    add_profiles(result, profiles)
    if settings.export:
        result.files["generated"] = partial(references.export, context=context)
    result.page.extend(details)
    return base, profiles

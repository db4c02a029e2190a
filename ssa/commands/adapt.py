"""`ssa adapt`"""

import logging
import random
import shlex

from ssa import events
from ssa.adaptation.chains import named_chain
from ssa.adaptation.supervised import supervised
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.reports.page import Page
from ssa.runs import caches, inputs, outputs, partners, references, unsupervised
from ssa.runs.profiles import save_profiles
from ssa.runs.run import Run
from ssa.settings.commands import Adapt
from ssa.supervision.labelling.corrections import with_corrections
from ssa.supervision.labelling.coverage import to_recognize, with_transcripts
from ssa.supervision.labelling.recognized import check_partners

WRITES = ("profiles", *outputs.COMPARISON_FILES, *unsupervised.WRITES, *references.WRITES)
_UNTESTED = "To see whether adapting helps, hold some recordings out with test=5 or the like."
log = logging.getLogger(__name__)


def divide(run: Run, settings: Adapt, corpus: Corpus) -> tuple[Corpus, Corpus | None]:
    """The speech to adapt on, and the speech to test on."""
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
        return corpus.only(adapting), inputs.other_corpus(
            run, settings.test, speakers=settings.speakers, tiers=settings.tiers
        )
    return corpus.only(adapting), corpus.only(testing or adapting) if settings.test else None


def main(settings: Adapt, run: Run) -> None:
    chain = named_chain(settings)
    if settings.export and "generate" not in chain:
        raise InputError("export=true writes generated features. Add method=generate, or leave it out.")
    check_partners(settings, len(partners.names_in(settings.partner)))
    corpus = inputs.corpus(run, settings)
    adapting, testing = divide(run, settings, corpus)
    others = references.corpus(run, settings, adapting, testing)
    if others and not settings.model:
        model = references.model(run, settings, others)
    else:
        model = inputs.model(run, settings, corpus)
    recorded = inputs.speech(run, adapting, model)
    speech = with_corrections(recorded, inputs.corrections(settings, corpus))
    context = references.context(run, settings, model, others)
    recognising = bool(to_recognize(speech, settings).utterances)
    recognizer = inputs.recognizer(run, model, settings.lm, corpus, settings.search) if testing or recognising else None

    page = Page(run.labelled(f"Adaptation by {settings.method}"))
    details = Page("")
    if recognizer and recognising:
        profiles = unsupervised.adapt(run, settings, adapting, context, recognizer, speech, details)
    else:
        profiles = supervised(context, with_transcripts(speech, settings), settings.iterations)
    used = recorded.only(u for u in recorded.utterances if recognising or u.id not in run.set_aside)
    run.results({"sentences": len(used.utterances) / len(profiles), "seconds": used.seconds / len(profiles)})
    page.text(
        f"The model {settings.model or 'of the references'} was adapted to {len(profiles)} speaker(s) of "
        f"{corpus.path}, on {len(used.utterances)} utterance(s) and {used.seconds:.0f} s of speech in all."
    )
    if recognizer and testing:
        test = recorded if settings.test == "same" else inputs.speech(run, testing, model)
        before = caches.decoded(run, recognizer.decoder, test).hypotheses
        after = recognizer.decode(test, profiles, two_pass=False)
        outputs.compare(run, recognizer, testing.utterances, before, after, page)
    else:
        page.text(_UNTESTED)
        log.info(_UNTESTED)
    save_profiles(run, profiles, page)
    if settings.export:
        references.export(run, context)
    page.extend(details)
    page.save(run.out / "report.html")
    log.info("Adapted to %d speaker(s). Use them with profiles=%s", len(profiles), shlex.quote(str(run.out)))

"""`target=corrections` on a transcribed corpus: what one round does for the transcript, or for adapting."""

from collections.abc import Mapping, Sequence

from ssa.acoustic.model import Model
from ssa.adaptation.rounds import adapt
from ssa.api import comparisons, corpora, models
from ssa.api.adaptation.profiles import add_profiles
from ssa.api.job import Job
from ssa.api.selection.candidates import Candidates
from ssa.api.selection.drafting import Drafter
from ssa.api.selection.simulations.person import add_work, typed
from ssa.corpus.corrections.entries import Correction
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.search.results import Hypothesis, Token
from ssa.selection.phrases import Phrase
from ssa.selection.simulation import split_speakers
from ssa.selection.transcript import Corrections, with_corrections_in_place
from ssa.settings.adaptation import SupervisionSettings
from ssa.settings.commands import Select
from ssa.supervision.labelling.corrections import with_corrections

_AUTO = SupervisionSettings(supervision="auto")


def _corrected(job: Job[Select], corpus: Corpus, drafter: Drafter, groups: Sequence[Speech]) -> Corrections:
    """Each group of speech has the whole budget. Its transcripts are read only once the stretches are chosen."""
    chosen, done = list[Phrase](), dict[str, list[Correction]]()
    for number, speech in enumerate(groups):
        candidates = Candidates(speech.without_text(), drafter, drafter.unadapted)
        own = [candidates.phrases[n] for n in candidates.choose(job.settings, job.settings.seed * len(groups) + number)]
        chosen, done = chosen + own, done | typed(drafter.recognizer.model, speech, own)
    add_work(job, corpus, chosen, done, len(groups))
    return done


def _in_place(drafts: Mapping[str, Hypothesis], done: Corrections, model: Model) -> dict[str, Hypothesis]:
    def in_words(token: Token) -> list[Token]:
        return [token._replace(text=model.lexicon.display(word)) for word in token.text.split()]

    tokens = {name: with_corrections_in_place(own.tokens, done.get(name, ())) for name, own in drafts.items()}
    return {name: Hypothesis([word for token in own for word in in_words(token)]) for name, own in tokens.items()}


def _for_the_transcript(job: Job[Select], corpus: Corpus) -> None:
    model = models.model(job, corpus)
    drafter = Drafter(job, corpus, model, speech := corpora.speech(job, corpus, model))
    after = _in_place(drafter.unadapted, _corrected(job, corpus, drafter, [speech]), model)
    comparisons.compare(job, drafter.recognizer, corpus.utterances, drafter.unadapted, after)


def _for_adapting(job: Job[Select], corpus: Corpus) -> None:
    """The test utterances are drawn as in the other simulations."""
    settings = job.settings
    model, splits = models.model(job, corpus), split_speakers(corpus, 0, settings.test, settings.seed)
    speech = corpora.speech(job, corpus, model)
    pool, test = (speech.only(corpus.only(u for own in splits.values() for u in own[n]).utterances) for n in (1, 2))
    drafter = Drafter(job, corpus, model, pool)
    done = _corrected(job, corpus, drafter, list(pool.speakers.values()))
    given = with_corrections(pool.without_text(), done)
    profiles = adapt(
        model, given, settings, supervision=_AUTO, recognizer=drafter.recognizer, partners=drafter.partners
    )
    scorer = models.recognizer(job, model, settings.lm or "phones", corpus)
    comparisons.of_profiles(job, scorer, test.utterances, test, profiles)
    add_profiles(job.result, profiles)


def simulate(job: Job[Select], corpus: Corpus) -> None:
    """Scores the corrected transcript, or with a number as `test=` the adapted models."""
    if job.settings.model is None and job.settings.encoder and job.settings.purpose == "model":
        raise InputError(
            f"All of {corpus.path} is transcribed, and there is no model= to draft with. To simulate a project from "
            "its first minutes, give test= another corpus, and initial_share=0."
        )
    (_for_adapting if isinstance(job.settings.test, int) else _for_the_transcript)(job, corpus)

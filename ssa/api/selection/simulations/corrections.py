"""`target=corrections` on a transcribed corpus, whose transcripts stand in for the person."""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ssa.acoustic.model import Model
from ssa.adaptation.rounds import adapt
from ssa.api import comparisons, corpora, models
from ssa.api.adaptation.profiles import add_profiles
from ssa.api.job import Job
from ssa.api.pronunciations import training_lexicon
from ssa.api.selection.corrections import Drafter, add_stretches
from ssa.corpus.corrections.entries import Correction
from ssa.corpus.utterances import Corpus, sharing_audio
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.graphs.transcript import PAUSE
from ssa.reports.stretches import as_correction
from ssa.search.alignment.forced import BEAM, Aligner
from ssa.search.results import Hypothesis, Token, frame_edges
from ssa.selection.expected_errors import ExpectedErrors
from ssa.selection.phrases import Phrase, phrases_of
from ssa.selection.simulation import split_speakers
from ssa.selection.transcript import Corrections, with_corrections_in_place
from ssa.settings.adaptation import SupervisionSettings
from ssa.settings.commands import Select
from ssa.supervision.labelling.corrections import with_corrections
from ssa.supervision.labelling.coverage import Covered
from ssa.training.trainer import train

_AUTO = SupervisionSettings(supervision="auto")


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


def _typed(model: Model, speech: Speech, chosen: Sequence[Phrase]) -> dict[str, list[Correction]]:
    """What a person would type: the words whose middle is in the stretch."""
    ids = {phrase.utterance.id for phrase in chosen}
    timed, done = _timed_words(model, speech.part(u for u in speech.utterances if u.id in ids)), defaultdict(list)
    for phrase in (phrase for phrase in chosen if phrase.utterance.id in timed):
        said = (t.text for t in timed[phrase.utterance.id] if phrase.start <= (t.start + t.end) / 2 < phrase.end)
        done[phrase.utterance.id].append(as_correction(phrase, set(), " ".join(said)))
    return done


def _corrected(job: Job[Select], corpus: Corpus, drafter: Drafter, groups: Sequence[Speech]) -> Corrections:
    """Each group of speech has the whole budget. Its transcripts are read only once the stretches are chosen."""
    model, chosen, done = drafter.recognizer.model, list[Phrase](), dict[str, list[Correction]]()
    for number, speech in enumerate(groups):
        phrases = phrases_of(speech.without_text(), drafter.unadapted, Covered(speech, []), model.orthography)
        expected = ExpectedErrors(model, phrases, [], is_voted=bool(drafter.partners))
        own = [phrases[place] for place in expected.choose(job.settings, job.settings.seed * len(groups) + number)]
        chosen, done = chosen + own, done | _typed(model, speech, own)
    letters = sum(len(entry.text.replace(" ", "")) for own in done.values() for entry in own)
    sums = {"sentences": len(chosen), "seconds": sum(p.end - p.start for p in chosen), "letters_typed": letters}
    job.result.add_figures(**{name: value / len(groups) for name, value in sums.items()})
    add_stretches(job, corpus, chosen)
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


def _start_and_pool(job: Job[Select], corpus: Corpus) -> tuple[Corpus, Corpus]:
    settings = job.settings
    if settings.trained_on:
        start = corpora.other_corpus(job, settings.trained_on, training=True).utterances
    else:
        count = max(1, round(settings.initial_share * len(corpus.utterances)))
        start = tuple(random.Random(settings.seed).sample(corpus.utterances, count))
    known = {(u.audio, u.start) for u in start} | {u.id for u in start}
    if not (pool := corpus.only(u for u in corpus.utterances if not {(u.audio, u.start), u.id} & known)).utterances:
        raise InputError(f"Nothing of {corpus.path} is left beside the speech to start from. Give other data=.")
    return corpus.only(start), pool


def _for_training(job: Job[Select], corpus: Corpus) -> None:
    settings = job.settings
    if settings.model:
        raise InputError(f"With test={settings.test}, a simulation trains its own models. Leave out model=.")
    (start, rest), test = _start_and_pool(job, corpus), corpora.other_corpus(job, settings.test)
    if sharing_audio(test.utterances, (*start.utterances, *rest.utterances)):
        raise InputError(f"test={settings.test} shares recordings with the training speech. Give other speech.")
    speech = corpora.training_speech(job, corpus.only([*start.utterances, *rest.utterances]))
    lexicon, pool = training_lexicon(settings, corpus), speech.only(rest.utterances)
    first = models.trained(job, speech.only(start.utterances), lexicon, settings.recipe)
    drafter = Drafter(job, corpus, first, pool)
    done = _corrected(job, corpus, drafter, [pool])
    given = speech.only(start.utterances).joined(with_corrections(pool.without_text(), done))
    model = train(given, lexicon, settings.recipe, supervision=_AUTO, partners=drafter.partners, device=job.device)
    comparisons.of_models(job, first, model, test, settings.lm)


def simulate(job: Job[Select], corpus: Corpus) -> None:
    """Scores the corrected transcript; with a number as `test=` adapted models, and with a corpus a trained one."""
    if job.settings.test in (None, "same"):
        _for_the_transcript(job, corpus)
    else:
        (_for_adapting if isinstance(job.settings.test, int) else _for_training)(job, corpus)

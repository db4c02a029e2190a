"""`ssa select target=corrections` on a transcribed corpus, whose transcripts stand in for the person."""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ssa.acoustic.model import Model
from ssa.adaptation.rounds import adapt
from ssa.corpus.corrections.entries import Correction
from ssa.corpus.utterances import Corpus
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.graphs.transcript import PAUSE
from ssa.reports.page import Page
from ssa.reports.stretches import as_correction
from ssa.runs import caches, inputs, outputs
from ssa.runs.corrections import Drafter, write_stretches
from ssa.runs.profiles import save_profiles
from ssa.runs.run import Run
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
            times, words = frame_edges(path.utterance, model.features, path.edges), aligner.words[path.utterance.id]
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


def _corrected(
    run: Run, settings: Select, corpus: Corpus, drafter: Drafter, groups: Sequence[Speech], page: Page
) -> Corrections:
    """Each group of speech has the whole budget. Its transcripts are read only once the stretches are chosen."""
    model, chosen, done = drafter.recognizer.model, list[Phrase](), dict[str, list[Correction]]()
    for number, speech in enumerate(groups):
        phrases = phrases_of(speech.without_text(), drafter.unadapted, Covered(speech, []))
        expected = ExpectedErrors(model, phrases, [], is_voted=bool(drafter.partners))
        own = [phrases[place] for place in expected.choose(settings, settings.seed * len(groups) + number)]
        chosen, done = chosen + own, done | _typed(model, speech, own)
    letters = sum(len(entry.text.replace(" ", "")) for own in done.values() for entry in own)
    sums = {"sentences": len(chosen), "seconds": sum(p.end - p.start for p in chosen), "letters_typed": letters}
    run.results({name: value / len(groups) for name, value in sums.items()})
    write_stretches(run, corpus, chosen, page)
    return done


def _in_place(drafts: Mapping[str, Hypothesis], done: Corrections, model: Model) -> dict[str, Hypothesis]:
    def in_words(token: Token) -> list[Token]:
        return [token._replace(text=model.lexicon.display(word)) for word in token.text.split()]

    tokens = {name: with_corrections_in_place(own.tokens, done.get(name, ())) for name, own in drafts.items()}
    return {name: Hypothesis([word for token in own for word in in_words(token)]) for name, own in tokens.items()}


def _for_the_transcript(settings: Select, run: Run, corpus: Corpus, page: Page) -> None:
    model = inputs.model(run, settings, corpus)
    drafter = Drafter(run, settings, corpus, model, speech := inputs.speech(run, corpus, model))
    after = _in_place(drafter.unadapted, _corrected(run, settings, corpus, drafter, [speech], page), model)
    outputs.compare(run, drafter.recognizer, corpus.utterances, drafter.unadapted, after, page)


def _for_adapting(settings: Select, run: Run, corpus: Corpus, page: Page) -> None:
    """The test utterances are drawn as in the other simulations."""
    model, splits = inputs.model(run, settings, corpus), split_speakers(corpus, 0, settings.test, settings.seed)
    speech = inputs.speech(run, corpus, model)
    pool, test = (speech.only(corpus.only(u for own in splits.values() for u in own[n]).utterances) for n in (1, 2))
    drafter = Drafter(run, settings, corpus, model, pool)
    done = _corrected(run, settings, corpus, drafter, list(pool.speakers.values()), page)
    given = with_corrections(pool.without_text(), done)
    profiles = adapt(
        model, given, settings, supervision=_AUTO, recognizer=drafter.recognizer, partners=drafter.partners
    )
    scorer = inputs.recognizer(run, model, settings.lm or "phones", corpus, settings.search)
    before = caches.decoded(run, scorer.decoder, test).hypotheses
    outputs.compare(run, scorer, test.utterances, before, scorer.decode(test, profiles, two_pass=False), page)
    save_profiles(run, profiles, page)


def _start_and_pool(settings: Select, run: Run, corpus: Corpus) -> tuple[Corpus, Corpus]:
    if settings.trained_on:
        start = inputs.other_corpus(run, settings.trained_on, training=True).utterances
    else:
        count = max(1, round(settings.initial_share * len(corpus.utterances)))
        start = tuple(random.Random(settings.seed).sample(corpus.utterances, count))
    known = {(u.audio, u.start) for u in start} | {u.id for u in start}
    if not (pool := corpus.only(u for u in corpus.utterances if not {(u.audio, u.start), u.id} & known)).utterances:
        raise InputError(f"Nothing of {corpus.path} is left beside the speech to start from. Give other data=.")
    return corpus.only(start), pool


def _for_training(settings: Select, run: Run, corpus: Corpus, page: Page) -> None:
    if settings.model:
        raise InputError(f"With test={settings.test}, a simulation trains its own models. Leave out model=.")
    (start, rest), test = _start_and_pool(settings, run, corpus), inputs.other_corpus(run, settings.test)
    if {(u.audio, u.start) for u in test.utterances} & {
        (u.audio, u.start) for u in (*start.utterances, *rest.utterances)
    }:
        raise InputError(f"test={settings.test} shares recordings with the training speech. Give other speech.")
    speech = inputs.training_speech(run, settings, corpus.only([*start.utterances, *rest.utterances]))
    lexicon, pool = inputs.training_lexicon(settings, corpus), speech.only(rest.utterances)
    first = inputs.trained(run, speech.only(start.utterances), lexicon, settings.recipe)
    drafter = Drafter(run, settings, corpus, first, pool)
    done = _corrected(run, settings, corpus, drafter, [pool], page)
    given = speech.only(start.utterances).joined(with_corrections(pool.without_text(), done))
    model = train(given, lexicon, settings.recipe, supervision=_AUTO, partners=drafter.partners, device=run.device)
    model.save(run.out / "model")
    old, new = (inputs.recognizer(run, one, settings.lm, test, settings.search) for one in (first, model))
    tested = inputs.speech(run, test, model)
    before = old.decode(tested) if first.first_pass else caches.decoded(run, old.decoder, tested).hypotheses
    outputs.compare(run, new, test.utterances, before, new.decode(tested), page)


def simulate(settings: Select, run: Run, corpus: Corpus, page: Page) -> None:
    """Scores the corrected transcript; with a number as `test=` adapted models, and with a corpus a trained one."""
    if settings.test in (None, "same"):
        _for_the_transcript(settings, run, corpus, page)
    else:
        (_for_adapting if isinstance(settings.test, int) else _for_training)(settings, run, corpus, page)

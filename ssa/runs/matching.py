"""`ssa select target=training` by sound alone. With `test=`, it rehearses: it trains on the choice, and scores that."""

from collections.abc import Sequence

from ssa.acoustic.model import Model
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.features.speech import Speech
from ssa.reports.page import Page
from ssa.reports.tables import Table
from ssa.runs import inputs, outputs
from ssa.runs.run import Run
from ssa.runs.training_sets import candidates, write_recordings
from ssa.selection.matching import matching
from ssa.settings.commands import Select
from ssa.text.sphinx_english import ENGLISH


def _sample(settings: Select, run: Run, corpus: Corpus) -> Speech:
    """In the features of `model=`; else in those that training would take, or those of the ready model."""
    if settings.model or not (settings.test or settings.encoder):
        model = inputs.with_encoder(Model.load(settings.model or ENGLISH, run.device), settings)
        return Speech.load(corpus, model.features, run.cache, device=run.device)
    return inputs.training_speech(run, settings, corpus)


def _test(settings: Select, run: Run, corpus: Corpus) -> tuple[Corpus, Corpus]:
    """The sample, and the speech to test on."""
    if not isinstance(settings.test, int):
        return corpus, corpus if settings.test == "same" else inputs.other_corpus(run, settings.test)
    groups = corpus.speakers.values()
    if not (sample := corpus.only(u for own in groups for u in own[: -settings.test])).utterances:
        raise InputError(f"test={settings.test} leaves nothing of {corpus.path} as the sample. Lower it.")
    return sample, corpus.only(u for own in groups for u in own[-settings.test :])


def _write(run: Run, pool: Speech, chosen: Sequence[Utterance], page: Page) -> None:
    rows = [[u.speaker, rank, u.id, u.text, pool.duration(u)] for rank, u in enumerate(chosen, 1)]
    Table("", ["speaker", "rank", "utterance", "sentence", "seconds"], rows).write_csv(run.out / "selection.csv")
    write_recordings(run, chosen)
    run.results({"sentences": len(chosen), "seconds": pool.only(chosen).seconds})
    speakers = sorted(pool.only(chosen).speakers.items(), key=lambda pair: -pair[1].seconds)
    table = Table(
        "Chosen", ["speaker", "recordings", "seconds"], [[n, len(s.utterances), s.seconds] for n, s in speakers]
    )
    page.table(table)
    run.show(table._replace(rows=table.rows[:10]))


def select_by_sound(settings: Select, run: Run, data: str, page: Page) -> None:
    corpus = inputs.corpus(run, settings)
    sampled, test = _test(settings, run, corpus) if settings.test else (corpus, None)
    sample, offered = _sample(settings, run, sampled), candidates(settings, run, data, corpus, test)
    pool = Speech.load(offered, sample.settings, run.cache, device=run.device)
    _write(run, pool, chosen := matching(sample, pool, settings, settings.seed), page)
    if test:
        speech = inputs.training_speech(run, settings, offered.only(chosen))
        model = inputs.trained(run, speech, inputs.training_lexicon(settings, offered), settings.recipe, settings.seed)
        model.save(run.out / "model")
        recognizer = inputs.recognizer(run, model, settings.lm or "phones", test, settings.search)
        outputs.write_hypotheses(run, recognizer, test.utterances, recognizer.decode(inputs.speech(run, test, model)))

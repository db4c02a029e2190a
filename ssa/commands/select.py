"""`ssa select`"""

import logging
from pathlib import Path
from typing import Any

from ssa.adaptation.chains import named_chain, needs_references
from ssa.adaptation.context import Context
from ssa.adaptation.supervised import supervised
from ssa.corpus.audio import AUDIO_SUFFIXES
from ssa.corpus.layouts import json_lines, table
from ssa.errors import InputError
from ssa.reports.page import Page
from ssa.runs import corrections, inputs, matching, outputs, scripts, training_sets
from ssa.runs.run import Run
from ssa.runs.simulations import corrections as stand_in
from ssa.runs.simulations import speakers, training_set
from ssa.selection.criteria import criterion_of
from ssa.selection.script import read_pool, select
from ssa.settings.commands import Select

WRITES = (*scripts.WRITES, *corrections.WRITES, *outputs.COMPARISON_FILES, "profiles", "model")
log = logging.getLogger(__name__)


def _is_corpus(path: Path) -> bool:
    return path.is_dir() or path.name.lower().endswith((*table.SUFFIXES, *json_lines.SUFFIXES, *AUDIO_SUFFIXES))


def _from_text(settings: Select, run: Run, pool: Path, page: Page) -> None:
    texts = read_pool(pool, settings.encoding)
    corpus = inputs.corpus(run, settings)
    model = inputs.model(run, settings, corpus)
    speech, chosen = inputs.speech(run, corpus, model), list[scripts.Row]()
    options: dict[str, Any] = {"search": settings.search, "seed": settings.seed, "cache": run.cache}
    if settings.target == "training":
        sentences = select(
            model, speech, texts, settings, trained_on=training_sets.trained_on(settings, run), **options
        )
        chosen += [scripts.Row(None, None, sentence) for sentence in sentences]
    else:
        profiles = supervised(Context(model, settings), speech) if settings.mode == "sequential" else {}
        for name, speaker_speech in speech.speakers.items():
            sentences = select(model, speaker_speech, texts, settings, profiles=profiles, **options)
            chosen += [scripts.Row(name, None, sentence) for sentence in sentences]
    scripts.write(run, settings, chosen, page, show=True)


def _corrections(settings: Select, run: Run, page: Page) -> None:
    corpus = inputs.corpus(run, settings, training=isinstance(settings.test, str))
    if not settings.corrections and all(utterance.has_text for utterance in corpus.utterances):
        log.info("Every recording has a transcript, so this is a simulation, in which those stand in for the person.")
        stand_in.simulate(settings, run, corpus, page)
    elif settings.test:
        raise InputError(
            "test= asks for a simulation, which needs all the transcripts and no corrections=. Leave it out."
        )
    else:
        corrections.select_stretches(settings, run, corpus, page)


def _is_a_sample(settings: Select, run: Run) -> bool:
    """Without transcripts, `data=` cannot show a model's errors."""
    return not any(utterance.has_text for utterance in inputs.corpus(run, settings).utterances)


def _from_pool(settings: Select, run: Run, pool: str, page: Page) -> None:
    reads = criterion_of(settings).reads
    if not _is_corpus(Path(pool)):
        _from_text(settings, run, Path(pool), page)
    elif settings.target != "training":
        raise InputError(f"pool={pool} is a corpus. Give a text file with a sentence a line, or add target=training.")
    elif reads == "sound" or (reads == "nothing" and (settings.test or _is_a_sample(settings, run))):
        matching.select_by_sound(settings, run, pool, page)
    else:
        training_sets.from_recordings(settings, run, pool, page)


def main(settings: Select, run: Run) -> None:
    corrections.protect_edits(run)
    if needs_references(named_chain(settings)):
        raise InputError(f"method={settings.method} needs references, which only `ssa adapt` takes. Choose another.")
    page = Page(run.labelled(f"Selection by {settings.criterion}"))
    if settings.target == "corrections":
        _corrections(settings, run, page)
    elif settings.pool is None:
        (speakers if settings.target == "speaker" else training_set).simulate(settings, run, page)
    else:
        _from_pool(settings, run, settings.pool, page)
    page.save(run.out / "report.html")

"""Which model the studio works with: the one that it was given, none, or the one that it has trained."""

import logging
import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any

from ssa.acoustic.model import Model
from ssa.api import models
from ssa.api.job import Job
from ssa.corpus.corrections.store.database import Database
from ssa.corpus.utterances import Corpus, Utterance
from ssa.errors import InputError
from ssa.settings.commands import NO_MODEL, Studio
from ssa.studio.learning import training
from ssa.studio.learning.learner import knows_words
from ssa.text.lexicon.for_training import read_orthography
from ssa.text.orthography.orthography import Orthography

_TRAININGS = "trainings"  # a note
log = logging.getLogger(__name__)


def _given_model(job: Job[Studio], corpus: Corpus) -> Model | None:
    """A ready model's phones serve a reader of any language, but without words it cannot draft."""
    settings = job.settings
    if settings.model == NO_MODEL:
        if settings.pool:
            raise InputError(f"Enrolment needs a model. Leave out model={NO_MODEL}, and give language= instead.")
        return None
    base = models.base_model(job)
    is_foreign = (
        settings.orthography or settings.lexicon == "graphemes" or not base.lexicon.is_of(settings.language or "en")
    )
    if base.is_ready and is_foreign and not (settings.pool or settings.lm):
        log.info("The English model does not know this language, so the turns start empty.")
        return None
    own = replace(settings, encoder=None) if base.is_ready and not Path(settings.encoder or "?").exists() else settings
    return models.for_corpus(job.inner(own, job.result), base, corpus)


class Models:
    """
    Attributes:
        current: The trained one, as long as the studio is started with the `model=` that it had then.
        trainings: For the page, what came of each.
    """

    def __init__(self, job: Job[Studio], corpus: Corpus, database: Database) -> None:
        self._job, self._database, self.folder = job, database, database.path.parent / "model"
        name = job.settings.model
        self._source = str(Path(name).expanduser().resolve()) if name and Path(name).expanduser().exists() else name
        self.trainings: list[dict[str, Any]] = database.note(_TRAININGS, [])
        used = [entry["source"] for entry in self.trainings if entry["is_used"]]
        self._given, table = _given_model(job, corpus), job.settings.orthography
        self._orthography = read_orthography(table, encoding=job.settings.encoding) if table else Orthography()
        self.is_trained = bool(used) and self._source in (None, used[-1]) and (self.folder / "model.json").exists()
        self.current = Model.load(self.folder, job.device) if self.is_trained else self._given
        if self.is_trained:
            log.info("The drafts come from the model that was trained here, %s.", self.folder)

    @property
    def orthography(self) -> Orthography:
        return self.current.orthography if self.current else self._orthography

    def train(self, corpus: Corpus, confirmed: list[Utterance], minutes: float) -> bool:
        """On all of `corpus`. Returns whether the new model is now the current one."""
        settings, given = self._job.settings, self._given
        is_rival = given and not self.is_trained and knows_words(given, settings)
        errors = training.trial(settings, corpus, given, confirmed) if given and is_rival else None
        outcome = {"minutes": minutes, "errors": errors, "is_used": not errors or errors[1] < errors[0]}
        if outcome["is_used"]:
            system, outcome["unused"] = training.trained(settings, corpus, given)
            system.save(self.folder)
            self.current, self.is_trained = Model.load(self.folder, self._job.device), True
            log.info("A new model is trained. Other commands take it as model=%s", shlex.quote(str(self.folder)))
        self.trainings = [*self.trainings, outcome | {"source": self._source}]
        self._database.set_note(_TRAININGS, self.trainings)
        return bool(outcome["is_used"])

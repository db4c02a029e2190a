"""How things stand. The state goes with every answer."""

from ssa.studio.editing.changes import Fields
from ssa.studio.editing.curve import error_curve
from ssa.studio.editing.export import FORMATS
from ssa.studio.editing.views import Shown
from ssa.studio.learning.learner import knows_words, rough_seconds
from ssa.studio.learning.training import ENOUGH
from ssa.studio.routes import Routes, number
from ssa.studio.session import Session

_NOTES = 50


def _training(session: Session) -> Shown:
    model = session.models.current
    return {
        "is_running": session.is_training,
        "has_model": bool(model and knows_words(model, session.job.settings)),
        "seconds": rough_seconds(session.transcribed().utterances),
        "enough": ENOUGH,
        "outcomes": session.models.trainings,
    }


def state_of(session: Session) -> Shown:
    views, worker, drafting = session.views, session.worker, session.drafting
    is_busy, revision = worker.is_busy, session.turns.revision  # before what they vouch for
    return {
        "reading": session.reading and session.reading.shown,
        "correcting": views.correcting(drafting.queue, drafting.errors) if session.library.recordings else None,
        "is_learning": is_busy,
        "failure": next(iter(worker.failures.values()), None),
        "revision": revision,
        "activity": worker.activity if is_busy else None,
        "has_pool": bool(session.inputs.pool),
        "conflicts": views.conflicts(),
        "training": _training(session),
    }


def _progress(session: Session, fields: Fields, body: bytes) -> Shown:
    """At once, whatever is still being loaded."""
    return {}


def _state(session: Session, fields: Fields, body: bytes) -> Shown:
    """For programs, which expect the first answer to have all the drafts."""
    session.worker.has_rested.wait()
    if fields.get("refresh"):
        session.worker.wake()
    return {}


def _overview(session: Session, fields: Fields, body: bytes) -> Shown:
    views, done = session.views, [turn for _, turn in session.library.confirmed()]
    return views.recordings() | {
        "is_scanned": session.scanned.is_set(),
        "history": views.history(int(number(fields, "history"))),
        "curve": error_curve(done, views.orthography),
        "formats": FORMATS,
        "model": str(session.models.folder) if session.models.is_trained else None,
        "notes": [f"{subject}: {reason}" for subject, reason, _ in session.job.result.problems[:_NOTES]],
    }


def _train(session: Session, fields: Fields, body: bytes) -> Shown:
    session.start_training()
    return {}


ROUTES: Routes = {
    ("GET", "/progress"): _progress,
    ("GET", "/state"): _state,
    ("GET", "/overview"): _overview,
    ("POST", "/train"): _train,
}

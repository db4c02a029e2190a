"""Reading and changing turns."""

import uuid
from itertools import islice

from ssa.corpus.corrections.entries import Correction, meant
from ssa.corpus.corrections.store.edits import CONFLICT, Edit, Edits
from ssa.errors import InputError
from ssa.studio.editing.changes import Fields, apply_change, apply_correction, ids_in, span_in, typed
from ssa.studio.editing.export import export
from ssa.studio.editing.letters import special_letters
from ssa.studio.editing.search import MOST_HITS, find_text
from ssa.studio.editing.views import Shown
from ssa.studio.routes import Media, Routes, json_object, number
from ssa.studio.session import Session

_LETTERS, _EXPORTS = "letters", "exports"  # a note; a folder of out=


def _turns(session: Session, fields: Fields, body: bytes) -> Shown:
    """`at` is the time that the person is looking at."""
    session.scanned.wait()
    recording = session.library.named(fields.get("recording"))
    if (focus := (recording.id, number(fields, "at"))) != session.drafting.focus:
        session.drafting.focus = focus
        session.worker.wake()
    return {"recording": session.views.turns(recording, number(fields, "since")), "speakers": session.views.speakers()}


def _applied(session: Session, fields: Fields) -> Edit:
    edits, name = Edits(session.turns), typed(fields, "id")
    if not name:
        raise InputError("An edit needs an id of its own. Load the page again.")
    match fields.get("action"):
        case "undo":
            return edits.undo(name, typed(fields, "edit"))
        case "settle":
            return edits.settle(name, typed(fields, "edit"), ids_in(fields, "remove") if "remove" in fields else None)
        case "rename" if typed(fields, "speaker") and typed(fields, "name"):
            return edits.rename(name, typed(fields, "speaker"), typed(fields, "name"))
    return apply_change(session.turns, {**fields, "id": name})


def _edit(session: Session, fields: Fields, body: bytes) -> Shown:
    session.scanned.wait()
    edit = _applied(session, json_object(body))
    session.edited()
    place = [session.turns.version(first)[:3] for first in (edit.added or edit.removed)[:1]]
    return {"edit": edit._asdict() | {"place": next(iter(place), None)}}


def _add_correction(session: Session, fields: Fields, body: bytes) -> Shown:
    """A stretch of the state with its `text`, or any other stretch by its recording's name."""
    session.scanned.wait()
    entry = json_object(body)
    recording = session.library.named(entry.get("recording_id") or entry.get("recording"))
    draft, versions = (
        typed(entry, "draft"),
        ids_in({"version": [entry["version"]] if "version" in entry else []}, "version"),
    )
    speaker = typed(entry, "speaker") if entry.get("speaker") else None
    correction = Correction("", *span_in(entry, recording.seconds), meant(typed(entry, "text"), draft), draft, speaker)
    edit = apply_correction(
        session.turns, uuid.uuid4().hex, recording.id, correction, version=next(iter(versions), None)
    )
    session.edited()
    return {"is_conflict": edit.state == CONFLICT}


def _letters(session: Session, fields: Fields, body: bytes) -> Shown:
    """Those of the transcripts and of the model. A POST sets the person's own."""
    if body:
        session.turns.database.set_note(_LETTERS, typed(json_object(body), "own"))
    own, model = session.turns.database.note(_LETTERS, ""), session.models.current
    texts = [*session.inputs.pool[:1000], *(utterance.text or "" for utterance in session.transcribed().utterances)]
    if model and not model.is_ready:
        texts += model.lexicon.counts
    texts += (rule.spelling for rule in session.models.orthography.rules)
    return {"letters": special_letters(texts, own), "own": own}


def _search(session: Session, fields: Fields, body: bytes) -> Shown:
    if fields.get("sound"):
        found = session.sound_search.find(session.models.current, typed(fields, "term"))
    else:
        found = find_text(session.library, session.views.orthography, typed(fields, "term"))
    hits = list(islice(found, MOST_HITS + 1))
    return {"hits": [hit._asdict() for hit in hits[:MOST_HITS]], "has_more": len(hits) > MOST_HITS}


def _export(session: Session, fields: Fields, body: bytes) -> Shown:
    library, name = session.library, fields.get("recording")
    if not (recordings := [library.named(name)] if name else list(library.recordings.values())):
        raise InputError("There is nothing to export. Put recordings in the folder.")
    path, remarks = export(
        library, recordings, session.views.orthography, typed(fields, "format"), session.out / _EXPORTS
    )
    return {"file": path.name, "folder": str(path.parent.absolute()), "remarks": remarks}


def _exported(session: Session, fields: Fields, body: bytes) -> Media:
    for path in (session.out / _EXPORTS).glob("[!.]*"):
        if path.name == fields.get("file"):
            return Media(path.read_bytes(), "application/octet-stream")
    raise InputError("That file has not been exported. Export it again.")


ROUTES: Routes = {
    ("GET", "/turns"): _turns,
    ("POST", "/edits"): _edit,
    ("POST", "/corrections"): _add_correction,
    ("GET", "/letters"): _letters,
    ("POST", "/letters"): _letters,
    ("GET", "/search"): _search,
    ("POST", "/export"): _export,
    ("GET", "/exported"): _exported,
}

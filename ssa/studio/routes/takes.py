"""What is spoken into the microphone."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import soundfile

from ssa.adaptation.profiles import Profile
from ssa.errors import InputError
from ssa.studio import takes
from ssa.studio.editing.changes import Fields, typed
from ssa.studio.editing.views import Shown
from ssa.studio.reading import Reading
from ssa.studio.routes import Media, Routes
from ssa.studio.session import Session

LONGEST_TAKE = 120  # seconds


def checked_recording(body: bytes) -> bytes:
    try:
        found = soundfile.info(io.BytesIO(body)) if body.startswith(b"RIFF") else None
    except soundfile.SoundFileError:
        found = None
    if not found:
        raise InputError("The recording is not a WAV file. Record it again.")
    if not 0.1 <= found.duration <= LONGEST_TAKE:
        raise InputError(f"The recording lasts {found.duration:.1f} s. Record 0.1 to {LONGEST_TAKE} s.")
    return body


@contextmanager
def _reading(session: Session) -> Iterator[Reading]:
    if not session.inputs.pool:
        raise InputError("There is nothing to read. Start the studio with pool=, a file with a sentence a line.")
    with session.learner() as learner:
        assert session.reading
        before = learner.enrolment(session.inputs.reader).profile
        yield session.reading
        if learner.enrolment(session.inputs.reader).profile is not before:
            learner.save_profile(session.inputs.reader)


def _add_take(session: Session, fields: Fields, body: bytes) -> Shown:
    if not (text := typed(fields, "text")):
        raise InputError("The take comes without its sentence. Load the page again.")
    received, how = (
        session.store.receive(checked_recording(body), text),
        {k: bool(fields.get(k)) for k in ("trust", "once")},
    )
    with _reading(session) as reading:
        return {"take": reading.add(received, text, again=fields.get("again"), **how)}


def _remove_take(session: Session, fields: Fields, body: bytes) -> Shown:
    with _reading(session) as reading:
        reading.remove(typed(fields, "name"))
    return {}


def _skip(session: Session, fields: Fields, body: bytes) -> Shown:
    with _reading(session) as reading:
        reading.skip(typed(fields, "text"))
    return {}


def _take_audio(session: Session, fields: Fields, body: bytes) -> Media:
    with _reading(session) as reading:
        reading.forget_deleted()
        return Media(reading.file(fields.get("name", "")).read_bytes(), "audio/wav")


def _recognize(session: Session, fields: Fields, body: bytes) -> Shown:
    """Free speech, without the profile and with it. It is not kept."""
    with tempfile.TemporaryDirectory() as folder, session.learner() as learner:
        (path := Path(folder, "recording.wav")).write_bytes(checked_recording(body))
        enrolment = learner.enrolment(session.inputs.reader)
        if takes.SILENT in (faults := takes.sound_faults(path, learner.model.features)):
            return {"heard": {"unadapted": "", "adapted": "" if enrolment.profile else None, "faults": faults}}
        speech, profile = enrolment.speech_in(path), enrolment.profile

        def words(profiles: dict[str, Profile]) -> str:
            return learner.model.orthography.join(
                learner.recognizer.decode(speech, profiles)[speech.utterances[0].id].words
            )

        adapted = words({enrolment.speaker: profile}) if profile else None
        return {"heard": {"unadapted": words({}), "adapted": adapted, "faults": faults}}


ROUTES: Routes = {
    ("POST", "/takes"): _add_take,
    ("POST", "/takes/remove"): _remove_take,
    ("POST", "/skip"): _skip,
    ("POST", "/recognize"): _recognize,
    ("GET", "/take.wav"): _take_audio,
}

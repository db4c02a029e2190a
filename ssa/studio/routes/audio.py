"""Stretches of the recordings, to listen to and to look at."""

import torch
from torch import Tensor

from ssa.corpus.audio import SilenceError, sample_rate
from ssa.corpus.corrections.store.turns import StoredTurn
from ssa.corpus.levels import read_playable
from ssa.corpus.utterances import Utterance
from ssa.reports.spectrograms import RATE, picture
from ssa.studio.editing.changes import LONGEST_TURN, Fields, span_in
from ssa.studio.routes import Media, Routes, as_wav
from ssa.studio.session import Session

_HIGHEST_RATE = 48_000


def _stretch(session: Session, fields: Fields) -> Utterance:
    session.scanned.wait()
    recording, channel = session.library.named(fields.get("recording")), str(fields.get("channel"))
    if recording.is_changed:
        session.worker.wake()
    start, end = span_in(fields, recording.seconds, 1.5 * LONGEST_TURN)
    own = int(channel) if channel.isdecimal() and len(channel) < 4 else None
    return recording.utterance(StoredTurn(recording.id, start, end, channel=own))


def _samples(stretch: Utterance, rate: int) -> Tensor:
    try:
        return read_playable(stretch, rate)
    except SilenceError:
        return torch.zeros(round(((stretch.end or 0) - stretch.start) * rate))


def _audio(session: Session, fields: Fields, body: bytes) -> Media:
    """With `full`, it has the whole band of the recording."""
    stretch = _stretch(session, fields)
    rate = min(sample_rate(stretch.file), _HIGHEST_RATE) if fields.get("full") else RATE
    return as_wav(_samples(stretch, rate), rate)


def _picture(session: Session, fields: Fields, body: bytes) -> Media:
    stretch = _stretch(session, fields)
    return Media(picture(_samples(stretch, RATE).numpy()), "image/jpeg")


ROUTES: Routes = {("GET", "/stretch.wav"): _audio, ("GET", "/stretch.jpg"): _picture}

"""The web server: a route for each method of the `Session`."""

import io
import json
import socket
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import soundfile
import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from ssa.corpus.corrections.entries import Correction
from ssa.corpus.levels import read_playable
from ssa.errors import InputError
from ssa.reports.spectrograms import RATE, picture
from ssa.selection.script import LONGEST_SENTENCE
from ssa.storage.files import digest
from ssa.studio.guard import HOST, Guard
from ssa.studio.session import Session

LARGEST_UPLOAD, LONGEST_TAKE = 25_000_000, 120  # bytes; seconds
USUAL_PORT = 8765
_PAGE = Path(__file__).with_name("page")
_TYPES = {".js": "text/javascript", ".css": "text/css"}
Fields = Mapping[str, Any]
Handler = Callable[[Session, Fields, bytes], Response | dict[str, Any]]


def _text(fields: Fields, name: str) -> str:
    if not isinstance(text := fields.get(name, ""), str) or len(text) > LONGEST_SENTENCE:
        raise InputError(f"The {name} must be text of at most {LONGEST_SENTENCE} characters. Shorten it.")
    return " ".join("".join(c if c.isprintable() or c in "\u200c\u200d\u200e\u200f" else " " for c in text).split())


def _stretch(fields: Fields) -> Correction:
    try:
        start, end = float(fields["start"]), float(fields["end"])
    except (KeyError, TypeError, ValueError):
        raise InputError("A stretch needs a start and an end, in seconds. Load the page again.") from None
    name, speaker = str(fields.get("recording")), fields.get("speaker")
    return Correction(
        name, start, end, _text(fields, "text"), _text(fields, "draft"), str(speaker) if speaker else None
    )


def _recording(body: bytes) -> bytes:
    try:
        found = soundfile.info(io.BytesIO(body)) if body.startswith(b"RIFF") else None
    except soundfile.SoundFileError:
        found = None
    if not found:
        raise InputError("The recording is not a WAV file. Record it again.")
    if not 0.1 <= found.duration <= LONGEST_TAKE:
        raise InputError(f"The recording lasts {found.duration:.1f} s. Record 0.1 to {LONGEST_TAKE} s.")
    return body


def _state(session: Session, fields: Fields, body: bytes) -> dict[str, Any]:
    if fields.get("refresh"):
        session.wake()
    return {}


def _add_take(session: Session, fields: Fields, body: bytes) -> dict[str, Any]:
    if not (text := _text(fields, "text")):
        raise InputError("The take comes without its sentence. Load the page again.")
    return {
        "take": session.add_take(_recording(body), text, again=fields.get("again"), trust=bool(fields.get("trust")))
    }


def _skip(session: Session, fields: Fields, body: bytes) -> dict[str, Any]:
    session.skip(_text(fields, "text"))
    return {}


def _add_correction(session: Session, fields: Fields, body: bytes) -> dict[str, Any]:
    try:
        entry = dict(json.loads(body))
    except (ValueError, TypeError, RecursionError):
        raise InputError("The correction is not a JSON object. Load the page again.") from None
    session.add_correction(_stretch(entry))
    return {}


def _recognize(session: Session, fields: Fields, body: bytes) -> dict[str, Any]:
    return {"heard": session.recognize(_recording(body))}


def _take_audio(session: Session, fields: Fields, body: bytes) -> Response:
    return Response(session.needs_reading().file(fields.get("name", "")).read_bytes(), media_type="audio/wav")


def _stretch_audio(session: Session, fields: Fields, body: bytes) -> Response:
    samples = read_playable(session.needs_correcting().stretch(_stretch(fields)), RATE)
    soundfile.write(buffer := io.BytesIO(), samples, RATE, format="WAV")
    return Response(buffer.getvalue(), media_type="audio/wav")


def _stretch_picture(session: Session, fields: Fields, body: bytes) -> Response:
    samples = read_playable(session.needs_correcting().stretch(_stretch(fields)), RATE)
    return Response(picture(samples.numpy()), media_type="image/jpeg")


_ROUTES: dict[tuple[str, str], Handler] = {
    ("GET", "/state"): _state,
    ("POST", "/takes"): _add_take,
    ("POST", "/skip"): _skip,
    ("POST", "/corrections"): _add_correction,
    ("POST", "/recognize"): _recognize,
    ("GET", "/take.wav"): _take_audio,
    ("GET", "/stretch.wav"): _stretch_audio,
    ("GET", "/stretch.jpg"): _stretch_picture,
}


async def _body(request: Request) -> bytes:
    """What is too large is read to its end but not kept, so that the browser gets to see the answer."""
    body, size = bytearray(), 0
    async for chunk in request.stream():
        body += chunk if (size := size + len(chunk)) <= LARGEST_UPLOAD else b""
    if size > LARGEST_UPLOAD:
        raise HTTPException(413, f"An upload may have at most {LARGEST_UPLOAD // 10**6} MB. Record something shorter.")
    return bytes(body)


def _endpoint(session: Session, handle: Handler) -> Callable[[Request], Awaitable[Response]]:
    """Whatever a handler returns goes to the page together with the new state."""

    def answer(fields: Fields, body: bytes) -> Response:
        try:
            result = handle(session, fields, body)
        except InputError as error:
            return PlainTextResponse(str(error), 400)
        except OSError as error:
            return PlainTextResponse(f"{error}. Check the disk's free space and permissions.", 507)
        return result if isinstance(result, Response) else JSONResponse(result | {"state": session.state()})

    async def endpoint(request: Request) -> Response:
        return await run_in_threadpool(answer, request.query_params, await _body(request))

    return endpoint


def _always(response: Callable[[], Response]) -> Callable[[Request], Response]:
    return lambda _: response()


def application(session: Session, token: str, port: int) -> ASGIApp:
    """Each of the page's files has a route of its own, so no request can name any other file."""
    page = (_PAGE / "index.html").read_text(encoding="utf-8").replace("{token}", token)
    page = page.replace("{corpus}", digest(session.store.folder.resolve()))
    routes = [Route(path, _endpoint(session, handle), methods=[method]) for (method, path), handle in _ROUTES.items()]
    for file in (file for file in _PAGE.iterdir() if file.suffix in _TYPES):
        routes.append(
            Route(f"/{file.name}", _always(partial(Response, file.read_bytes(), media_type=_TYPES[file.suffix])))
        )
    app = Starlette(routes=[Route("/", _always(partial(HTMLResponse, page))), Mount(f"/{token}", routes=routes)])
    return Guard(app, token, port)


def listening(port: int | None) -> socket.socket:
    """By default the usual port, where the browser keeps what it could not send; or any other if that is taken."""
    try:
        return socket.create_server((HOST, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return socket.create_server((HOST, 0))
        raise InputError(f"port={port} cannot be used ({error.strerror}). Choose another, or leave it out.") from error


def serve(app: ASGIApp, listener: socket.socket) -> None:
    """Until Ctrl-C."""
    config = uvicorn.Config(app, log_config=None, access_log=False, lifespan="off", ws="none", proxy_headers=False)
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])

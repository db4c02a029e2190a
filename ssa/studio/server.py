"""The web server: the page's files, and the routes."""

import json
import re
import secrets
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp

from ssa.errors import InputError, legible
from ssa.storage.files import digest
from ssa.studio.guard import HOST, Guard
from ssa.studio.routes import Handler, Media, audio, state, takes, turns
from ssa.studio.session import Session

LARGEST_UPLOAD = 25_000_000  # bytes
USUAL_PORT = 8765
_PAGE = Path(__file__).with_name("page")
_TYPES = {".js": "text/javascript", ".css": "text/css"}
ROUTES = state.ROUTES | turns.ROUTES | audio.ROUTES | takes.ROUTES
_RANGE = re.compile(r"bytes=(\d{0,15})-(\d{0,15})")
_PATIENCE = 3  # seconds for which Ctrl-C waits for open requests


def _in_range(media: Media, wanted: str) -> Response:
    """Safari plays only what it can fetch in parts."""
    size, headers = len(media.content), {"Accept-Ranges": "bytes"}
    if not (found := _RANGE.fullmatch(wanted)) or not any(found.groups()):
        return Response(media.content, 200, headers, media.kind)
    first = int(found[1]) if found[1] else max(size - int(found[2]), 0)
    last = min(int(found[2]), size - 1) if all(found.groups()) else size - 1
    if first > last:
        return Response(b"", 416, {"Content-Range": f"bytes */{size}"}, media.kind)
    headers["Content-Range"] = f"bytes {first}-{last}/{size}"
    return Response(media.content[first : last + 1], 206, headers, media.kind)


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

    def answer(request: Request, body: bytes) -> Response:
        try:
            result = handle(session, request.query_params, body)
        except InputError as error:
            return PlainTextResponse(legible(str(error)), 400)
        except OSError as error:
            return PlainTextResponse(f"{error}. Check the disk's free space and permissions.", 507)
        if isinstance(result, Media):
            return _in_range(result, request.headers.get("range", ""))
        return Response(json.dumps(result | {"state": state.state_of(session)}), media_type="application/json")

    async def endpoint(request: Request) -> Response:
        return await run_in_threadpool(answer, request, await _body(request))

    return endpoint


def _always(response: Callable[[], Response]) -> Callable[[Request], Response]:
    return lambda _: response()


def application(session: Session, token: str, port: int) -> ASGIApp:
    """Each of the page's files has a route of its own, so no request can name any other file."""
    database, nonce = session.turns.database, secrets.token_urlsafe(16)
    database.set_note("name", name := database.note("name", digest(session.store.folder.resolve())))  # of its outbox
    page = (_PAGE / "index.html").read_text(encoding="utf-8").format(token=token, corpus=name, nonce=nonce)
    routes = [Route(path, _endpoint(session, handle), methods=[method]) for (method, path), handle in ROUTES.items()]
    for file in (file for file in _PAGE.rglob("*") if file.suffix in _TYPES):
        content = partial(Response, file.read_bytes(), media_type=_TYPES[file.suffix])
        routes.append(Route(f"/{file.relative_to(_PAGE).as_posix()}", _always(content)))
    app = Starlette(routes=[Route("/", _always(partial(HTMLResponse, page))), Mount(f"/{token}", routes=routes)])
    return Guard(app, token, port, nonce)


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
    config.timeout_graceful_shutdown = _PATIENCE
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])

"""Who may talk to the studio: only its own page, on this machine."""

import secrets

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'nonce-{}'; connect-src 'self'; img-src 'self' data:; "
    "media-src 'self' blob:; base-uri 'self'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    """The token is `?token=` in the page's own address, and the first part of every other path."""

    def __init__(self, app: ASGIApp, token: str, port: int, nonce: str) -> None:
        """The `nonce` lets the waveform bring its own style."""
        self._app, self._token = app, token.encode()
        self._headers = _HEADERS | {"Content-Security-Policy": _POLICY.format(nonce)}
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}

    def _refusal(self, scope: Scope) -> str | None:
        headers, first = Headers(scope=scope), scope["path"].partition("/")[2].partition("/")[0]
        if (host := headers.get("host")) not in self._hosts:
            return f"The studio answers only at {HOST}. Open the address that `ssa studio` printed."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "The studio answers only its own page."
        given = first or QueryParams(scope["query_string"]).get("token", "")
        if not secrets.compare_digest(given.encode(errors="replace"), self._token):
            return "This address lacks the studio's token, or has an old one. Open the one that `ssa studio` printed."
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        refusal = self._refusal(scope)
        await (PlainTextResponse(refusal, 403) if refusal else self._app)(scope, receive, with_headers)

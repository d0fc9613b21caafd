"""Only the app's own page, on this computer, may use the server."""

from __future__ import annotations

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from brote.app.limits import REQUEST_BYTES, UPLOAD_BYTES
from brote.language import _

# Plotly writes styles into the page, and makes images of its own.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Host defeats a name that is made to point at this computer; Origin, a request from another site's page."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._hosts = {name + (f":{port}" if port != 80 else "") for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-cache")
            await send(message)

        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        await (self._refusal(scope) or self._app)(scope, receive, send_with_policy)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers, reads = Headers(scope=scope), scope["method"] in ("GET", "HEAD")
        host = headers.get("host", "").lower()
        # Browsers leave Origin out of a GET, but say where it comes from. A link to the page itself is harmless.
        foreign = headers.get("sec-fetch-site", "none") not in ("none", "same-origin") and scope["path"] != "/"
        origin = headers.get("origin", f"http://{host}" if reads else "")
        if host not in self._hosts or origin != f"http://{host}" or foreign:
            return PlainTextResponse(_("Brote answers only its own page, on this computer."), 403)
        if reads:
            return None
        limit = UPLOAD_BYTES if scope["path"] == "/api/files" else REQUEST_BYTES
        length = headers.get("content-length", "")
        if not length.isdecimal() or len(length) > 12 or int(length) > limit or "transfer-encoding" in headers:
            return PlainTextResponse(
                _("A request must state its length, of at most {limit} MB.", limit=limit // 10**6), 413
            )
        return None

"""What every request must pass. Any site that the operator visits can make the browser call this server."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._hosts = [name if port == 80 else f"{name}:{port}" for name in ("127.0.0.1", "localhost")]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(scope)
        await (PlainTextResponse(refusal, 403) if refusal else self._app)(scope, receive, send_guarded)

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if host not in self._hosts:  # a foreign name that resolves to this PC
            return f"This server answers only to its own name. Open http://{self._hosts[0]}/."
        own = f"http://{host}"
        foreign = (
            headers.get("origin", own) != own
            or headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
            or not headers.get("referer", f"{own}/").startswith(f"{own}/")
        )
        # A link to the front page is harmless: showing it touches no unit.
        link = (scope["method"], scope["path"]) == ("GET", "/") and "origin" not in headers
        return f"Another site may not use this server. Open {own}/ yourself." if foreign and not link else None

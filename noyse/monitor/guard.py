"""Who may look and who may act: Host, Origin, tokens and request sizes."""

import ipaddress
import secrets
from collections.abc import Callable
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from noyse.config.plan import NodeSettings

MAX_BODY_BYTES = 16 * 1024
_LONGEST_PATH = 200
_COOKIE = "noyse_token"
_HEADERS = {
    "content-security-policy": (
        "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'self'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}


def refusal(status: int, message: str) -> Response:
    return JSONResponse({"error": message}, status)


class Guard:
    """Answers for the application unless a request is allowed, and tells it in `scope` whether the asker may act.

    `admit` is told the address of each connection that has shown a right to look.
    """

    def __init__(self, app: ASGIApp, settings: NodeSettings, admit: Callable[[tuple[str, int]], None]) -> None:
        self._app = app
        self._settings = settings
        self._admit = admit
        self._names = {name.casefold() for name in ("localhost", settings.monitor_host, *settings.hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        answer = self._answer(Request(scope)) or self._app
        await answer(scope, receive, with_headers)

    def _answer(self, request: Request) -> Response | None:
        """Return the guard's own answer, or None if the application is to answer."""
        if refused := self._check_address(request):
            return refused
        token = _token_of(request)
        may_act = self._settings.token is None or _same(token, self._settings.token)
        if not may_act and not _same(token, self._settings.view_token):
            return refusal(401, "A token is needed. Open the address with ?token=… from the plan.")
        request.scope["may_act"] = may_act
        if request.client:
            self._admit(request.client)
        if request.query_params.get("token") and request.url.path in ("/", "/microphone"):
            return _move_to_cookie(request, token)
        if request.method in ("GET", "HEAD"):
            return None
        return _check_action(request, may_act)

    def _check_address(self, request: Request) -> Response | None:
        host = request.headers.get("host", "")
        origin = request.headers.get("origin")
        if not self._known(host):
            return refusal(400, "This host name is not the monitor's. Add it to node.hosts in the plan.")
        if origin is not None and origin.partition("://")[2] != host:
            return refusal(403, "Requests from other sites are refused.")
        if len(request.scope["path"]) > _LONGEST_PATH:
            return refusal(400, f"The path has more than {_LONGEST_PATH} characters. Check the address.")
        return None

    def _known(self, host: str) -> bool:
        """A bare address cannot be rebound by someone else's name server, so only names need listing."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._names or ipaddress.ip_address(name) is not None
        except ValueError:
            return False


def _token_of(request: Request) -> str:
    return (
        request.query_params.get("token")
        or request.headers.get("authorization", "").removeprefix("Bearer ")
        or request.cookies.get(_COOKIE, "")
    )


def _move_to_cookie(request: Request, token: str) -> Response:
    """Send a browser to the same page without the token in its address."""
    bare = request.url.remove_query_params("token")
    response = RedirectResponse(f"{bare.path}?{bare.query}".rstrip("?"), 303)
    response.set_cookie(_COOKIE, token, httponly=True, samesite="lax", secure=request.url.is_secure)
    return response


def _check_action(request: Request, may_act: bool) -> Response | None:
    if not may_act:
        return refusal(403, "This token may only look.")
    if not request.headers.get("content-type", "").startswith("application/json"):
        return refusal(415, "Send JSON, as application/json.")
    length = request.headers.get("content-length", "")
    if not length.isdecimal() or float(length) > MAX_BODY_BYTES or "transfer-encoding" in request.headers:
        return refusal(413, f"A request must state its length, of at most {MAX_BODY_BYTES} bytes.")
    return None


def _same(offered: str, token: str | None) -> bool:
    return token is not None and secrets.compare_digest(offered.encode(), token.encode())

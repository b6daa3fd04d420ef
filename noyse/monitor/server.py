"""Serving the monitor from a thread of the node."""

import asyncio
import contextlib
import logging
import mimetypes
import socket
import ssl
import threading
import time
from collections.abc import Iterator

import uvicorn
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from noyse.config.plan import NodeSettings
from noyse.errors import InputError
from noyse.link.keys import is_loopback
from noyse.monitor.guard import Guard, refusal
from noyse.monitor.listener import Listener
from noyse.monitor.routes import Routes
from noyse.node.node import Node
from noyse.node.views import Views

_LAST_ANSWERS_S = 1
"""How long a stopping node goes on with the requests that it has taken."""


def _check_sharing(settings: NodeSettings, host: str) -> None:
    """A monitor that others can reach needs a token, and should have a certificate."""
    if settings.token is None and (settings.view_token or not is_loopback(host)):
        raise InputError(
            f"node.monitor: sharing {settings.monitor} needs a token. Set node.token to 12 characters or more."
        )
    if settings.certificate:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(settings.certificate, settings.certificate_key, "")
        except OSError:
            raise InputError(
                f"node.certificate: {settings.certificate} and its key cannot be read as a pair in PEM, without a "
                "password. Check certificate_key, or make both with `noyse keys --https HOST`."
            ) from None
    elif not is_loopback(host):
        logging.getLogger("noyse").warning(
            "The monitor is plain HTTP, so anyone on this network can read its token. See `noyse keys --https`."
        )


def _is_port(text: str) -> bool:
    return text.isdecimal() and len(text) <= 5 and int(text) <= 65535


def _listen(settings: NodeSettings) -> socket.socket:
    host, _, port = settings.monitor.rpartition(":")
    if not host or not _is_port(port):
        raise InputError(f"node.monitor: '{settings.monitor}' is not an address. Write it like 127.0.0.1:8750.")
    _check_sharing(settings, host)
    family = socket.AF_INET6 if "[" in host else socket.AF_INET
    try:
        return socket.create_server((host.strip("[]"), int(port)), family=family)
    except OSError as error:
        raise InputError(
            f"node.monitor: cannot listen on {settings.monitor} ({error.strerror}). "
            "Stop what uses it, or choose another."
        ) from None


def _serve(server: uvicorn.Server, listener: Listener) -> None:
    """Windows's own kind of loop would take connections without asking the listener."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(server.serve([listener]))


def _answering_when_cut(application: ASGIApp) -> ASGIApp:
    """Give a reason to a request that is still unanswered when the server stops. uvicorn's own is a bare 500."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        has_begun = False

        async def noting(message: Message) -> None:
            nonlocal has_begun
            has_begun = True
            await send(message)

        try:
            await application(scope, receive, noting)
        except asyncio.CancelledError:
            if not has_begun:
                stopped = refusal(503, "The node stopped before it could answer. Start it, and try again.")
                await stopped(scope, receive, send)
            raise

    return answer


def _stop(server: uvicorn.Server, thread: threading.Thread, node: Node) -> None:
    """The node's main loop has ended, so its thread answers the last requests from here."""
    logging.getLogger("uvicorn").setLevel(logging.CRITICAL)  # Open event streams are cut, and that is no error.
    server.should_exit = True
    deadline_s = time.monotonic() + _LAST_ANSWERS_S + 2
    while thread.is_alive() and time.monotonic() < deadline_s:
        with node.guarded("stopping"):
            node.inbox.run()
        thread.join(0.01)


@contextlib.contextmanager
def serving(node: Node, views: Views, settings: NodeSettings) -> Iterator[str]:
    """Serve until the block ends. Yield the page's address."""
    mimetypes.add_type("text/javascript", ".js")  # Windows may have registered another, which modules refuse.
    with Listener(_listen(settings)) as listener:
        routes = Routes(node, views, settings).application()
        application = Guard(_answering_when_cut(routes), settings, listener.admit)
        config = uvicorn.Config(
            application,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=_LAST_ANSWERS_S,
            server_header=False,
            ssl_certfile=settings.certificate,
            ssl_keyfile=settings.certificate_key,
        )
        logging.getLogger("uvicorn").setLevel(logging.WARNING)
        server = uvicorn.Server(config)
        thread = threading.Thread(target=_serve, args=(server, listener), name="monitor", daemon=True)
        thread.start()
        scheme = "https" if settings.certificate else "http"
        try:
            port = listener.getsockname()[1]
            yield f"{scheme}://{settings.monitor_host}:{port}/"
        finally:
            _stop(server, thread, node)

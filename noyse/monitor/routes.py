"""The monitor's routes. `docs/monitor.md` describes them."""

import asyncio
import contextlib
import html
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlencode

import msgspec
import numpy as np
import segno
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from daq.errors import AudioError
from noyse.config.plan import NodeSettings
from noyse.day.recorded import raw_folder
from noyse.errors import InputError, describe_fault
from noyse.link import wire
from noyse.link.clips import as_wav, cut_clip
from noyse.link.keys import is_loopback
from noyse.monitor.guard import refusal
from noyse.monitor.reporter import NoReport, Reporter
from noyse.node.node import Node
from noyse.node.run_detail import clip_of, open_run
from noyse.node.state import State
from noyse.node.views import Views
from noyse.store.messages import Action
from noyse.store.outputs import Destination, writing

MAX_STREAMS = 32
_FRAME_S = 0.4
_MOST_PAGE_DIGITS = 5
_STATIC = Path(__file__).parent / "static"
_REPORT_HEADERS = {"content-security-policy": "default-src 'none'; img-src data:; style-src 'unsafe-inline'"}
_NO_REPORT = """<!doctype html>
<html lang="en"><meta charset="utf-8"><link rel="icon" href="data:,"><title>No report</title>
<body style="font: 16px/1.5 system-ui, sans-serif; max-width: 45rem; margin: 2rem auto; padding: 0 1rem">
<h1>No report</h1><p>{}</p><p>Reload this page to try again.</p>
"""
T = TypeVar("T")


def _json(document: object) -> Response:
    if not isinstance(document, bytes):
        document = msgspec.json.encode(document)
    return Response(document, media_type="application/json")


def _channel(request: Request) -> str:
    return request.query_params.get("channel", "")


class _PhoneLink(msgspec.Struct, frozen=True, kw_only=True):
    """The address of a microphone's page, its QR code, and whether another device could open it."""

    url: str
    image: str
    reachable: bool


class _Fault(Exception):
    """An exception on the node's thread that nothing expected, in words."""


def _refuse(_request: Request, error: Exception) -> Response:
    status = 400 if isinstance(error, InputError) else 500
    return refusal(status, str(error))


class Routes:
    """Each request asks the node's thread for what it needs, so a browser that stops reading costs the node nothing."""

    def __init__(self, node: Node, views: Views, settings: NodeSettings) -> None:
        self._node = node
        self._views = views
        self._settings = settings
        self._streams = 0
        self._reporter = Reporter()

    def application(self) -> Starlette:
        routes = [
            Route("/", lambda _: FileResponse(_STATIC / "index.html")),
            Route("/microphone", lambda _: FileResponse(_STATIC / "microphone.html")),
            Route("/api/microphone", self.microphone),
            Route("/api/microphone/code", self.code),
            Route("/api/state", self.state),
            Route("/api/events", self.events),
            Route("/api/runs", self.runs),
            Route("/api/runs/{number:int}", self.run),
            Route("/api/runs/{number:int}/audio", self.audio),
            Route("/api/results", self.results),
            Route("/api/actions", self.act, methods=["POST"]),
            Route("/report", self.report),
            Mount("/static", StaticFiles(directory=_STATIC)),
        ]
        return Starlette(routes=routes, exception_handlers={InputError: _refuse, _Fault: _refuse})

    async def _ask(self, call: Callable[[], T]) -> T:
        try:
            return await asyncio.wrap_future(self._node.inbox.ask(call))
        except InputError:
            raise
        except Exception as error:
            raise _Fault(describe_fault(error)) from None

    async def _state(self, request: Request) -> State:
        page = request.query_params.get("page", "0")
        if not (page.isascii() and page.isdigit() and len(page) <= _MOST_PAGE_DIGITS):
            raise InputError("page must be a whole number, from 0.")
        return await self._ask(lambda: self._views.state(_channel(request), int(page), request.scope["may_act"]))

    async def state(self, request: Request) -> Response:
        return _json(await self._state(request))

    async def events(self, request: Request) -> Response:
        """Every frame is the whole state, so a page that missed some has nothing to catch up on."""
        if self._streams >= MAX_STREAMS:
            return refusal(503, f"{MAX_STREAMS} pages are already open. Close one.")
        await self._state(request)

        async def frames() -> AsyncIterator[bytes]:
            self._streams += 1
            try:
                yield b"retry: 500\n\n"
                while True:
                    yield b"data: " + msgspec.json.encode(await self._state(request)) + b"\n\n"
                    await asyncio.sleep(_FRAME_S)
            finally:
                self._streams -= 1

        return StreamingResponse(frames(), media_type="text/event-stream")

    async def microphone(self, request: Request) -> Response:
        return _json(await self._ask(lambda: self._views.microphone(_channel(request))))

    async def code(self, request: Request) -> Response:
        """A phone needs only to look, so it gets the lesser token if there is one. Whoever asks has that already."""
        microphone = await self._ask(lambda: self._views.microphone(_channel(request)))
        settings = self._settings
        query = {"channel": microphone.name}
        if token := settings.view_token or settings.token:
            query["token"] = token
        url = request.url.replace(path="/microphone", query=urlencode(query))
        shared = not is_loopback(settings.monitor_host)
        if shared and settings.hosts and is_loopback(url.hostname or ""):
            url = url.replace(hostname=settings.hosts[0])
        image = segno.make_qr(str(url)).svg_data_uri(scale=6, light="#fff")
        reachable = shared and not is_loopback(url.hostname or "")
        return _json(_PhoneLink(url=str(url), image=image, reachable=reachable))

    async def runs(self, _request: Request) -> Response:
        return _json(await self._ask(self._views.runs))

    async def results(self, _request: Request) -> Response:
        return _json(await self._ask(self._views.results))

    async def run(self, request: Request) -> Response:
        opened = await self._ask(lambda: open_run(self._node, request.path_params["number"], _channel(request)))
        try:
            return _json(await asyncio.to_thread(opened.with_history))
        except Exception as error:
            raise _Fault(describe_fault(error)) from None

    async def act(self, request: Request) -> Response:
        try:
            action = msgspec.json.decode(await request.body(), type=Action)
        except wire.MALFORMED as error:
            raise InputError(f"Not done: {error}.") from None
        await self._ask(lambda: self._node.act(action))
        return _json({"done": action.do})

    async def audio(self, request: Request) -> Response:
        """From raw files in the test's folder, or else from the station for as long as it stays in reach."""
        node = self._node
        station, clip = await self._ask(lambda: clip_of(node, request.path_params["number"], _channel(request)))
        path = node.scratch / "clips" / f"{station}-{clip.take}-{clip.input + 1}-{clip.first}-{clip.frames}.wav"
        if not path.exists():
            with contextlib.suppress(AudioError):
                data = await asyncio.to_thread(self._cut, station, clip)
                with writing(Destination(path.parent)) as scratch:
                    (scratch / path.name).write_bytes(data)
        fetching: Future[Path] | None = None
        while not path.exists():
            if not await self._ask(lambda: node.inlet and node.inlet.reachable(station)):
                return refusal(503, f"Station {station} is out of reach, and its audio is not here yet.")
            if fetching is None:
                fetching = await self._ask(lambda: node.fetcher.want(station, wire.Item(clip=clip), path))
            if fetching.done():
                fetching.result()
                break
            await asyncio.sleep(0.1)
        return FileResponse(path, media_type="audio/wav")

    def _cut(self, station: str, clip: wire.Clip) -> bytes:
        for card in self._node.day.contents.loaded.cards.takes:
            if (card.station, card.take.id) == (station, clip.take):
                if card.recording is None:
                    raise InputError(f"{station} is a meter's log, which holds no audio.")
                blocks = [block[:, clip.input].copy() for block in card.recording.blocks(clip.first, clip.frames)]
                return as_wav(np.concatenate(blocks), card.recording.files[0])
        return cut_clip(raw_folder(self._node.folder, station), clip)

    async def report(self, request: Request) -> Response:
        version, loaded = await self._ask(lambda: (self._node.runs_version, self._node.day.contents.loaded))
        try:
            page = await self._reporter.page(loaded.path, version)
        except NoReport as error:
            if "text/html" not in request.headers.get("accept", ""):
                return refusal(500, str(error))
            return HTMLResponse(_NO_REPORT.format(html.escape(str(error))), 500, _REPORT_HEADERS)
        return HTMLResponse(page, headers=_REPORT_HEADERS)

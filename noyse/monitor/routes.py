"""The monitor's routes. `docs/monitor.md` describes them."""

import asyncio
import contextlib
import html
import math
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlencode

import msgspec
import segno
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from daq.errors import AudioError
from noyse.config.plan import NodeSettings
from noyse.day.recorded import raw_folder
from noyse.day.run_audio import NoAudio, RunAudio
from noyse.errors import InputError, describe_fault
from noyse.link import wire
from noyse.link.keys import is_loopback
from noyse.monitor.guard import refusal
from noyse.monitor.reporter import NoReport, Reporter
from noyse.node.node import Node
from noyse.node.run_detail import audio_of, calibrated_audio_of, narrow_band, open_curve, open_run
from noyse.node.shown_run import ShownRun
from noyse.node.state import NarrowBand, RunSpectrogram, State
from noyse.node.views import Views
from noyse.report.page_script import SCRIPT_HASH
from noyse.store.journal import scratch_folder
from noyse.store.messages import Action
from noyse.store.outputs import Destination, writing

MAX_STREAMS = 32
_FRAME_S = 0.4
_MOST_PAGE_DIGITS = 5
_LEAST_TOP_HZ = 100
_STATIC = Path(__file__).parent / "static"
_REPORT_POLICY = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src '{SCRIPT_HASH}'"
_REPORT_HEADERS = {"content-security-policy": _REPORT_POLICY}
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


def _top_hz(request: Request) -> float:
    with contextlib.suppress(ValueError):
        top_hz = float(request.query_params.get("top_hz") or math.inf)
        if top_hz >= _LEAST_TOP_HZ:
            return top_hz
    raise InputError(f"top_hz must be a number, from {_LEAST_TOP_HZ}.")


class _PhoneLink(msgspec.Struct, frozen=True, kw_only=True):
    """The address of a microphone's page, its QR code, and whether another device could open it."""

    url: str
    image: str
    reachable: bool


class _Fault(Exception):
    """An exception on the node's thread that nothing expected, in words."""


class _OutOfReach(NoAudio):
    """The audio is at a station that cannot be asked for it now."""


async def _off_the_loop(call: Callable[[], T]) -> T:
    """Do some arithmetic on a thread that is neither the monitor's nor the node's."""
    try:
        return await asyncio.to_thread(call)
    except (InputError, AudioError):
        raise
    except Exception as error:
        raise _Fault(describe_fault(error)) from None


def _refuse(_request: Request, error: Exception) -> Response:
    status = 400 if isinstance(error, InputError) else 500
    return refusal(status, str(error))


async def _answer(future: Future[T]) -> T:
    try:
        return await asyncio.wrap_future(future)
    except InputError:
        raise
    except Exception as error:
        raise _Fault(describe_fault(error)) from None


class Routes:
    """Each request asks the node's thread for what it needs, so a browser that stops reading costs the node nothing."""

    def __init__(self, node: Node, views: Views, settings: NodeSettings) -> None:
        self._node = node
        self._views = views
        self._settings = settings
        self._streams = 0
        self._other_clips: dict[Path, Path] = {}
        self._reporter = Reporter()
        self._transforming = asyncio.Lock()
        """One spectrogram is made at a time, however many pages ask."""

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
            Route("/api/runs/{number:int}/curve", self.curve),
            Route("/api/runs/{number:int}/spectrogram", self.spectrogram),
            Route("/api/results", self.results),
            Route("/api/actions", self.act, methods=["POST"]),
            Route("/report", self.report),
            Mount("/static", StaticFiles(directory=_STATIC)),
        ]
        return Starlette(routes=routes, exception_handlers={InputError: _refuse, _Fault: _refuse})

    async def _ask(self, call: Callable[[], T]) -> T:
        return await _answer(self._node.inbox.ask(call))

    async def _of_run(self, request: Request, call: Callable[[ShownRun, str], T]) -> T:
        """The node's thread finds the run, and hands the call on if that is another day's."""
        number = request.path_params["number"]

        def of_run(shown: ShownRun) -> T:
            return call(shown, _channel(request))

        return await _answer(await self._ask(lambda: self._node.standing.with_run(number, of_run)))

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
        opened = await self._of_run(request, open_run)
        return _json(await _off_the_loop(opened.with_history))

    async def curve(self, request: Request) -> Response:
        opened = await self._of_run(request, open_curve)
        return _json(await _off_the_loop(opened.curve))

    async def act(self, request: Request) -> Response:
        try:
            action = msgspec.json.decode(await request.body(), type=Action)
        except wire.MALFORMED as error:
            raise InputError(f"Not done: {error}.") from None
        day = request.query_params.get("day", "")
        if day in ("", self._node.day.contents.loaded.day):
            await self._ask(lambda: self._node.act(action))
        else:
            await _answer(self._node.other_days.act(day, action))
        return _json({"done": action.do})

    async def audio(self, request: Request) -> Response:
        """From raw files in the test's folder, or else from the station for as long as it stays in reach."""
        audio = await self._of_run(request, audio_of)
        path = self._clip_path(audio)
        if not path.exists():
            with contextlib.suppress(AudioError):
                data = await _off_the_loop(audio.as_wav)
                with writing(Destination(path.parent)) as scratch:
                    (scratch / path.name).write_bytes(data)
        try:
            return FileResponse(await self._fetched(audio), media_type="audio/wav")
        except _OutOfReach as error:
            return refusal(503, str(error))

    async def spectrogram(self, request: Request) -> Response:
        """A run that has no audio is no error: the answer says why."""
        top_hz = _top_hz(request)
        try:
            audio, full_scale = await self._of_run(request, calibrated_audio_of)
            try:
                made = await self._narrow_band(audio, full_scale, top_hz)
            except AudioError:
                if audio.recording:
                    raise
                made = await self._narrow_band(audio.from_copy(await self._fetched(audio)), full_scale, top_hz)
        except (NoAudio, AudioError) as error:
            return _json(RunSpectrogram(reason=str(error)))
        return _json(RunSpectrogram(spectrogram=made))

    async def _narrow_band(self, audio: RunAudio, full_scale: float, top_hz: float) -> NarrowBand:
        async with self._transforming:
            return await _off_the_loop(lambda: narrow_band(audio, full_scale, top_hz))

    def _clip_path(self, audio: RunAudio) -> Path:
        clip = audio.clip
        name = f"{audio.station}-{clip.take}-{clip.input + 1}-{clip.first}-{clip.frames}.wav"
        if self._is_of_own_day(audio):
            return self._node.scratch / "clips" / name
        if audio.folder not in self._other_clips:
            self._other_clips[audio.folder] = scratch_folder()
        return self._other_clips[audio.folder] / name

    def _is_of_own_day(self, audio: RunAudio) -> bool:
        return audio.folder == raw_folder(self._node.folder, audio.station)

    async def _fetched(self, audio: RunAudio) -> Path:
        """Return the file of a clip, for which the station is asked unless it is here already."""
        node = self._node
        path = self._clip_path(audio)
        fetching: Future[Path] | None = None
        while not path.exists():
            if node.inlet is None or not self._is_of_own_day(audio):
                raise _OutOfReach(str(audio.not_here()))
            if not await self._ask(lambda: node.inlet and node.inlet.reachable(audio.station)):
                raise _OutOfReach(f"Station {audio.station} is out of reach, and its audio is not here yet.")
            if fetching is None:
                fetching = await self._ask(lambda: node.fetcher.want(audio.station, wire.Item(clip=audio.clip), path))
            if fetching.done():
                return fetching.result()
            await asyncio.sleep(0.1)
        return path

    async def report(self, request: Request) -> Response:
        version, loaded = await self._ask(lambda: (self._node.runs_version, self._node.day.contents.loaded))
        try:
            page = await self._reporter.page(loaded.path, self._node.other_days.places, version)
        except NoReport as error:
            if "text/html" not in request.headers.get("accept", ""):
                return refusal(500, str(error))
            return HTMLResponse(_NO_REPORT.format(html.escape(str(error))), 500, _REPORT_HEADERS)
        return HTMLResponse(page, headers=_REPORT_HEADERS)

"""A station's two connections to the node: one for live messages, and one for backfill and files."""

import contextlib
import functools
import hashlib
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import msgspec
import zmq

from daq.errors import AudioError
from daq.recorder import checksum, read_checksum
from noyse.config.station import Station
from noyse.field.inbox import Inbox
from noyse.link import keys, wire
from noyse.link.clips import cut_clip
from noyse.link.pace import Pace
from noyse.store.journal import Entry
from noyse.store.messages import Take
from noyse.store.outbox import Outbox

_HELLO_S = 0.5
_EAGER_HELLO_S = 0.05
_SILENT_S = 3.0
"""Nothing bulky is sent to a node that has not answered for this long."""
_LEAST_MESSAGE_BYTES = 200
"""With its frame."""
log = logging.getLogger("noyse")


class _InFlight(NamedTuple):
    """The piece of backfill that is on its way."""

    stream: str
    last_seq: int
    size: int


def connect(context: zmq.Context, config: Station) -> zmq.Socket:
    """Return a socket that queues nothing while it has no node, and notices a link that has died in silence."""
    keys.check_address(config.node, config.keys, "node")
    socket = context.socket(zmq.DEALER)
    socket.immediate = 1
    socket.linger = 0
    socket.reconnect_ivl = 200
    socket.ipv6 = "[" in config.node
    socket.heartbeat_ivl = 2000
    socket.heartbeat_timeout = 20_000
    socket.maxmsgsize = wire.MAX_FRAME_BYTES
    if config.keys:
        keys.secure_client(socket, config.keys, config.name)
    socket.connect(config.node)
    return socket


class Uplink:
    """Sends live messages, then what the node lacks, then files.

    It remembers nothing across a restart: the node's answers say what it lacks.
    """

    def __init__(self, context: zmq.Context, config: Station, folder: Path, outbox: Outbox, inbox: Inbox) -> None:
        self._live = connect(context, config)
        self._bulk = connect(context, config)
        self.sockets = (self._live, self._bulk)
        self._folder = folder
        self._outbox = outbox
        self._inbox = inbox
        self._station = config.name
        self._boot = outbox.stream
        self._acked: dict[str, int] = {}
        self._missing_up_to: dict[str, int] = {}
        self._pace = Pace()
        self._in_flight = _InFlight("", 0, 0)
        self._fetch: wire.Fetch | None = None
        self._hello_s = 0.0
        self.heard_s = -1e9
        self.fetched_s = -1e9
        self.asked_to_close = False
        self.refusal: str | None = None
        self._files = ThreadPoolExecutor(1, "files")
        self._clip = functools.lru_cache(maxsize=1)(self._cut)

    @property
    def backlog(self) -> int:
        """How many messages the node has not acknowledged."""
        return sum(max(last - self._acked.get(stream, 0), 0) for stream, last in self._outbox.last.items())

    def send_live(self, entry: Entry) -> None:
        self._send(self._live, self._data(entry.stream, entry.seq, entry.body, backfill=False))

    def step(self, takes: list[Take], eager: bool = False) -> None:
        """Take the node's answers, and send what they call for."""
        for socket in self.sockets:
            while socket.poll(0):
                self._receive(wire.from_node(socket.recv()))
        now_s = time.monotonic()
        interval_s = _EAGER_HELLO_S if eager else _HELLO_S
        if now_s - self._hello_s >= interval_s:
            self._hello_s = now_s
            self._say_hello(takes)
        if now_s - self.heard_s >= _SILENT_S:
            return
        backfill_is_due = self._backfill(now_s)
        if self._fetch and not backfill_is_due:
            self._files.submit(self._serve, self._fetch)
            self._fetch = None
            self.fetched_s = now_s

    def _say_hello(self, takes: list[Take]) -> None:
        for socket in self.sockets:
            hello = wire.Hello(
                station=self._station,
                boot=self._boot,
                streams=self._outbox.last,
                bulk=socket is self._bulk,
                takes=takes,
            )
            self._send(socket, hello)

    def files_closed(self) -> None:
        last = self._outbox.last[self._boot]
        answer = wire.Chunk(station=self._station, boot=self._boot, item=wire.CLOSE_FILES, offset=0, size=last)
        self._send(self._live, answer)

    def close(self) -> None:
        self._files.shutdown(cancel_futures=True)
        for socket in self.sockets:
            socket.close()

    def _receive(self, frame: wire.Ack | wire.Fetch | wire.Refusal) -> None:
        if isinstance(frame, wire.Refusal):
            if frame.reason != self.refusal:
                log.error("The node refuses this station: %s", frame.reason)
            self.refusal = frame.reason
        elif isinstance(frame, wire.Fetch):
            if frame.item == wire.CLOSE_FILES:
                self.asked_to_close = True
            else:
                self._fetch = frame
        else:
            self.heard_s = time.monotonic()
            self.refusal = None
            if frame.streams.get(self._in_flight.stream, 0) >= self._in_flight.last_seq:
                self._pace.arrived(self.heard_s, self._in_flight.size)
            self._acked |= frame.streams
            # Live messages and hellos share one ordered connection: what a hello listed and is not there was lost.
            self._missing_up_to |= frame.asked

    def _backfill(self, now_s: float) -> bool:
        """Return whether any is due. The newest stream goes first, since the run that was just flown is in it."""
        for stream in reversed(self._outbox.last):
            acked = self._acked.get(stream, 0)
            goal = self._missing_up_to.get(stream, 0)
            if acked >= goal:
                continue
            if self._pace.may_send(now_s):
                self._pace.sent(now_s)
                self._send_piece(stream, acked, goal)
            return True
        return False

    def _send_piece(self, stream: str, acked: int, goal: int) -> None:
        """Send as many of the messages after `acked` as the pace has room for."""
        room = self._pace.size
        size = 0
        last_seq = min(goal, acked + room // _LEAST_MESSAGE_BYTES)
        for seq, body in self._outbox.bodies(stream, acked + 1, last_seq):
            if size >= room:
                break
            sent = self._send(self._bulk, self._data(stream, seq, body, backfill=True))
            if not sent:
                break
            size += max(len(body), _LEAST_MESSAGE_BYTES)
            self._in_flight = _InFlight(stream, seq, size)

    def _data(self, stream: str, seq: int, body: bytes, backfill: bool) -> wire.Data:
        return wire.Data(
            station=self._station, boot=self._boot, stream=stream, seq=seq, body=msgspec.Raw(body), backfill=backfill
        )

    @staticmethod
    def _send(socket: zmq.Socket, frame: msgspec.Struct) -> bool:
        with contextlib.suppress(zmq.Again):
            socket.send(wire.encode(frame), zmq.NOBLOCK)
            return True
        return False

    def _cut(self, clip: wire.Clip) -> tuple[bytes, str]:
        data = cut_clip(self._folder, clip)
        return data, hashlib.sha256(data).hexdigest()

    def _serve(self, fetch: wire.Fetch) -> None:
        """Read a chunk, on a thread of its own."""
        answer = functools.partial(
            wire.Chunk, station=self._station, boot=self._boot, item=fetch.item, offset=fetch.offset
        )
        try:
            if fetch.item.clip:
                whole, digest = self._clip(fetch.item.clip)
                chunk = answer(data=whole[fetch.offset : fetch.offset + fetch.size], size=len(whole), sha256=digest)
            else:
                path = self._folder / str(fetch.item.path)
                with path.open("rb") as file:
                    file.seek(fetch.offset)
                    digest = read_checksum(path) or checksum(path)
                    chunk = answer(data=file.read(fetch.size), size=path.stat().st_size, sha256=digest)
        except (OSError, AudioError) as error:
            chunk = answer(error=getattr(error, "strerror", None) or str(error)[:500])
        self._inbox.post(functools.partial(self._send, self._bulk, chunk))

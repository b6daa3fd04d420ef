"""The node's sockets: who is let in, what they send, and the feed for other programs."""

import contextlib
import logging
import sqlite3
import time

import msgspec
import zmq
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils.monitor import recv_monitor_message

from noyse.config.plan import NodeSettings
from noyse.errors import InputError
from noyse.link import keys, wire
from noyse.store import messages
from noyse.store.journal import Entry, Journal
from noyse.store.messages import Action, Record, Take

MAX_STATIONS = 2048
_BATCH = 400
_NAME_HELD_S = 30.0
"""A name stays with its station for this long after that was last heard."""
_NOT_HANDSHAKEN = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
log = logging.getLogger("noyse")


class Peer(msgspec.Struct):
    """A station that was let in."""

    name: str
    boot: str
    heard_s: float
    bulk_route: bytes | None = None
    takes: dict[str, Take] = {}


class Received(msgspec.Struct):
    """One batch from the socket."""

    live: list[Entry] = []
    backfill: list[Entry] = []
    chunks: list[wire.Chunk] = []
    answers: dict[bytes, tuple[str, set[str], dict[str, int]]] = {}
    """For each connection that is owed an acknowledgement: its station, the streams, and what its hello listed."""


class Inlet:
    def __init__(self, settings: NodeSettings, journal: Journal, stack: contextlib.ExitStack) -> None:
        for name, address in (("listen", settings.listen), ("publish", settings.publish or settings.listen)):
            keys.check_address(address, settings.keys, f"node.{name}")
        self._journal = journal
        self._keys = settings.keys
        self._context = zmq.Context()
        stack.callback(self._context.destroy, 0)
        self._enrolled: keys.Enrolled | None = None
        if settings.keys:
            self._enrolled = keys.Enrolled(settings.keys)
            guard = ThreadAuthenticator(self._context)
            guard.start()
            stack.callback(guard.stop)
            guard.configure_curve_callback("*", self._enrolled)
        self.socket = self._context.socket(zmq.ROUTER)
        # Past this, ZeroMQ drops the connection unread, which shows as a lost connection.
        self.socket.maxmsgsize = 16 * wire.MAX_FRAME_BYTES
        self.socket.heartbeat_ivl = 2000
        self.socket.heartbeat_timeout = 30_000
        self.socket.backlog = 1024
        self._events = self.socket.get_monitor_socket(_NOT_HANDSHAKEN | zmq.EVENT_DISCONNECTED)
        self._bind(self.socket, settings.listen, "listen")
        self._feed = self._context.socket(zmq.PUB) if settings.publish else None
        if self._feed:
            self._feed.sndhwm = 20_000
            self._feed.maxmsgsize = 4096
            self._bind(self._feed, settings.publish, "publish")
        self.peers: dict[str, Peer] = {}
        """By name without case, since names become folders."""
        for station, boot in journal.streams():
            if station and journal.setting(f"boot {station}") == boot:
                self.peers[station.casefold()] = Peer(station, boot, time.monotonic())
        self.refusal: tuple[float, str] | None = None
        """The latest, with its time."""
        self._logged: dict[str, float] = {}

    def _bind(self, socket: zmq.Socket, address: str, setting: str) -> None:
        # The feed on loopback is for programs on this machine, which have no keys.
        if self._keys and not (setting == "publish" and keys.is_loopback(address[6:].rpartition(":")[0])):
            keys.secure_server(socket, self._keys)
        socket.ipv6 = "[" in address
        try:
            socket.bind(address.replace("//localhost:", "//127.0.0.1:"))
        except zmq.ZMQError as error:
            raise InputError(
                f"node.{setting}: cannot listen on {address} ({error.strerror}). Stop what uses it, or choose another."
            ) from None

    def receive(self) -> Received:
        batch = Received()
        for _ in range(_BATCH):
            try:
                route, frame, *rest = self.socket.recv_multipart(zmq.NOBLOCK, copy=False)
            except zmq.Again:
                break
            try:
                if rest:
                    raise wire.Refused("a message of several parts; each must be one frame")
                self._take(route.bytes, wire.from_station(frame.bytes), frame, batch)
            except wire.Refused as refusal:
                self._refuse(str(refusal))
                self._send(route.bytes, wire.Refusal(reason=str(refusal)))
        while self._events.poll(0):
            if recv_monitor_message(self._events)["event"] & _NOT_HANDSHAKEN:
                self._refuse("a connection without an enrolled key. Enrol its station with `noyse keys`")
            else:
                self._log(
                    logging.INFO,
                    "A connection ended: its station stopped, its link failed, or it was refused an oversized message",
                )
        return batch

    def acknowledge(self, batch: Received, clock_limit_s: float) -> None:
        """Call once the batch is in the journal."""
        for route, (station, streams, asked) in batch.answers.items():
            stored = {name: self._journal.stored_up_to(station, name) for name in streams}
            self._send(route, wire.Ack(streams=stored, asked=asked, clock_limit_s=clock_limit_s))

    def reachable(self, station: str) -> Peer | None:
        peer = self.peers.get(station.casefold())
        return peer if peer and peer.bulk_route and time.monotonic() - peer.heard_s < 3 else None

    def fetch(self, station: str, request: wire.Fetch) -> bool:
        peer = self.reachable(station)
        if peer and peer.bulk_route:
            self._send(peer.bulk_route, request)
        return peer is not None

    def publish(self, topic: str, payload: dict[str, object]) -> None:
        if self._feed:
            self._feed.send(topic.encode(), zmq.SNDMORE)
            self._feed.send(wire.encode({"v": wire.VERSION} | payload))

    def _take(self, route: bytes, frame: wire.Hello | wire.Data | wire.Chunk, raw: zmq.Frame, batch: Received) -> None:
        if self._enrolled and self._enrolled.names.get(str(raw.get("User-Id"))) != frame.station:
            raise wire.Refused(f"the key in use was not made for station '{frame.station}'")
        if isinstance(frame, wire.Hello):
            self._greet(route, frame)
            batch.answers[route] = (frame.station, set(frame.streams), {} if frame.bulk else frame.streams)
            return
        peer = self.peers.get(frame.station.casefold())
        if peer is None or (peer.name, peer.boot) != (frame.station, frame.boot):
            return  # Its hello has not come yet or was refused, and what is dropped here will be sent again.
        peer.heard_s = time.monotonic()
        if isinstance(frame, wire.Chunk):
            batch.chunks.append(frame)
            return
        body = bytes(frame.body)
        try:
            message = messages.decode(body)
        except wire.MALFORMED as error:
            raise wire.Refused(f"malformed message from '{peer.name}' ({str(error)[:200]})") from None
        if isinstance(message, Action) or (isinstance(message, Record) and not message.plausible()):
            raise wire.Refused(f"'{peer.name}' sent an action, or levels that are not finite")
        (batch.backfill if frame.backfill else batch.live).append(
            Entry(peer.name, frame.stream, frame.seq, message, body)
        )
        if frame.backfill:
            batch.answers.setdefault(route, (peer.name, set(), {}))[1].add(frame.stream)

    def _greet(self, route: bytes, hello: wire.Hello) -> None:
        """A station that restarts still holds the stream that the node last saw; another of the same name does not."""
        if not hello.streams:
            return  # A pre-flight check.
        now_s = time.monotonic()
        key = hello.station.casefold()
        peer = self.peers.get(key)
        if peer is None and len(self.peers) >= MAX_STATIONS:
            raise wire.Refused(f"the node already has its limit of {MAX_STATIONS} stations")
        if peer is None or peer.boot != hello.boot or peer.name != hello.station:
            if peer and (
                peer.name != hello.station or (peer.boot not in hello.streams and now_s - peer.heard_s < _NAME_HELD_S)
            ):
                raise wire.Refused(f"another station is already named '{peer.name}'. Give this one its own name")
            log.info("Station %s has joined", hello.station)
            peer = self.peers[key] = Peer(hello.station, hello.boot, now_s)
            with contextlib.suppress(sqlite3.Error):  # On a full disk the name is still held, if not across a restart.
                self._journal.set(f"boot {hello.station}", hello.boot)
        peer.heard_s = now_s
        peer.takes = {take.id: take for take in hello.takes}
        peer.bulk_route = route if hello.bulk else peer.bulk_route

    def _refuse(self, reason: str) -> None:
        if self._log(logging.WARNING, f"Refused: {reason}"):
            self.refusal = time.monotonic(), reason

    def _log(self, level: int, text: str) -> bool:
        """Log a line, unless that was done in the last ten seconds or the log is being flooded."""
        now_s = time.monotonic()
        self._logged = {line: then_s for line, then_s in self._logged.items() if now_s - then_s < 10}
        if text in self._logged or len(self._logged) > 50:
            return False
        self._logged[text] = now_s
        log.log(level, "%s", text if text.isprintable() else repr(text))
        return True

    def _send(self, route: bytes, frame: msgspec.Struct) -> None:
        with contextlib.suppress(zmq.Again):
            self.socket.send_multipart([route, wire.encode(frame)], zmq.NOBLOCK)

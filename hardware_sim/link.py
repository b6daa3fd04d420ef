"""A radio link that can be cut or slowed: a TCP relay on loopback."""

import contextlib
import queue
import socket
import threading
import time

_PACKET_BYTES = 1400
"""What a slowed link carries at a time."""


class Link:
    """Relays its own `port` to another port of this machine. All connections share its rate, in each direction."""

    def __init__(self, to_port: int) -> None:
        self._to_port = to_port
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._server.getsockname()[1]
        self._sockets: set[socket.socket] = set()
        self._up = True
        self.bytes_per_s: float | None = None
        self.delay_s = 0.0
        self.carried = 0
        """Bytes toward the far port."""
        self._air = threading.Lock(), threading.Lock()
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self) -> None:
        """Drop every connection, with whatever was in flight, and refuse new ones."""
        self._up = False
        for connection in list(self._sockets):
            _shut(connection)

    def restore(self) -> None:
        self._up = True
        self.bytes_per_s = None
        self.delay_s = 0.0

    def close(self) -> None:
        self.cut()
        _shut(self._server)
        self._server.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._server.accept()
                try:
                    if not self._up:
                        raise ConnectionRefusedError
                    far = socket.create_connection(("127.0.0.1", self._to_port))
                except OSError:
                    near.close()
                    continue
                for source, sink in ((near, far), (far, near)):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._sockets.add(source)
                for source, sink in ((near, far), (far, near)):
                    threading.Thread(target=self._relay, args=(source, sink, source is near), daemon=True).start()

    def _relay(self, source: socket.socket, sink: socket.socket, outward: bool) -> None:
        flying: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
        threading.Thread(target=self._land, args=(flying, sink), daemon=True).start()
        with contextlib.suppress(OSError):
            while True:
                data = source.recv(_PACKET_BYTES if self.bytes_per_s else 65536)
                if not data or not self._up:
                    break
                self._transmit(data, outward)
                flying.put((time.monotonic() + self.delay_s, data))
                time.sleep(0.001 if self.bytes_per_s else 0)  # Another connection's packet may go next.
        flying.put((0.0, b""))
        self._sockets.discard(source)
        source.close()

    def _transmit(self, data: bytes, outward: bool) -> None:
        """Hold one direction of the link for as long as a packet takes."""
        with self._air[outward]:
            if outward:
                self.carried += len(data)
            if rate := self.bytes_per_s:
                time.sleep(len(data) / rate)

    @staticmethod
    def _land(flying: "queue.SimpleQueue[tuple[float, bytes]]", sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while True:
                due_s, data = flying.get()
                if not data:
                    break
                time.sleep(max(due_s - time.monotonic(), 0))
                sink.sendall(data)
        _shut(sink)


def _shut(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)

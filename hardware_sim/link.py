"""A radio link that can be cut or slowed: a TCP relay on loopback."""

import contextlib
import socket
import threading
import time


class Link:
    """Relays its own `port` to another port of this machine."""

    def __init__(self, to_port: int) -> None:
        self._to_port = to_port
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._server.getsockname()[1]
        self._sockets: set[socket.socket] = set()
        self._up = True
        self.bytes_per_s: float | None = None
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self) -> None:
        """Drop every connection, with whatever was in flight, and refuse new ones."""
        self._up = False
        for each in list(self._sockets):
            _shut(each)

    def restore(self) -> None:
        self._up, self.bytes_per_s = True, None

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
                    threading.Thread(target=self._relay, args=(source, sink), daemon=True).start()

    def _relay(self, source: socket.socket, sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while (data := source.recv(2048 if self.bytes_per_s else 65536)) and self._up:
                if rate := self.bytes_per_s:
                    time.sleep(len(data) / rate)
                sink.sendall(data)
        _shut(sink)
        self._sockets.discard(source)
        source.close()


def _shut(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)

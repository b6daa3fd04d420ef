"""Real sockets and pseudo-terminals for the instruments to speak through."""

import contextlib
import heapq
import os
import re
import socket
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

from hardware_sim.instruments import Output


class Outlet(Protocol):
    url: str

    def send(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class SocketOutlet:
    """A serial-to-network box on loopback. As on a wire, what nobody is listening to is lost."""

    def __init__(self, port: int = 0) -> None:
        self._server = socket.create_server(("127.0.0.1", port))
        self._server.setblocking(False)
        self._clients: list[socket.socket] = []
        self.url = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def send(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):
            while True:
                client, _ = self._server.accept()
                self._clients.append(client)
                client.setblocking(False)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for client in list(self._clients):
            try:
                client.send(data)
            except OSError:
                self._clients.remove(client)
                client.close()

    def close(self) -> None:
        for connection in (*self._clients, self._server):
            connection.close()


class TerminalOutlet:
    """A pseudo-terminal behind a fixed name, as a USB adapter is. POSIX only."""

    def __init__(self, link: Path) -> None:
        import tty

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self._link = link
        self.url = str(link)
        # Only a link that an earlier simulation left is taken over. Any other file there makes this fail.
        if link.is_symlink() and re.fullmatch(r"/dev/(pts/|ttys)\d+", os.readlink(link)):
            link.unlink()
        link.symlink_to(os.ttyname(self._slave))

    def send(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._master, data)

    def close(self) -> None:
        self._link.unlink(missing_ok=True)
        os.close(self._master)
        os.close(self._slave)


def play(
    feeds: Sequence[tuple[Output, Outlet]],
    now_s: Callable[[], float],
    speed: float,
    stop: threading.Event | None = None,
) -> None:
    """Send each output through its outlet in time with a clock. What was due before the call is left out."""
    from_s = now_s()
    stop = stop or threading.Event()

    def tagged(output: Output, outlet: Outlet) -> Iterator[tuple[float, bytes, Outlet]]:
        return ((due_s, data, outlet) for due_s, data in output if due_s >= from_s)

    for due_s, data, outlet in heapq.merge(*(tagged(*feed) for feed in feeds), key=lambda item: item[0]):
        while (wait_s := (due_s - now_s()) / speed) > 0:
            if stop.wait(min(wait_s, 0.02)):
                return
        outlet.send(data)

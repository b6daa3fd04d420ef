"""The monitor's listening socket, which idle connections cannot fill."""

import contextlib
import socket
from collections import Counter
from typing import Any

MAX_STRANGERS = 64
"""Connections that have not yet sent a request with the right token."""
MAX_ADMITTED = 128

Address = tuple[str, int]


class Listener(socket.socket):
    """Always takes a new connection. To make room it closes the stalest of that kind, from the host with the most.

    So strangers can push out only each other, and never use up the files that the node needs for its journal.
    """

    def __init__(self, bound: socket.socket) -> None:
        super().__init__(fileno=bound.detach())
        self._strangers: dict[Address, socket.socket] = {}
        self._admitted: dict[Address, socket.socket] = {}
        self._has_just_accepted = False

    def accept(self) -> tuple[socket.socket, Any]:
        if self._has_just_accepted:
            # asyncio would take thousands before it reads from any, and the first would be pushed out unheard.
            self._has_just_accepted = False
            raise BlockingIOError
        connection, address = super().accept()
        self._has_just_accepted = True
        self._admitted.pop(address[:2], None)
        _add(self._strangers, address[:2], connection, MAX_STRANGERS)
        return connection, address

    def admit(self, address: Address) -> None:
        """Note that a connection has sent a request which may be answered."""
        connection = self._strangers.pop(address, None) or self._admitted.pop(address, None)
        if connection:
            _add(self._admitted, address, connection, MAX_ADMITTED)


def _add(held: dict[Address, socket.socket], address: Address, connection: socket.socket, most: int) -> None:
    closed = [key for key, other in held.items() if other.fileno() < 0]
    for key in closed:
        del held[key]
    held[address] = connection
    if len(held) > most:
        by_host = Counter(host for host, _ in held)
        busiest, _ = by_host.most_common(1)[0]
        stalest = next(key for key in held if key[0] == busiest)
        with contextlib.suppress(OSError):
            held.pop(stalest).shutdown(socket.SHUT_RDWR)  # The server sees its end, and closes it.

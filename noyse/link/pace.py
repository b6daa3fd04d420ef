"""How much bulk data may be in flight, so that live records never wait long behind it."""

from noyse.link.wire import CHUNK_BYTES

_LEAST_BYTES = 1024
_QUEUE_S = 0.7
"""What one piece may add to the link's own delay."""


class Pace:
    """One piece crosses at a time. Its size follows how much longer it took than the quickest one did."""

    def __init__(self) -> None:
        self.size = _LEAST_BYTES
        self._sent_s: float | None = None
        self._quickest_s = float("inf")
        self._patience_s = 5.0

    def may_send(self, now_s: float) -> bool:
        """Return whether the last piece has arrived, or is so late that it must be lost."""
        return self._sent_s is None or now_s - self._sent_s > self._patience_s

    def sent(self, now_s: float) -> None:
        if self._sent_s is not None:
            self.size, self._patience_s = max(self.size // 4, _LEAST_BYTES), min(2 * self._patience_s, 30.0)
        self._sent_s = now_s

    def arrived(self, now_s: float, size: int) -> None:
        if self._sent_s is None:
            return
        took_s = now_s - self._sent_s
        self._sent_s = None
        # The quickest is slowly forgotten, since a link's delay can grow.
        self._quickest_s = min(self._quickest_s + 0.01, took_s)
        fitting = size * _QUEUE_S / max(took_s - self._quickest_s, _QUEUE_S / (4 if took_s < 0.1 else 1.5))
        if size >= self.size // 2 or took_s > self._quickest_s + _QUEUE_S:
            self.size = round(min(max(fitting, _LEAST_BYTES), CHUNK_BYTES))
        self._patience_s = max(5.0, 3 * took_s)

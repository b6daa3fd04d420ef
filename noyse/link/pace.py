"""How much bulk data may be in flight, so that live records never wait long behind it."""

from noyse.link.wire import CHUNK_BYTES

_LEAST_BYTES = 1024
_QUEUE_S = 0.7
"""What one piece may add to the link's own delay."""
_LEAST_PATIENCE_S = 5.0
_MOST_PATIENCE_S = 30.0
_FORGETTING_S = 0.01
"""The quickest time grows by this with each piece, since a link's delay can grow."""
_FAST_LINK_S = 0.1
_FAST_GROWTH = 4
_SLOW_GROWTH = 1.5
"""The most that one piece may be larger than the last: on a link that took under _FAST_LINK_S, and on any other."""


class Pace:
    """One piece crosses at a time. Its size follows how much longer it took than the quickest one did."""

    def __init__(self) -> None:
        self.size = _LEAST_BYTES
        self._sent_s: float | None = None
        self._quickest_s = float("inf")
        self._patience_s = _LEAST_PATIENCE_S

    def may_send(self, now_s: float) -> bool:
        """Return whether the last piece has arrived, or is so late that it must be lost."""
        return self._sent_s is None or now_s - self._sent_s > self._patience_s

    def sent(self, now_s: float) -> None:
        last_was_lost = self._sent_s is not None
        if last_was_lost:
            self.size = max(self.size // 4, _LEAST_BYTES)
            self._patience_s = min(2 * self._patience_s, _MOST_PATIENCE_S)
        self._sent_s = now_s

    def arrived(self, now_s: float, size: int) -> None:
        if self._sent_s is None:
            return
        took_s = now_s - self._sent_s
        self._sent_s = None
        self._quickest_s = min(self._quickest_s + _FORGETTING_S, took_s)
        most_growth = _FAST_GROWTH if took_s < _FAST_LINK_S else _SLOW_GROWTH
        fitting = size * _QUEUE_S / max(took_s - self._quickest_s, _QUEUE_S / most_growth)
        # A small piece that came promptly says nothing of how much more would fit.
        was_large = size >= self.size // 2
        was_slow = took_s > self._quickest_s + _QUEUE_S
        if was_large or was_slow:
            self.size = round(min(max(fitting, _LEAST_BYTES), CHUNK_BYTES))
        self._patience_s = max(_LEAST_PATIENCE_S, 3 * took_s)

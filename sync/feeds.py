"""A serial feed: its settings, the thread that keeps its port open, and its alarm."""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Annotated, Any, Literal

import msgspec
import serial

from sync.delimited import Columns, DelimitedParser
from sync.gps import GpsParser
from sync.mast import MastParser
from sync.readings import Parser

_RETRY_S = 0.5
_REOPEN_S = 15.0
"""A network port whose far end has vanished stays open and silent, so a silent one is opened again."""


class FeedSettings(Columns, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """`clock` is a receiver at the site, which only tells the time; `track` follows the aircraft.

    A feed with `columns` sends delimited lines, and one without sends NMEA.
    """

    name: Annotated[str, msgspec.Meta(pattern=r"\A[A-Za-z0-9][A-Za-z0-9_-]{0,31}\Z")]
    kind: Literal["clock", "track", "weather"]
    port: str
    baud: Annotated[int, msgspec.Meta(gt=0)] = 9600
    silence_s: Annotated[float, msgspec.Meta(gt=0)] = 10.0
    north_deg: float = 0.0
    """The true bearing of a wind vane's zero mark."""
    latency_s: Annotated[float, msgspec.Meta(ge=0, lt=1)] | None = None
    """How long after the second a `clock` receiver starts its first sentence, if that was measured."""

    def __post_init__(self) -> None:
        if self.columns:
            self.check(self.kind == "weather")

    def parser(self, date_utc: float | None = None) -> Parser:
        if self.columns:
            return DelimitedParser(self, self.kind == "weather", date_utc)
        return MastParser(self.north_deg) if self.kind == "weather" else GpsParser(date_utc)


def open_port(settings: FeedSettings) -> Any:
    """Open a device, `socket://` or `rfc2217://` port. Raises OSError or ValueError."""
    return serial.serial_for_url(settings.port, baudrate=settings.baud, timeout=0.2)


class PortReader(threading.Thread):
    """Hands on bytes as they come, and empty bytes when the port is lost. Reconnects until stopped."""

    def __init__(self, settings: FeedSettings, deliver: Callable[[bytes], None]) -> None:
        super().__init__(name=f"feed {settings.name}", daemon=True)
        self._settings, self._deliver = settings, deliver
        self._stopping = threading.Event()
        self.error: str | None = None

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                with contextlib.closing(open_port(self._settings)) as port:
                    self.error = None
                    try:
                        self._read(port)
                    finally:
                        self._deliver(b"")
            except (OSError, ValueError) as error:
                self.error = str(error)
            self._stopping.wait(_RETRY_S)

    def _read(self, port: Any) -> None:
        heard_s = time.monotonic()
        patience_s = max(_REOPEN_S, self._settings.silence_s) if "://" in self._settings.port else float("inf")
        while not self._stopping.is_set() and time.monotonic() - heard_s < patience_s:
            if data := port.read(1):
                # On a socket `in_waiting` is only 0 or 1, so what has come is drained without waiting instead.
                if self._settings.port.startswith("socket://"):
                    port.timeout = 0
                    data += port.read(4096)
                    port.timeout = 0.2
                else:
                    data += port.read(min(port.in_waiting, 4096))
                heard_s = time.monotonic()
                self._deliver(data)

    def stop(self) -> None:
        self._stopping.set()


def diagnose(
    settings: FeedSettings, port_error: str | None, no_bytes_s: float, no_sense_s: float, no_reading_s: float
) -> str | None:
    """Name the likely cause of a feed's trouble, from how long it has been without each thing."""
    name, limit = f"Feed {settings.name}", settings.silence_s
    if port_error:
        return f"{name}: {settings.port} cannot be read ({port_error}). Check the cable, and see `noyse devices`."
    if no_bytes_s > limit:
        return f"{name}: silence on {settings.port}. Check the instrument's power and cable."
    if no_sense_s > limit:
        other = "or the columns are" if settings.columns else "or it does not send NMEA"
        return f"{name}: only garbage on {settings.port}. The baud rate, {settings.baud}, is likely wrong, {other}."
    if no_reading_s > limit:
        cause = "no weather in its sentences" if settings.kind == "weather" else "no fix. Check the antenna's view"
        return f"{name}: {cause}."
    return None

"""Serial feeds at a station or at the node: log the bytes, parse them, and hand on the readings."""

import contextlib
import functools
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from daq.recorder import checksum, read_checksum, write_checksum
from noyse.field.inbox import Inbox
from noyse.field.timebase import Timebase
from noyse.store.journal import check_present, is_id, new_id
from noyse.store.messages import Alarm, Message, Reading, Stored
from sync import rawlog
from sync.clock import SiteClock
from sync.feeds import FeedSettings, PortReader, diagnose
from sync.readings import Arrival, Parsed, Parser
from sync.timescales import live_date

_RETRY_LOG_S = 10.0


def stored(folder: Path, path: Path) -> Stored:
    """Return the message for a closed raw file, and write its checksum beside it if that is not there."""
    digest = read_checksum(path)
    if digest is None:
        digest = checksum(path)
        with contextlib.suppress(OSError):
            write_checksum(path, digest)
    return Stored(path.relative_to(folder).as_posix(), path.stat().st_size, digest)


def parse(parser: Parser, data: bytes, arrival: Arrival) -> Parsed:
    """Take one logged chunk, live or in replay."""
    return parser.push(data, arrival) if data else parser.finish()


def readings(settings: FeedSettings, parsed: Parsed, log: str | None, chunk: int) -> Iterator[Reading]:
    """A receiver that only tells the time stands still, and its fixes are not the aircraft's."""
    for fix in parsed.fixes if settings.kind == "track" else ():
        yield Reading(settings.name, log, chunk, fix=fix)
    for weather in parsed.weather:
        yield Reading(settings.name, log, chunk, weather=weather)


class _Feed:
    """One feed. `take` runs on its own thread, so that no port waits for the main loop."""

    def __init__(self, settings: FeedSettings, site: "Feeds") -> None:
        self.settings = settings
        self._site = site
        self.parser = settings.parser()
        self.reader = PortReader(settings, self.take)
        self.log_error: str | None = None
        self._log: rawlog.LogWriter | None = None
        self._retry_s = 0.0
        self._writing = threading.Lock()
        self.bytes_s = self.sense_s = self.reading_s = site.timebase.monotonic_s()

    def take(self, data: bytes) -> None:
        now_s = self._site.timebase.monotonic_s()
        # A receiver that tells the site's time must not take its date from itself.
        offset = self._site.host_offset if self.settings.kind == "clock" else self._site.utc_offset
        arrival = Arrival(now_s + offset, now_s)
        with self._writing:
            self._write(data, arrival)
        understood = self.parser.understood
        parsed = parse(self.parser, data, arrival)
        self.bytes_s = now_s if data else self.bytes_s
        self.sense_s = now_s if self.parser.understood > understood else self.sense_s
        self.reading_s = now_s if parsed.fixes or parsed.weather or parsed.time_marks else self.reading_s
        place = (self._log.folder.name, self._log.chunks) if self._log else (None, 0)
        for reading in readings(self.settings, parsed, *place):
            self._site.send(reading)
        for utc, arrived_s in parsed.time_marks if self.settings.kind == "clock" else ():
            mark = live_date(utc) if parsed.dated else utc, arrived_s, self.settings.latency_s, parsed.dated
            self._site.inbox.post(functools.partial(self._site.clock.observe_nmea, *mark))

    def _write(self, data: bytes, arrival: Arrival) -> None:
        if self._log is None and time.monotonic() < self._retry_s:
            return
        try:
            check_present(self._site.folder)
            log = self._log or rawlog.LogWriter(
                self._site.folder / "serial" / new_id(arrival.utc, f"{self.settings.name}-"), self.settings
            )
            self._announce(log.write(data, arrival))
            if self._log is None:
                # Replay reads each log with a new parser, so a new log gets one here too.
                self._log, self.parser, self.log_error = log, self.settings.parser(), None
        except OSError as error:
            self._log, self.log_error, self._retry_s = None, error.strerror, time.monotonic() + _RETRY_LOG_S

    def _announce(self, part: Path | None) -> None:
        if part:
            self._site.send(stored(self._site.folder, part))

    def close_part(self) -> None:
        with self._writing, contextlib.suppress(OSError):
            self._announce(self._log.close() if self._log else None)


class Feeds:
    """A site's feeds and its clock. `emit` is called on the main loop."""

    def __init__(
        self,
        settings: Sequence[FeedSettings],
        folder: Path,
        timebase: Timebase,
        inbox: Inbox,
        emit: Callable[[Message], None],
    ) -> None:
        self.folder = folder
        self.timebase = timebase
        self.inbox = inbox
        self._emit = emit
        self.clock = SiteClock()
        self.utc_offset = self.host_offset = 0.0
        self.tick()
        self._feeds = [_Feed(each, self) for each in settings]
        for feed in self._feeds:
            feed.reader.start()

    def send(self, message: Message) -> None:
        self.inbox.post(lambda: self._emit(message))

    def tick(self) -> None:
        """Read the host's clock."""
        now_s, utc = self.timebase.read()
        self.clock.observe_host(now_s, utc, self.timebase.error_s())
        self.utc_offset = self.clock.stamp(now_s).utc - now_s
        self.host_offset = utc - now_s

    def alarms(self) -> list[Alarm]:
        now_s = self.timebase.monotonic_s()
        alarms = list(self.inbox.deaths)
        for feed in self._feeds:
            ages = (now_s - then_s for then_s in (feed.bytes_s, feed.sense_s, feed.reading_s))
            if trouble := diagnose(feed.settings, feed.reader.error, *ages):
                alarms.append(Alarm(f"feed {feed.settings.name}", trouble[:2000]))
            elif feed.parser.trouble:
                alarms.append(Alarm(f"feed {feed.settings.name}", f"Feed {feed.settings.name}: {feed.parser.trouble}."))
            if feed.log_error:
                alarms.append(
                    Alarm(
                        "disk",
                        f"Feed {feed.settings.name} is not being logged ({feed.log_error}). Free or reconnect the "
                        "disk.",
                    )
                )
        return alarms

    def skipped(self) -> dict[str, dict[str, int]]:
        return {feed.settings.name: dict(feed.parser.skipped) for feed in self._feeds}

    def close(self) -> None:
        for feed in self._feeds:
            feed.reader.stop()
        for feed in self._feeds:
            feed.reader.join(2)
        self.close_parts()

    def close_parts(self) -> None:
        """Close each log's open part, so that it can be fetched."""
        for feed in self._feeds:
            feed.close_part()


def unannounced_logs(folder: Path, announced: set[str]) -> list[Stored]:
    """Return the messages for the serial logs that a crash left open."""
    numbered = folder.glob(f"serial/*/[0-9][0-9][0-9][0-9][0-9]{rawlog.SUFFIX}")
    parts = sorted(part for part in numbered if is_id(part.parent.name))
    return [stored(folder, part) for part in parts if part.relative_to(folder).as_posix() not in announced]

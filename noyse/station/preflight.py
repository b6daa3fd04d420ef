"""`noyse station --check`: device, rate, ports, disk, clock and link, before anyone flies."""

import contextlib
import queue
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np
import zmq

from daq.analyser import analyse
from daq.errors import AudioError
from daq.records import MEAN
from noyse.config.plan import CLOCK_LIMIT_S
from noyse.config.station import Device, Station
from noyse.field.feeds import parse
from noyse.field.timebase import Timebase
from noyse.link import wire
from noyse.reduction.signal_checks.unplugged import unplugged
from noyse.station import health
from noyse.station.sources import open_source
from noyse.station.uplink import connect
from sync.clock import SampleClock, SiteClock
from sync.feeds import FeedSettings, PortReader, diagnose
from sync.pulse import Mark, TimeInput
from sync.readings import Arrival
from sync.timescales import live_date

_LISTEN_S = 3.0


class Trial(msgspec.Struct, frozen=True):
    name: str
    passed: bool
    message: str


def preflight(config: Station, folder: Path) -> list[Trial]:
    """Try everything that the station needs. It leaves no recording and does not join the test."""
    timebase = Timebase(config.simulation, config.name, config.host_clock)
    site = SiteClock()
    marks = dict[str, list[Mark]]()
    items = [item for device in config.devices for item in _device(device, timebase, marks)]
    ports = [_port(feed, site) for feed in config.feeds]
    link, limit_s = _link(config)
    return [*items, *ports, _disk(config, folder), _clock(config, timebase, site, marks, limit_s), link]


def _device(device: Device, timebase: Timebase, marks: dict[str, list[Mark]]) -> Iterator[Trial]:
    """The seconds that were found go into `marks`, on the monotonic clock."""
    name = f"device {device.name}"
    layout = device.layout
    analyse(np.zeros((device.rate_hz, 1), dtype=np.float32), device.rate_hz)
    try:
        source, warning = open_source(device, timebase)
    except AudioError as error:
        yield Trial(name, False, str(error))
        return
    blocks = []
    frames = 0
    with contextlib.suppress(EOFError):
        while frames < _LISTEN_S * device.rate_hz and (block := source.read(3.0)) and block.data:
            frames += len(block.data) // layout.frame_bytes
            blocks.append((block, frames / device.rate_hz))
    getattr(source, "close", lambda: None)()
    if frames < _LISTEN_S * device.rate_hz:
        yield Trial(name, False, "It opens, but delivers no samples. Check its cable and its clock source.")
        return
    yield Trial(name, True, warning or f"{layout.channels} channels of {layout.sample_format}.")
    # The least lag of the second and the last second shows the rate, whatever the scheduling.
    lags = [
        min(block.arrived_s - end_s for block, end_s in blocks if second < end_s <= second + 1) for second in (1, 2)
    ]
    rate_hz = device.rate_hz / (1 + lags[1] - lags[0])
    right = abs(rate_hz / device.rate_hz - 1) < 0.04
    yield Trial(
        "rate",
        right,
        f"About {rate_hz:.0f} Hz." + ("" if right else f" Set the device's clock to {device.rate_hz} Hz."),
    )
    samples = layout.decode(b"".join(block.data for block, _ in blocks))
    records = analyse(samples[:, device.inputs], device.rate_hz)
    for column, channel in enumerate(health.channel_health(device, [records])):
        fault = "Dead. Check its cable and power." if channel.dead else ""
        if not fault and unplugged(records.levels(MEAN)[1:, column], calibrated=False):
            fault = "Only the preamplifier's own noise. Check that the microphone is on it, and powered."
        yield Trial(f"channel {channel.name}", not fault, fault or f"{channel.headroom_db:.0f} dB of headroom.")
    if device.pulse_input:
        found = TimeInput(device.rate_hz).push(samples[:, device.pulse_input - 1])
        good = bool(found and found[0].code) or (
            len(found) > 1 and abs(found[1].sampled_s - found[0].sampled_s - 1) < 2e-3
        )
        marks[device.name] = [mark._replace(sampled_s=mark.sampled_s + min(lags)) for mark in found if good]
        what = f"{'IRIG-B' if good and found[0].code else 'A pulse per second'} on input {device.pulse_input}."
        yield Trial("pulse", good, what if good else health.no_pulse(device))


def _port(feed: FeedSettings, site: SiteClock) -> Trial:
    pieces: queue.SimpleQueue[tuple[bytes, Arrival]] = queue.SimpleQueue()
    reader = PortReader(feed, lambda data: pieces.put((data, Arrival(time.time(), time.monotonic()))))
    parser = feed.parser()
    heard = 0
    readings = 0
    deadline_s = time.monotonic() + feed.silence_s
    reader.start()
    while readings < 3 and not reader.error and time.monotonic() < deadline_s:
        with contextlib.suppress(queue.Empty):
            data, arrival = pieces.get(timeout=0.1)
            parsed = parse(parser, data, arrival)
            heard = heard + len(data)
            readings = readings + len(parsed.time_marks or parsed.fixes or parsed.weather)
            for utc, arrived_s in parsed.time_marks if feed.kind == "clock" else ():
                site.observe_nmea(live_date(utc) if parsed.dated else utc, arrived_s, feed.latency_s, parsed.dated)
    reader.stop()
    reader.join(2)
    ages = (0.0 if count else float("inf") for count in (heard, parser.understood, readings))
    trouble = diagnose(feed, reader.error, *ages) or (parser.trouble and f"Feed {feed.name}: {parser.trouble}.")
    return Trial(f"feed {feed.name}", not trouble, trouble or f"Readings arrive on {feed.port}.")


def _disk(config: Station, folder: Path) -> Trial:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(b"noyse")
    except OSError as error:
        return Trial("disk", False, f"{folder}: {error.strerror}. Set `data` to a folder that can be written.")
    left_s = health.disk_left_s(folder, config.devices)
    if left_s is None:
        return Trial("disk", True, f"{folder} can be written.")
    return Trial("disk", left_s >= health.LOW_DISK_S, f"Room for {left_s / 3600:.1f} hours of audio in {folder}.")


def _clock(config: Station, timebase: Timebase, site: SiteClock, marks: dict[str, list[Mark]], limit_s: float) -> Trial:
    """Date a sample of each device as the station would, had the last second that it heard gone on."""
    now_s, utc = timebase.read()
    site.observe_host(now_s, utc, timebase.error_s())
    stamps = []
    for device in config.devices:
        clock = SampleClock(site, device.rate_hz)
        heard = marks.get(device.name)
        at_s = heard[-1].sampled_s if heard else now_s
        clock.observe_arrival(at_s, at_s)
        for mark in heard[-1:] if heard else ():
            for back in (3, 2, 1, 0):
                code = mark.code and mark.code._replace(of_year_s=mark.code.of_year_s - back)
                clock.observe_mark(Mark(at_s - back, code))
        stamps.append((clock.stamp(at_s), clock.trouble))
    stamps = stamps or [(site.stamp(now_s), site.trouble)]
    stamp, trouble = max(stamps, key=lambda each: (bool(each[1]), each[0].uncertainty_s or 1e9))
    remedy = "Wire a receiver and its pulse, or IRIG-B, or run NTP from a near server."
    if trouble or stamp.uncertainty_s is None:
        return Trial("clock", False, trouble or f"Nothing keeps the time. {remedy}")
    source = {"pulse": "the pulse or time code", "host": "the host's clock"}.get(
        stamp.source, "the receiver's sentences"
    )
    said = f"From {source}, within {1000 * stamp.uncertainty_s:.1f} ms; the limit is {1000 * limit_s:g} ms."
    return Trial(
        "clock", stamp.uncertainty_s <= limit_s, said if stamp.uncertainty_s <= limit_s else f"{said} {remedy}"
    )


def _link(config: Station) -> tuple[Trial, float]:
    """Return also the plan's limit on the clock, or without a node the default."""
    context = zmq.Context()
    try:
        socket = connect(context, config)
        if socket.poll(6000, zmq.POLLOUT):
            socket.send(wire.encode(wire.Hello(station=config.name, boot="check", streams={})))
            if socket.poll(4000):
                answer = wire.from_node(socket.recv())
                said = getattr(answer, "reason", f"The node answers at {config.node}.")
                limit_s = getattr(answer, "clock_limit_s", None) or CLOCK_LIMIT_S
                return Trial("link", not isinstance(answer, wire.Refusal), said), limit_s
        said = f"No answer from {config.node}. Start the node, and check the address and the keys."
        return Trial("link", False, said), CLOCK_LIMIT_S
    finally:
        context.destroy(0)

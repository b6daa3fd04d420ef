"""`noyse station --check`: device, rate, ports, disk, clock and link, before anyone flies."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np
import zmq

from daq.analyser import analyse
from daq.errors import AudioError
from noyse.config.station import Device, Station
from noyse.field.feeds import parse
from noyse.field.timebase import Timebase
from noyse.link import wire
from noyse.station import health
from noyse.station.sources import open_source
from noyse.station.uplink import connect
from sync.feeds import FeedSettings, diagnose, open_port
from sync.pulse import PulseFinder
from sync.readings import Arrival

_LISTEN_S = 3.0


class Trial(msgspec.Struct, frozen=True):
    name: str
    passed: bool
    message: str


def preflight(config: Station, folder: Path) -> list[Trial]:
    """Try everything that the station needs. It leaves no recording and does not join the test."""
    timebase = Timebase(config.simulation, config.name, config.host_clock)
    items = [item for device in config.devices for item in _device(device, timebase)]
    ports = [_port(feed) for feed in config.feeds]
    return [*items, *ports, _disk(config, folder), _clock(config, timebase, ports), _link(config)]


def _device(device: Device, timebase: Timebase) -> Iterator[Trial]:
    name, layout = f"device {device.name}", device.layout
    analyse(np.zeros((device.rate_hz, 1), dtype=np.float32), device.rate_hz)
    try:
        source, warning = open_source(device, timebase)
    except AudioError as error:
        yield Trial(name, False, str(error))
        return
    blocks, frames = [], 0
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
    for channel in health.channel_health(device, [analyse(samples[:, device.inputs], device.rate_hz)]):
        message = "Dead. Check its cable and power." if channel.dead else f"{channel.headroom_db:.0f} dB of headroom."
        yield Trial(f"channel {channel.name}", not channel.dead, message)
    if device.pulse_input:
        pulses = len(PulseFinder(device.rate_hz).push(samples[:, device.pulse_input - 1]))
        yield Trial(
            "pulse", 2 <= pulses <= 4, f"{pulses} pulses in {_LISTEN_S:g} s on input {device.pulse_input}; 3 are due."
        )


def _port(feed: FeedSettings) -> Trial:
    parser, heard, readings, error = feed.parser(), 0, 0, None
    try:
        with contextlib.closing(open_port(feed)) as port:
            deadline_s = time.monotonic() + feed.silence_s
            while not readings and time.monotonic() < deadline_s:
                if data := port.read(256):
                    parsed = parse(parser, data, Arrival(time.time(), time.monotonic()))
                    heard, readings = (
                        heard + len(data),
                        len(parsed.fixes) + len(parsed.weather) + len(parsed.time_marks),
                    )
    except (OSError, ValueError) as failure:
        error = str(failure)
    ages = (0.0 if count else float("inf") for count in (heard, parser.understood, readings))
    trouble = diagnose(feed, error, *ages)
    return Trial(f"feed {feed.name}", trouble is None, trouble or f"Readings arrive on {feed.port}.")


def _disk(config: Station, folder: Path) -> Trial:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / ".probe").write_bytes(b"noyse")
        (folder / ".probe").unlink()
    except OSError as error:
        return Trial("disk", False, f"{folder}: {error.strerror}. Set `data` to a folder that can be written.")
    left_s = health.disk_left_s(folder, config.devices)
    if left_s is None:
        return Trial("disk", True, f"{folder} can be written.")
    return Trial("disk", left_s >= health.LOW_DISK_S, f"Room for {left_s / 3600:.1f} hours of audio in {folder}.")


def _clock(config: Station, timebase: Timebase, ports: list[Trial]) -> Trial:
    receivers = [feed for feed, item in zip(config.feeds, ports, strict=True) if feed.kind == "clock" and item.passed]
    if receivers and all(device.pulse_input for device in config.devices):
        return Trial("clock", True, "From the receiver's pulse.")
    if (error_s := timebase.error_s()) is not None:
        return Trial("clock", True, f"From the host's clock, which is within {1000 * error_s:.0f} ms.")
    if any(feed.latency_s is not None for feed in receivers):
        return Trial("clock", True, "From the arrival of the receiver's sentences.")
    return Trial("clock", False, "Nothing keeps the time well enough. Wire a receiver and its pulse, or run NTP.")


def _link(config: Station) -> Trial:
    context = zmq.Context()
    try:
        socket = connect(context, config)
        if socket.poll(3000, zmq.POLLOUT):
            socket.send(wire.encode(wire.Hello(station=config.name, boot="check", streams={})))
            if socket.poll(3000):
                answer = wire.from_node(socket.recv())
                refused = isinstance(answer, wire.Refusal)
                return Trial("link", not refused, getattr(answer, "reason", f"The node answers at {config.node}."))
        return Trial(
            "link", False, f"No answer from {config.node}. Start the node, and check the address and the keys."
        )
    finally:
        context.destroy(0)

"""Any amount of station traffic, made by repeating four simulated minutes, and a node to send it to.

Every channel hears the same flyover at the same moment, which is the hardest case for judging. Each has its own place
and its own response, so that no two give the same numbers.
"""

import contextlib
import functools
import heapq
import itertools
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import msgspec
import numpy as np
import zmq
from msgspec.structs import replace

from analysis.bands import BANDS, RECORD_S, STAMP_DELAY_S
from benchmarks.measure import running, scratch, timed
from daq.records import MEAN, SLOW, VALUES
from hardware_sim.scenario import Flight, Scenario
from harness.programs import COMMAND
from noyse.day.loaded_plan import load_plan
from noyse.link import wire
from noyse.monitor.client import call
from noyse.simulation.demo import demo_plan
from noyse.simulation.offline import record_day
from noyse.simulation.rig import free_ports, write_toml
from noyse.store import messages
from noyse.store.journal import Entry, Journal
from noyse.store.messages import Health, Message, Reading, Record, Take

PERIOD_S = 240
PER_STATION = 8
_GAIN_DB = 0.2
_COLOUR_DB = 0.1
"""The standard deviations of a channel's gain, and of each of its bands about that."""
_SPREAD_M = 2.0
"""The microphones lie this far round one place, and so are all of one station in the rule's sense."""
_TRACK_ENDS_S = PERIOD_S - 45
"""The aircraft is lost in time for its last sound to pass before it comes again."""
SCENARIO = Scenario(duration_s=PERIOD_S, aircraft="helicopter", flights=(Flight(30, (0, 0, 150), 62.5, rotor_rpm=390),))
Timed = tuple[float, str, Message]


@functools.cache
def _template() -> list[Message]:
    with scratch() as folder:
        write_toml(folder / "test.toml", {"name": "Traffic"})
        record_day(replace(SCENARIO, duration_s=PERIOD_S + 1), load_plan(folder / "test.toml"))
        with contextlib.closing(Journal(folder / "journal.sqlite")) as journal:
            return [
                messages.decode(body)
                for (station, stream), last in journal.streams().items()
                for _, body in journal.bodies(station, stream, 1, last)
            ]


def channel_name(number: int) -> str:
    station, column = divmod(number, PER_STATION)
    return f"s{station}.{column}"


def _responses_db(station: int, channels: int) -> np.ndarray:
    """Return what each channel of a station adds to each of a record's values."""
    rng = np.random.default_rng(station)
    responses = np.zeros((channels, VALUES)) + rng.normal(0, _GAIN_DB, (channels, 1))
    colour = rng.normal(0, _COLOUR_DB, (channels, BANDS))
    responses[:, MEAN] += colour
    responses[:, SLOW] += colour
    return responses


def _station(number: int, channels: int, phase_s: float) -> Iterator[Timed]:
    name = f"s{number}"
    take = _template()[0]
    assert isinstance(take, Take)
    inputs = list(range(channels))
    layout = replace(take.layout, channels=channels)
    yield 0.0, name, replace(take, channels=list(map(str, inputs)), inputs=inputs, layout=layout)

    records = [message for message in _template() if isinstance(message, Record)]
    responses_db = _responses_db(number, channels)
    for index in itertools.count():
        record = records[index % round(PERIOD_S / RECORD_S)]
        time_s = phase_s + (index + 1) * RECORD_S
        utc = SCENARIO.start_utc + time_s
        values = np.frombuffer(record.values, "<f4") + responses_db
        sent = replace(
            record,
            index=index,
            utc=utc - STAMP_DELAY_S,
            values=values.astype("<f4").tobytes(),
            flags=bytes(channels),
            # The detail is relative to the record's levels, so it moves with them.
            detail=record.detail[:1] + record.detail[1:] * channels,
        )
        yield time_s, name, sent
        if index % 2:
            yield time_s, name, Health(utc, "pulse", 1e-4)


def _instrument(kind: str, until_s: float) -> Iterator[Timed]:
    """Yield the readings of one kind from the start of each period until a moment in it."""
    readings = [message for message in _template() if isinstance(message, Reading) and getattr(message, kind)]
    for shift_s in itertools.count(0, PERIOD_S):
        for reading in readings:
            value = getattr(reading, kind)
            time_s = value.utc - SCENARIO.start_utc
            if time_s < until_s:
                shifted = replace(value, utc=value.utc + shift_s)
                yield time_s + shift_s, "s0", replace(reading, **{kind: shifted})


def traffic(channels: int, seconds: float) -> Iterator[tuple[float, Entry]]:
    """Yield what stations of eight channels send, with its time. The first also has the tracker and the mast."""
    firsts = range(0, channels, PER_STATION)
    sources = []
    for number, first in enumerate(firsts):
        phase_s = RECORD_S * number / len(firsts)
        sources.append(_station(number, min(PER_STATION, channels - first), phase_s))
    sources.append(_instrument("fix", _TRACK_ENDS_S))
    sources.append(_instrument("weather", PERIOD_S - 0.01))

    counts: dict[str, int] = {}
    for time_s, name, message in heapq.merge(*sources, key=lambda item: item[0]):
        if time_s > seconds:
            return
        counts[name] = counts.get(name, 0) + 1
        yield time_s, Entry(name, "stream", counts[name], message, messages.encode(message))


def store_traffic(folder: Path, channels: int, seconds: float) -> float:
    """Store traffic straight into a folder's journal, and return the seconds that the storing took."""
    folder.mkdir(parents=True, exist_ok=True)
    entries = [entry for _, entry in traffic(channels, seconds)]
    with contextlib.closing(Journal(folder / "journal.sqlite")) as journal:
        return timed(lambda: journal.store(entries))


def _microphones(model: dict, channels: int) -> list[dict]:
    places_m = np.random.default_rng(0).uniform(-_SPREAD_M, _SPREAD_M, (channels, 2)).round(3)
    return [
        model | {"channel": channel_name(number), "full_scale": 120, "position": [x_m, y_m, 1.2]}
        for number, (x_m, y_m) in enumerate(places_m.tolist())
    ]


class Target:
    """A test's folder with a plan for the traffic, and the ports of its node."""

    def __init__(self, folder: Path, channels: int, speed: float = 1.0) -> None:
        self.folder = folder
        self._speed = speed
        self.listen, self.publish, self.address = (f"127.0.0.1:{port}" for port in free_ports(3))
        plan = demo_plan(folder)
        plan["microphones"] = _microphones(plan["microphones"][0], channels)
        plan["node"] = {"listen": f"tcp://{self.listen}", "publish": f"tcp://{self.publish}", "monitor": self.address}
        plan["simulation"] = {"scenario": "scenario.toml", "start": "started", "speed": speed}
        write_toml(folder / "test.toml", plan)
        write_toml(folder / "scenario.toml", {"start_utc": SCENARIO.start_utc})
        self.started = 0.0

    @contextlib.contextmanager
    def node(self, env: dict[str, str] | None = None) -> Iterator[int]:
        """Run the node, and yield its process id once it answers."""
        with running(*COMMAND, "node", self.folder, env=env) as process:
            self._process = process
            self.wait_for("name")
            yield process.pid

    def wait_for(self, key: str) -> None:
        """Wait until something in the node's state is true."""
        while True:
            assert self._process.poll() is None, "the node stopped"
            with contextlib.suppress(OSError):
                if call(self.address, "/api/state")[key]:
                    return
            time.sleep(0.1)

    def runs(self) -> list[dict]:
        return call(self.address, "/api/runs")["runs"]

    def start_clock(self) -> None:
        self.started = time.time() + 1
        (self.folder / "started").write_text(repr(self.started))

    def send(self, sent: Iterable[tuple[float, Entry]]) -> None:
        """Send traffic in time, on a connection for each station, with a hello after each record."""
        with zmq.Context() as context, contextlib.ExitStack() as stack:
            sockets: dict[str, zmq.Socket] = {}
            for time_s, (name, stream, seq, message, body) in sent:
                hello = wire.encode(wire.Hello(station=name, boot=stream, streams={stream: seq}))
                if name not in sockets:
                    sockets[name] = stack.enter_context(context.socket(zmq.DEALER))
                    sockets[name].connect(f"tcp://{self.listen}")
                    sockets[name].send(hello)
                wait_s = self.started + time_s / self._speed - time.time()
                if wait_s > 0:
                    time.sleep(wait_s)
                socket = sockets[name]
                data = wire.Data(station=name, boot=stream, stream=stream, seq=seq, body=msgspec.Raw(body))
                socket.send(wire.encode(data))
                if isinstance(message, Record):
                    socket.send(hello)
                    while socket.poll(0):
                        socket.recv()

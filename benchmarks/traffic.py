"""Any amount of station traffic, made by repeating four simulated minutes, and a node to send it to.

Every channel hears the same flyover at the same moment, which is the hardest case for judging.
"""

import contextlib
import functools
import heapq
import itertools
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import msgspec
import zmq
from msgspec.structs import replace

from benchmarks.measure import running, scratch
from hardware_sim.scenario import Flight, Scenario
from harness.programs import COMMAND
from noyse.day.loaded_plan import load_plan
from noyse.day.recorded import entries
from noyse.link import wire
from noyse.monitor.client import call
from noyse.simulation.demo import demo_plan
from noyse.simulation.offline import record_day
from noyse.simulation.rig import free_ports, write_toml
from noyse.store import messages
from noyse.store.journal import Entry, Journal
from noyse.store.messages import Health, Message, Reading, Record, Take

PERIOD_S, PER_STATION = 240, 8
SCENARIO = Scenario(duration_s=PERIOD_S, aircraft="helicopter", flights=(Flight(30, (0, 0, 150), 62.5, rotor_rpm=390),))
Timed = tuple[float, str, Message]


@functools.cache
def _template() -> list[Message]:
    with scratch() as folder:
        write_toml(folder / "test.toml", {"name": "Traffic"})
        record_day(replace(SCENARIO, duration_s=PERIOD_S + 1), load_plan(folder / "test.toml"))
        with contextlib.closing(Journal(folder / "journal.sqlite")) as journal:
            return [entry.message for entry in entries(journal)]


def _station(name: str, channels: int, phase_s: float) -> Iterator[Timed]:
    take, records = _template()[0], [each for each in _template() if isinstance(each, Record)]
    assert isinstance(take, Take)
    names, layout = [str(k) for k in range(channels)], replace(take.layout, channels=channels)
    yield 0.0, name, replace(take, channels=names, inputs=list(range(channels)), layout=layout)
    for index in itertools.count():
        own, time_s = records[index % (2 * PERIOD_S)], phase_s + (index + 1) / 2
        utc = SCENARIO.start_utc + time_s
        yield (
            time_s,
            name,
            replace(
                own,
                index=index,
                utc=utc - 0.75,
                values=own.values * channels,
                flags=bytes(channels),
                detail=own.detail[:1] + own.detail[1:] * channels,
            ),
        )
        if index % 2:
            yield time_s, name, Health(utc, "pulse", 1e-4)


def _instruments(kind: str) -> Iterator[Timed]:
    readings = [(each, getattr(each, kind)) for each in _template() if isinstance(each, Reading)]
    for shift_s in itertools.count(0, PERIOD_S):
        for reading, value in readings:
            # The aircraft is lost in time for its last sound to pass before it comes again.
            if value and (time_s := value.utc - SCENARIO.start_utc) < PERIOD_S - (45 if kind == "fix" else 0.01):
                yield time_s + shift_s, "s0", replace(reading, **{kind: replace(value, utc=value.utc + shift_s)})


def traffic(channels: int, seconds: float) -> Iterator[tuple[float, Entry]]:
    """Yield what stations of eight channels send, with its time. The first also has the tracker and the mast."""
    firsts = range(0, channels, PER_STATION)
    stations = [
        _station(f"s{k}", min(PER_STATION, channels - first), k / len(firsts) / 2) for k, first in enumerate(firsts)
    ]
    counts: dict[str, int] = {}
    for time_s, name, message in heapq.merge(
        *stations, _instruments("fix"), _instruments("weather"), key=lambda item: item[0]
    ):
        if time_s > seconds:
            return
        counts[name] = counts.get(name, 0) + 1
        yield time_s, Entry(name, "stream", counts[name], message, messages.encode(message))


class Target:
    """A test's folder with a plan for the traffic, and the ports of its node."""

    def __init__(self, folder: Path, channels: int, speed: float = 1.0) -> None:
        self.folder, self._speed = folder, speed
        self.listen, self.publish, self.address = (f"127.0.0.1:{port}" for port in free_ports(3))
        plan = demo_plan(folder)
        plan["microphones"] = [
            plan["microphones"][0] | {"channel": f"s{k // PER_STATION}.{k % PER_STATION}", "full_scale": 120}
            for k in range(channels)
        ]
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
                if (wait_s := self.started + time_s / self._speed - time.time()) > 0:
                    time.sleep(wait_s)
                socket = sockets[name]
                socket.send(
                    wire.encode(wire.Data(station=name, boot=stream, stream=stream, seq=seq, body=msgspec.Raw(body)))
                )
                if isinstance(message, Record):
                    socket.send(hello)
                    while socket.poll(0):
                        socket.recv()

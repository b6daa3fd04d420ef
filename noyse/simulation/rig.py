"""A simulated test on real processes: a node, its stations, and instruments on loopback sockets."""

import contextlib
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar

import msgspec
import tomli_w

from hardware_sim.instruments import TRACKER_COLUMNS
from hardware_sim.link import Link
from hardware_sim.scenario import Scenario, Site
from noyse.config.plan import PLAN_NAME
from noyse.errors import InputError
from noyse.monitor.client import call
from noyse.store.outputs import Destination, writing

T = TypeVar("T")
Document = dict[str, Any]


def free_ports(count: int) -> list[int]:
    """Return loopback ports that are free now, below those that the system hands to outgoing connections."""
    ports: list[int] = []
    while len(ports) < count:
        with (
            contextlib.suppress(OSError),
            socket.create_server(("127.0.0.1", 10_000 + secrets.randbelow(22_000))) as probe,
        ):
            ports = list(dict.fromkeys([*ports, probe.getsockname()[1]]))
    return ports


def write_toml(path: Path, document: object) -> None:
    def without_none(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: without_none(item) for key, item in value.items() if item is not None}
        return [without_none(item) for item in value] if isinstance(value, list | tuple) else value

    path.write_text(tomli_w.dumps(without_none(msgspec.to_builtins(document))), encoding="utf-8")


class Rig:
    """Writes a test's folder, and starts and stops its processes by name: `node`, each site, and `instruments`.

    Each station reaches the node through a link that can be cut. The tracker and the mast are wired to the node,
    or to the station named by `feeds_at`. Leaving the `with` block ends every process.
    """

    def __init__(
        self,
        folder: Path,
        plan: Document,
        scenario: Scenario,
        speed: float,
        feeds_at: str = "node",
        keep_audio_apart: bool = False,
    ) -> None:
        self.folder = folder
        self.scenario = scenario
        self.speed = speed
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.stations = [site.name for site in scenario.sites]
        self._started: float | None = None
        self.port, self.feed_port, page, tracker, mast, *receivers = free_ports(5 + len(scenario.sites))
        self.address = f"127.0.0.1:{page}"
        self.links = {name: Link(self.port) for name in self.stations}
        documents: dict[str, object] = {"scenario.toml": scenario}
        clock = {"scenario": "scenario.toml", "start": "started", "speed": speed}
        feeds = {
            feeds_at: [
                {
                    "name": "tracker",
                    "kind": "track",
                    "port": f"socket://127.0.0.1:{tracker}",
                    "columns": TRACKER_COLUMNS,
                },
                {"name": "mast", "kind": "weather", "port": f"socket://127.0.0.1:{mast}"},
            ]
        }
        node = {
            "listen": f"tcp://127.0.0.1:{self.port}",
            "publish": f"tcp://127.0.0.1:{self.feed_port}",
            "monitor": self.address,
        }
        own = {"node": plan.get("node", {}) | node, "feeds": feeds.get("node", []), "simulation": clock}
        documents[PLAN_NAME] = plan | own
        serve = [f"tracker@{tracker}", f"weather@{mast}"]
        self._commands = {"node": ["node", PLAN_NAME]}
        for site, port in zip(scenario.sites, receivers, strict=True):
            receiver = {"name": "gps", "kind": "clock", "port": f"socket://127.0.0.1:{port}"}
            station = {
                "name": site.name, "node": f"tcp://127.0.0.1:{self.links[site.name].port}", "host_clock": "disciplined",
                "data": f"apart/{site.name}" if keep_audio_apart else None, "devices": [_device(site)],
                "feeds": [receiver] * site.pulse + feeds.get(site.name, []), "simulation": clock,
            }  # fmt: skip
            documents[f"station-{site.name}.toml"] = station
            self._commands[site.name] = ["station", f"station-{site.name}.toml"]
            serve += [f"gps:{site.name}@{port}"] * site.pulse
        self._commands["instruments"] = [
            "simulate",
            "scenario.toml",
            "--start",
            "started",
            "--speed",
            str(speed),
            *(f"--serve={each}" for each in serve),
        ]
        self._instrument_port = mast
        with writing(Destination(folder)) as scratch:
            for name, document in documents.items():
                write_toml(scratch / name, document)
        (folder / "logs").mkdir(exist_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop(*self.stations)
        self.stop(*self.processes)
        for link in self.links.values():
            link.close()

    def start(self, *names: str) -> None:
        """Start some processes, or all of them."""
        threads = {"OPENBLAS_NUM_THREADS": "1"}  # Many processes on a few cores.
        for name in names or self._commands:
            with (self.folder / "logs" / f"{name}.log").open("ab") as log:
                self.processes[name] = subprocess.Popen(
                    [sys.executable, "-P", "-m", "noyse", *self._commands[name]], cwd=self.folder,
                    env=os.environ | threads, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True,
                )  # fmt: skip

    def stop(self, *names: str) -> None:
        """Ask processes to end, and end those that do not."""
        running = [
            self.processes[name] for name in names if name in self.processes and self.processes[name].poll() is None
        ]
        for process in running:
            process.terminate()
        deadline_s = time.monotonic() + 25
        for process in running:
            try:
                process.wait(max(deadline_s - time.monotonic(), 0.1))
            except subprocess.TimeoutExpired:
                self._kill_group(process)

    def kill(self, name: str) -> None:
        """End a process and its workers without warning, as a power cut would."""
        self._kill_group(self.processes[name])

    @staticmethod
    def _kill_group(process: subprocess.Popen[bytes]) -> None:
        if hasattr(os, "killpg"):
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.wait()

    def get(self, path: str) -> Any:
        return call(self.address, path)

    def act(self, **action: Any) -> None:
        call(self.address, "/api/actions", action)

    def until(self, condition: Callable[[], T], what: str, timeout_s: float = 60) -> T:
        """Return a condition's first true value. The node may be out of reach meanwhile."""
        deadline_s = time.monotonic() + timeout_s
        while time.monotonic() < deadline_s:
            with contextlib.suppress(OSError):
                if value := condition():
                    return value
            for name, process in self.processes.items():
                if (process.poll() or 0) > 0:
                    last = (self.folder / "logs" / f"{name}.log").read_text(errors="replace")[-1500:]
                    raise InputError(f"The simulated {name} stopped: {last}")
            time.sleep(0.05)
        raise InputError(f"Waited {timeout_s:g} s for {what}. The machine may be too slow: try a lower --speed.")

    def wait_until_ready(self) -> None:
        """Wait for every running station to have its device open, and the instruments their ports."""
        wanted = [name for name in self.stations if name in self.processes]

        def listening() -> bool:
            with socket.create_connection(("127.0.0.1", self._instrument_port), 1):
                return True

        def ready() -> bool:
            stations = self.get("/api/state")["stations"]
            return all(name in stations and stations[name]["devices_open"] for name in wanted)

        # Asked only until it answers: nothing is accepted before the day starts, so the port's queue would fill.
        if "instruments" in self.processes:
            self.until(listening, "the instruments to start")
        self.until(ready, "the stations to start", 240)

    def go(self) -> None:
        """Start the day, once the feeds have had a moment to connect."""
        self._started = time.time() + 0.6
        with writing(Destination(self.folder)) as scratch:
            (scratch / "started").write_text(repr(self._started))

    @property
    def now_s(self) -> float:
        """The scenario's time."""
        return 0.0 if self._started is None else (time.time() - self._started) * self.speed

    def wait_for(self, scenario_s: float) -> None:
        self.until(lambda: self.now_s >= scenario_s, "the scenario", max(scenario_s - self.now_s, 0) / self.speed + 10)

    def finish(self) -> Document:
        """Let the day end, stop the stations, and return the node's results once it has judged everything."""
        self.wait_for(self.scenario.duration_s)
        end_utc = self.scenario.start_utc + self.scenario.duration_s - 2.5
        heard = [
            f"{site.name}.{each.name}"
            for site in self.scenario.sites
            for each in site.microphones
            if site.name in self.processes
        ]

        def all_sent() -> bool:
            state = self.get("/api/state")
            latest = {channel["name"]: channel["utc"] or 0 for channel in state["channels"]}
            return all(latest.get(name, 0) >= end_utc for name in heard)

        self.until(all_sent, "the last records", 120)
        self.stop(*self.stations)
        self.until(lambda: self.get("/api/state")["settled"], "the last verdicts")
        return self.get("/api/results")


def _device(site: Site) -> Document:
    channels = [microphone.name for microphone in site.microphones]
    return {
        "name": site.name, "channels": channels, "rate_hz": site.converter.rate_hz,
        "format": f"int{site.converter.bits}", "pulse_input": len(channels) + 1 if site.pulse else None,
    }  # fmt: skip

"""The faults of the drills. Each strikes one of a rig's own processes, links or files, and then lets it recover."""

import contextlib
import os
import random
import resource
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil

from hardware_sim.scenario import Cue, Receiver, TimeSignal
from noyse.simulation.rig import Rig

Strike = Callable[[Rig, str, random.Random], None]


def _family(rig: Rig, name: str) -> list[psutil.Process]:
    """A process, then its workers."""
    parent = psutil.Process(rig.processes[name].pid)
    return [parent, *parent.children()]


def _signal(processes: list[psutil.Process], number: int) -> None:
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def power_cut(rig: Rig, name: str, rng: random.Random) -> None:
    rig.kill(name)
    time.sleep(rng.uniform(0, 1))
    rig.start(name)


def kill_supervisor(rig: Rig, name: str, rng: random.Random) -> None:
    rig.processes[name].kill()
    rig.processes[name].wait()
    rig.start(name)


def kill_worker(rig: Rig, name: str, rng: random.Random) -> None:
    _signal(_family(rig, name)[1:], signal.SIGKILL)


def _freeze(processes: list[psutil.Process], rng: random.Random) -> None:
    _signal(processes, signal.SIGSTOP)
    try:
        time.sleep(rng.choice((1, 2, 4, 12)))
    finally:
        _signal(processes, signal.SIGCONT)


def freeze(rig: Rig, name: str, rng: random.Random) -> None:
    _freeze(_family(rig, name)[:1], rng)


def freeze_worker(rig: Rig, name: str, rng: random.Random) -> None:
    _freeze(_family(rig, name)[1:], rng)


def cut_link(rig: Rig, name: str, rng: random.Random) -> None:
    rig.links[name].cut()
    time.sleep(rng.uniform(0.5, 4))
    rig.links[name].restore()


def slow_link(rig: Rig, name: str, rng: random.Random) -> None:
    rig.links[name].bytes_per_s = rng.uniform(500, 4000)
    time.sleep(3)
    rig.links[name].restore()


def flap_link(rig: Rig, name: str, rng: random.Random) -> None:
    for _ in range(6):
        for change in (rig.links[name].cut, rig.links[name].restore):
            change()
            time.sleep(rng.uniform(0.02, 0.5))


@contextlib.contextmanager
def full_disk(rig: Rig, name: str) -> Iterator[None]:
    """A file size limit of nothing makes the kernel refuse every write, and needs no privilege."""

    def limit(size: int) -> None:
        for process in _family(rig, name):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    limit(0)
    try:
        yield
    finally:
        limit(resource.RLIM_INFINITY)


def fill_disk(rig: Rig, name: str, rng: random.Random) -> None:
    with full_disk(rig, name):
        time.sleep(rng.uniform(1, 3))


@contextlib.contextmanager
def lost_disk(rig: Rig, name: str) -> Iterator[None]:
    """The folder goes and every write is refused, as when its disk is pulled out."""
    home, away = rig.folder / "stations" / name, rig.folder / f"{name}-away"
    with full_disk(rig, name):
        home.rename(away)
        try:
            yield
        finally:
            away.rename(home)


def pull_disk(rig: Rig, name: str, rng: random.Random) -> None:
    with lost_disk(rig, name):
        time.sleep(rng.uniform(1, 3))


def fill_filesystem(rig: Rig, name: str, rng: random.Random) -> None:
    """Needs a filesystem that the drills have to themselves."""
    with tempfile.TemporaryFile(buffering=0, dir=rig.folder) as ballast:
        until_s = time.monotonic() + rng.uniform(2, 4)
        while time.monotonic() < until_s:
            try:
                ballast.write(bytes(2**22))
            except OSError:
                time.sleep(0.05)


def radio_link(rig: Rig, name: str, rng: random.Random) -> None:
    rig.links[name].bytes_per_s, rig.links[name].delay_s = 8000, 0.5
    time.sleep(4)
    rig.links[name].restore()


def _tear_journal(log: Path, rng: random.Random) -> None:
    """Cut SQLite's write-ahead log inside its last frame. Frames with another salt are left from before."""
    data = log.read_bytes()
    frame = 24 + int.from_bytes(data[8:12])
    if ends := [at + frame for at in range(32, len(data), frame) if data[at + 8 : at + 16] == data[16:24]]:
        os.truncate(log, ends[-1] - rng.randrange(1, frame))


def torn_write(rig: Rig, name: str, rng: random.Random) -> None:
    rig.kill(name)
    home = rig.folder if name == "node" else rig.folder / "stations" / name
    _tear_journal(home / "journal.sqlite-wal", rng)
    for path in (*home.glob("audio/*/*.wav"), *home.glob("serial/*/*.serial")):
        if not path.with_name(path.name + ".sha256").exists():
            os.truncate(path, max(path.stat().st_size - rng.randrange(1, 2000), 0))
    rig.start(name)


# The fault, and its victim; None is a station.
STRIKES: dict[str, tuple[Strike, str | None]] = {
    "kill the node": (power_cut, "node"),
    "kill a station": (power_cut, None),
    "kill a supervisor": (kill_supervisor, None),
    "kill a worker": (kill_worker, None),
    "freeze the node": (freeze, "node"),
    "freeze a supervisor": (freeze, None),
    "freeze a worker": (freeze_worker, None),
    "cut a link": (cut_link, None),
    "slow a link": (slow_link, None),
    "flap a link": (flap_link, None),
    "fill a station's disk": (fill_disk, None),
    "pull a station's disk": (pull_disk, None),
    "put a link on the radio": (radio_link, None),
    "fill the node's disk": (fill_disk, "node"),
    "tear a station's last write": (torn_write, None),
    "tear the node's last write": (torn_write, "node"),
    "fill the filesystem": (fill_filesystem, "node"),
    "unplug the serial ports": (power_cut, "instruments"),
}
# What the simulated hardware does by itself, at a time and a station.
CUES: dict[str, Callable[[float, str, random.Random], Cue]] = {
    "unplug a device": lambda at_s, name, rng: Cue("unplug", at_s, rng.uniform(1, 15), name),
    "overflow an input": lambda at_s, name, rng: Cue("overflow", at_s, rng.uniform(0.2, 2), name),
    "lose samples in silence": lambda at_s, name, rng: Cue("skip", at_s, rng.uniform(0.2, 2), name),
    "lose a few samples": lambda at_s, name, rng: Cue("slip", at_s, 1e9, name, rng.uniform(0.001, 0.05)),
    "lose the sky": lambda at_s, name, rng: Cue("gps-outage", at_s, rng.uniform(5, 40), name),
    "step a host's clock": lambda at_s, name, rng: Cue("host-step", at_s, 1e9, name, rng.choice((-3600, -2, 0.7, 18))),
}
FULL_FILESYSTEM = "fill the filesystem"
# A station has one of these all day.
HARDWARE: list[dict[str, TimeSignal | Receiver]] = [
    {},
    {"signal": TimeSignal(height=-0.4, width_s=0.15, noise=1e-3)},
    {"signal": TimeSignal(height=0.05, width_s=1e-5, noise=1e-4), "receiver": Receiver(0.9)},
    {"signal": TimeSignal("irig-am", noise=0.01)},
    {"signal": TimeSignal("irig-level", -0.2, noise=0.003), "receiver": Receiver(dated=False)},
    {"receiver": Receiver(error_s=-1024 * 7 * 86400)},
]

"""Catching up after an hour's outage, and a node that opens eight hours: python -m benchmarks.backlog"""

import contextlib
import time

from benchmarks.measure import NOW, RELEASE, both_versions, running, scratch, usage
from benchmarks.traffic import Target, store_traffic
from harness.programs import COMMAND
from noyse.simulation.rig import write_toml
from noyse.store.journal import Journal

HOUR_S = 3600


def catch_up() -> None:
    with scratch() as folder, (target := Target(folder, 8)).node():
        store_s = store_traffic(folder / "stations/s0", 8, HOUR_S)
        feeds = [{"name": "idle", "kind": "weather", "port": "loop://"}]
        write_toml(folder / "station.toml", {"name": "s0", "node": f"tcp://{target.listen}", "feeds": feeds})
        with contextlib.closing(Journal(folder / "stations/s0/journal.sqlite")) as journal:
            count = journal.stored_up_to("s0", "stream")
        with running(*COMMAND, "station", folder / "station.toml"):
            started_s = time.perf_counter()
            stored = 0
            while stored < count:
                time.sleep(0.2)
                with contextlib.closing(Journal(folder / "journal.sqlite", read_only=True)) as journal:
                    stored = journal.streams().get(("s0", "stream"), 0)
            target.wait_for("settled")
            took_s = time.perf_counter() - started_s
        print(
            f"An hour of 8 channels, tracker and mast ({count} messages, {len(target.runs())} runs) is stored and "
            f"judged in {took_s:.1f} s, {took_s / store_s:.0f} × a bare insert"
        )


def reopen() -> None:
    with scratch() as folder, both_versions() as versions:
        target = Target(folder, 16)
        store_traffic(folder, 16, 8 * HOUR_S)
        took_s = {}
        for name, env in [*versions.items(), ("now, again", versions[NOW])]:
            started_s = time.perf_counter()
            with target.node(env) as pid:
                target.wait_for("settled")
                took_s[name] = time.perf_counter() - started_s
                _, memory_mb = usage(pid)
            print(
                f"8 h of 16 channels, {name}: the node opens in {took_s[name]:.1f} s "
                f"({took_s[name] / took_s[RELEASE]:.2f} ×) and {memory_mb:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    catch_up()
    reopen()

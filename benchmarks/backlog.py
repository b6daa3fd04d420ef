"""Catching up after an hour's outage, and reopening and certifying eight hours: python -m benchmarks.backlog"""

import contextlib
import time
from pathlib import Path

from benchmarks.measure import both_versions, cost, running, scratch, timed, usage
from benchmarks.traffic import Target, traffic
from harness.programs import COMMAND
from noyse.simulation.rig import write_toml
from noyse.store.journal import Journal

HOUR_S = 3600


def _journal(folder: Path, channels: int, seconds: float) -> float:
    """Store traffic straight into a journal, and return how long that took."""
    folder.mkdir(parents=True, exist_ok=True)
    entries = [entry for _, entry in traffic(channels, seconds)]
    with contextlib.closing(Journal(folder / "journal.sqlite")) as journal:
        return timed(lambda: journal.store(entries))


def catch_up() -> None:
    with scratch() as folder, (target := Target(folder, 8)).node():
        store_s = _journal(folder / "stations/s0", 8, HOUR_S)
        feeds = [{"name": "idle", "kind": "weather", "port": "loop://"}]
        write_toml(folder / "station.toml", {"name": "s0", "node": f"tcp://{target.listen}", "feeds": feeds})
        with contextlib.closing(Journal(folder / "stations/s0/journal.sqlite")) as journal:
            count = journal.stored_up_to("s0", "stream")
        with running(*COMMAND, "station", folder / "station.toml"):
            started_s, stored = time.perf_counter(), 0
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
        target, first = Target(folder, 16), None
        _journal(folder, 16, 8 * HOUR_S)
        for name, env in [*versions.items(), ("now, again", versions["now"])]:
            started_s = time.perf_counter()
            with target.node(env) as pid:
                target.wait_for("settled")
                reopen_s, node_mb = time.perf_counter() - started_s, usage(pid)[1]
            certify_s, certify_mb = cost("certify", folder, env=env | {"NOYSE_CACHE": f"{folder}/cache"})
            first = first or (reopen_s, certify_s)
            print(
                f"8 h of 16 channels, {name}: the node opens in {reopen_s:.1f} s ({reopen_s / first[0]:.2f} ×) and "
                f"{node_mb:.0f} MB; certify takes {certify_s:.1f} s ({certify_s / first[1]:.2f} ×) and "
                f"{certify_mb:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    catch_up()
    reopen()

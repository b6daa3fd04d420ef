"""One node under a minute of live records with a flyover in it: python -m benchmarks.scale [CHANNELS …]

Latency runs from when a record is due at its station to its PNLT on the feed. The first release is the baseline.
"""

import itertools
import sys
import threading
import time

import msgspec
import numpy as np
import zmq

from analysis.bands import STAMP_DELAY_S
from benchmarks.measure import both_versions, scratch, usage
from benchmarks.traffic import PER_STATION, SCENARIO, Target, traffic

SECONDS = 80


def _measure(channels: int, env: dict[str, str]) -> tuple[float, float, float, float | None]:
    """Return the 99th percentile of latency, the node's share of a core, its MB, and the wait for the verdict."""
    sent, latencies_s, verdict_s = list(traffic(channels, SECONDS)), [], None
    with scratch() as folder, (target := Target(folder, channels)).node(env) as pid, zmq.Context() as context:
        with context.socket(zmq.SUB) as feed:
            feed.connect(f"tcp://{target.publish}")
            # Each station's last channel is published last.
            for k in {*range(PER_STATION - 1, channels, PER_STATION), channels - 1}:
                feed.subscribe(f"record s{k // PER_STATION}.{k % PER_STATION}")
            feed.subscribe("run")
            before_s, _ = usage(pid)
            target.start_clock()
            sender = threading.Thread(target=target.send, args=(sent,))
            sender.start()
            while feed.poll(5000):
                topic, body = feed.recv_multipart()
                now_utc = SCENARIO.start_utc + time.time() - target.started
                if topic != b"run":
                    latencies_s.append(now_utc - msgspec.msgpack.decode(body)["utc"] - STAMP_DELAY_S)
                elif verdict_s is None and (run := msgspec.msgpack.decode(body))["counts"]:
                    verdict_s = now_utc - run["utc_end"] - STAMP_DELAY_S
            sender.join()
        after_s, memory_mb = usage(pid)
    return float(np.percentile(latencies_s, 99)), (after_s - before_s) / SECONDS, memory_mb, verdict_s


def main() -> None:
    with both_versions() as versions:
        for channels, name in itertools.product(map(int, sys.argv[1:] or (100, 1000, 4000)), versions):
            latency_s, share, memory_mb, verdict_s = _measure(channels, versions[name])
            print(
                f"{channels} channels, {name}: 99 % within {1000 * latency_s:.0f} ms, "
                f"{100 * share:.0f} % of a core, {memory_mb:.0f} MB, "
                + ("no verdict in time" if verdict_s is None else f"verdict after {verdict_s:.1f} s"),
                flush=True,
            )


if __name__ == "__main__":
    main()

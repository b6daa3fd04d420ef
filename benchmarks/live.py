"""Latency with 3 stations of 4 channels in real time, and the page open: python -m benchmarks.live

The baseline is the wait that no software could avoid: the filters' look-ahead and the simulated card's block.
"""

import threading

import msgspec
import numpy as np
import zmq

from analysis.bands import STAMP_DELAY_S
from benchmarks.measure import scratch
from daq.analyser import Analyser
from hardware_sim.microphone import CHUNK
from harness.browser import browser_page
from noyse.simulation.demo import demo_plan, demo_scenario
from noyse.simulation.rig import Rig

RUNS = 4


def _listen(rig: Rig, latencies_s: list[float]) -> None:
    with zmq.Context() as context, context.socket(zmq.SUB) as feed:
        feed.connect(f"tcp://127.0.0.1:{rig.feed_port}")
        feed.subscribe("record")
        while rig.now_s < rig.scenario.duration_s - 1:
            if feed.poll(100) and (record := msgspec.msgpack.decode(feed.recv_multipart()[1]))["pnlt"] is not None:
                latencies_s.append(rig.scenario.start_utc + rig.now_s - record["utc"] - STAMP_DELAY_S)


def main() -> None:
    with scratch() as folder:
        plan = demo_plan(folder)
        plan["microphones"] = [
            each | {"channel": f"{each['channel']}{k}"} for each in plan["microphones"] for k in range(4)
        ]
        latencies_s: list[float] = []
        with Rig(folder, plan, demo_scenario(folder, plan, RUNS), speed=1) as rig, browser_page() as page:
            rig.start()
            rig.wait_until_ready()
            page.goto(f"http://{rig.address}/")
            listener = threading.Thread(target=_listen, args=(rig, latencies_s), daemon=True)
            listener.start()
            rig.go()
            shown_utc = []
            for number in range(1, RUNS + 1):
                verdict = f"() => document.querySelectorAll('#runs td.ok').length >= {number}"
                page.wait_for_function(verdict, timeout=90_000, polling=50)
                shown_utc.append(rig.scenario.start_utc + rig.now_s)
            runs = rig.finish()["runs"]
            listener.join()
    floor_s = Analyser(48_000, 1).look_ahead_s + CHUNK / 48_000
    median_s, worst_s = np.percentile(latencies_s, [50, 99])
    print(
        f"Last sample to PNLT, {len(latencies_s)} records: median {1000 * median_s:.0f} ms, 99 % within "
        f"{1000 * worst_s:.0f} ms, {worst_s / floor_s:.2f} × the baseline of {1000 * floor_s:.0f} ms"
    )
    ends = [max(each["measured"]["time_end"] for each in run["channels"]) + STAMP_DELAY_S for run in runs]
    print("End of the event to its verdict on the page, s:", *np.round(np.subtract(shown_utc, ends), 2))


if __name__ == "__main__":
    main()

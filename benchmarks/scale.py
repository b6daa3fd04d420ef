"""One node under live records with a flyover in them, with a page open and without: python -m benchmarks.scale

Latency runs from when a record is due at its station to its PNLT on the feed. The verdict is the first on the feed in
which the run counts with every microphone. The release with no page is the baseline, since with one it may never judge.
"""

import argparse
import contextlib
import threading
import time

import msgspec
import numpy as np
import zmq

from analysis.bands import STAMP_DELAY_S
from analysis.events import find_events
from benchmarks.measure import NOW, RELEASE, PeakMemory, both_versions, scratch, usage
from benchmarks.open_page import OpenPage
from benchmarks.traffic import PER_STATION, SCENARIO, Target, channel_name, store_traffic, traffic
from daq.records import MEAN, SLOW
from noyse.store.journal import Entry
from noyse.store.messages import Record, unpack

Sent = list[tuple[float, Entry]]
_SILENCE_MS = 3000
"""Once all is sent, the node has finished if its feed is silent for this long."""


class Case(msgspec.Struct, frozen=True):
    version: str
    page: bool

    def __str__(self) -> str:
        return f"{self.version} with {'a' if self.page else 'no'} page"


CASES = {
    "release": Case(RELEASE, page=False),
    "release-page": Case(RELEASE, page=True),
    "now": Case(NOW, page=False),
    "now-page": Case(NOW, page=True),
}


class _LiveRecord(msgspec.Struct):
    utc: float


class _Run(msgspec.Struct):
    counts: bool
    utc_end: float | None
    channels: list[msgspec.Raw]


class Verdict(msgspec.Struct, frozen=True):
    """When it came, and when the run's last 10 dB-down record was due, in seconds of the traffic."""

    came_s: float
    run_ended_s: float


class Figures(msgspec.Struct, frozen=True, kw_only=True):
    latency_s: float
    """The 99th percentile."""
    core_share: float
    memory_mb: float
    verdict: Verdict | None


def _last_event_closes_s(sent: Sent) -> float:
    """Return when the record is due that closes the flyover at the last microphone."""
    by_station: dict[str, list[Record]] = {}
    for _, entry in sent:
        if isinstance(entry.message, Record):
            by_station.setdefault(entry.station, []).append(entry.message)
    closing_utc = []
    for station in by_station.values():
        records = unpack(station)
        for column in range(records.flags.shape[1]):
            channel = records.channel(column)
            (flyover,) = find_events(channel.levels(SLOW), channel.levels(MEAN))
            closing_utc.append(station[flyover.last].utc)
    return _due_s(max(closing_utc))


def _due_s(record_utc: float) -> float:
    return record_utc + STAMP_DELAY_S - SCENARIO.start_utc


def _subscribe(feed: zmq.Socket, target: Target, channels: int) -> None:
    feed.connect(f"tcp://{target.publish}")
    feed.subscribe("run")
    # Each station's last channel is published last.
    for number in {*range(PER_STATION - 1, channels, PER_STATION), channels - 1}:
        feed.subscribe(f"record {channel_name(number)}")


def _play(target: Target, sent: Sent, channels: int) -> tuple[list[float], Verdict | None]:
    """Send the traffic in real time. Return the latency of the records on the feed, and the verdict if it came."""
    latencies_s = []
    verdict = None
    with zmq.Context() as context, context.socket(zmq.SUB) as feed:
        _subscribe(feed, target, channels)
        target.start_clock()
        sender = threading.Thread(target=target.send, args=(sent,))
        sender.start()
        while True:
            if not feed.poll(_SILENCE_MS):
                if sender.is_alive():
                    continue
                return latencies_s, verdict
            topic, body = feed.recv_multipart()
            now_s = time.time() - target.started
            if topic != b"run":
                record = msgspec.msgpack.decode(body, type=_LiveRecord)
                latencies_s.append(now_s - _due_s(record.utc))
            elif verdict is None:
                run = msgspec.msgpack.decode(body, type=_Run)
                if run.counts and len(run.channels) == channels:
                    verdict = Verdict(came_s=now_s, run_ended_s=_due_s(run.utc_end))


def _measure(sent: Sent, channels: int, env: dict[str, str], page: bool) -> Figures:
    with contextlib.ExitStack() as stack:
        target = Target(stack.enter_context(scratch()), channels)
        # Every case has the same run, so a cache that they shared would hold its verdict.
        pid = stack.enter_context(target.node(env | {"NOYSE_CACHE": str(stack.enter_context(scratch()))}))
        memory = stack.enter_context(PeakMemory(pid))
        if page:
            stack.enter_context(OpenPage(target.address))
        before_s, _ = usage(pid)
        latencies_s, verdict = _play(target, sent, channels)
        after_s, _ = usage(pid)
    traffic_s, _ = sent[-1]
    return Figures(
        latency_s=float(np.percentile(latencies_s, 99)),
        core_share=(after_s - before_s) / traffic_s,
        memory_mb=memory.peak_mb,
        verdict=verdict,
    )


def _verdict_in_words(verdict: Verdict | None, baseline: Verdict | None, closes_s: float) -> str:
    if verdict is None:
        return "no verdict before the traffic ended"
    waits = []
    for moment_s, moment in ((verdict.run_ended_s, "10 dB down"), (closes_s, "the last event closed")):
        wait = f"{verdict.came_s - moment_s:.2f} s after {moment}"
        if baseline:
            wait += f" ({(verdict.came_s - moment_s) / (baseline.came_s - moment_s):.2f} ×)"
        waits.append(wait)
    return f"verdict {' and '.join(waits)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("channels", type=int, nargs="*", default=[1000])
    parser.add_argument("--cases", nargs="+", choices=CASES, default=["release", "release-page", "now-page"])
    parser.add_argument("--seconds", type=int, default=75, help="of traffic; the flyover is overhead at 30 s")
    arguments = parser.parse_args()
    with both_versions() as versions:
        for channels in arguments.channels:
            sent = list(traffic(channels, arguments.seconds))
            closes_s = _last_event_closes_s(sent)
            with scratch() as folder:
                bare_s = store_traffic(folder, channels, arguments.seconds)
            print(f"{channels} channels: a bare insert takes {100 * bare_s / arguments.seconds:.2f} % of a core")
            baseline = None
            for name in arguments.cases:
                case = CASES[name]
                figures = _measure(sent, channels, versions[case.version], case.page)
                print(
                    f"{channels} channels, {case}: {_verdict_in_words(figures.verdict, baseline, closes_s)}; "
                    f"99 % of records within {1000 * figures.latency_s:.0f} ms; "
                    f"{100 * figures.core_share:.0f} % of a core; at most {figures.memory_mb:.0f} MB",
                    flush=True,
                )
                if name == "release":
                    baseline = figures.verdict


if __name__ == "__main__":
    main()

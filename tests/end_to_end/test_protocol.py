"""A station written from docs/protocol.md alone, against a real node."""

import http.client
import json
import sqlite3
import struct
import sys
import time

import msgspec
import pytest
import soundfile
import zmq

import noyse
from harness.programs import ROOT
from harness.signals import swell
from noyse.link import keys
from noyse.simulation.rig import write_toml
from tests.support import refusal, run, run_json

PLAN = {"microphones": [{"channel": "a.mic", "full_scale": 120}]}
TAKE = {
    "kind": "take", "id": "t", "device": "card", "channels": ["mic"], "inputs": [0], "start_utc": 1.8e9,
    "layout": {"rate_hz": 48000, "channels": 1, "sample_format": "int24"},
}  # fmt: skip


def record(index, level=-60.0):
    return {
        "kind": "record", "take": "t", "index": index, "utc": 1.8e9 + index / 2 - 0.25, "clock": "host",
        "uncertainty_s": 0.01, "values": struct.pack("<52f", *[level] * 52), "flags": b"\0",
    }  # fmt: skip


@pytest.fixture
def connect(bench):
    context, sockets = zmq.Context(), []

    def make(folder=None, name=None):
        sockets.append(socket := context.socket(zmq.DEALER))
        if folder:
            keys.secure_client(socket, folder, name)
        socket.connect(f"tcp://{bench.listen}")
        return socket

    yield make
    context.destroy(0)


def send(socket, **frame):
    socket.send(msgspec.msgpack.encode({"v": 1, "station": "a", "boot": "b"} | frame))


def answer(socket):
    assert socket.poll(20_000)
    return msgspec.msgpack.decode(socket.recv())


def hello(socket, **frame):
    send(socket, **{"type": "hello", "streams": {"b": 0}} | frame)
    return answer(socket)


def test_records_are_stored_once_acknowledged_up_to_a_hole_and_published(bench, connect):
    bench.node(PLAN)
    bench.start("subscriber", sys.executable, ROOT / "examples/subscriber.py", f"tcp://{bench.publish}")
    station, bodies = connect(), [TAKE, *map(record, range(1000))]
    assert hello(station)["streams"] == {"b": 0}
    for seqs, stored in (((1, 2, 2, 4), 2), ((3, 1), 4)):
        for seq in seqs:
            send(station, type="data", stream="b", seq=seq, body=bodies[seq - 1])
        assert hello(station, streams={"b": 4})["streams"] == {"b": stored}
    db = sqlite3.connect(bench.folder / "journal.sqlite")
    assert db.execute("SELECT seq FROM messages ORDER BY seq").fetchall() == [(1,), (2,), (3,), (4,)]
    db.close()
    more = iter(enumerate(bodies[4:], 5))

    def published():
        seq, body = next(more)
        send(station, type="data", stream="b", seq=seq, body=body)
        return f"a.mic: PNLT {noyse.pnl([60] * 24):.1f}" in bench.log("subscriber")

    bench.until(published)


def test_each_bad_message_gets_a_logged_refusal_and_the_node_goes_on(bench, connect):
    bench.node(PLAN)
    station = connect()
    assert hello(station)["type"] == "ack"
    data = {"type": "data", "stream": "b", "seq": 1}
    for frame, cause in (
        ({"type": "hello", "streams": {"c": 0}, "boot": "c"}, "already named 'a'"),
        ({"type": "hello", "streams": {}, "v": 2}, "version 2"),
        ({"type": "hello", "streams": {"b": 0}, "station": "../a"}, "malformed"),
        (data | {"body": bytes(2**21)}, "over the limit"),
        (data | {"body": record(0) | {"values": b"short"}}, "52 float32"),
        (data | {"body": record(0, float("nan"))}, "not finite"),
        (data | {"body": {"kind": "action", "do": "rain"}}, "an action"),
    ):
        send(station, **frame)
        assert cause in answer(station)["reason"] and cause in bench.log("node")
    station.send(b"\xc1 junk")
    assert answer(station)["type"] == "refusal"
    assert hello(station)["streams"] == {"b": 0}


def test_only_enrolled_keys_get_in_and_only_under_their_own_name(bench, connect):
    for folder in ("keys", "other"):
        assert run("keys", "a", "z", "--out", bench.folder / folder).returncode == 0
    (bench.folder / "other/a/node.key").write_bytes((bench.folder / "keys/node/node.key").read_bytes())
    bench.node(PLAN, keys="keys/node")
    strangers = connect(), connect(bench.folder / "other/a", "a")
    for stranger in strangers:
        send(stranger, type="hello", streams={"b": 0})
    bench.until(lambda: "without an enrolled key" in bench.log("node"))
    assert "not made for station 'a'" in hello(connect(bench.folder / "keys/z", "z"))["reason"]
    assert hello(connect(bench.folder / "keys/a", "a"))["type"] == "ack"
    assert not any(stranger.poll(500) for stranger in strangers)


@pytest.mark.parametrize(
    ("node", "cause"), [({"listen": "tcp://0.0.0.0:5750"}, "needs CURVE"), ({"monitor": "0.0.0.0:8750"}, "token")]
)
def test_address_beyond_loopback_is_refused_without_its_protection(node, cause, bench):
    ports = {"listen": f"tcp://{bench.listen}", "publish": ""}
    write_toml(bench.folder / "test.toml", {"node": ports | node})
    assert cause in refusal("node", bench.folder / "test.toml")


def test_recording_plays_into_a_node_over_curve_and_gives_the_files_epnl(bench):
    soundfile.write(bench.folder / "run.wav", swell(), 48000, "FLOAT")
    run("keys", "a", "--out", bench.folder / "keys", fresh=True)
    bench.node({"microphones": [{"channel": "a.1", "full_scale": 120}]}, keys="keys/node")
    options = ("--speed", 20, "--node", f"tcp://{bench.listen}", "--name", "a", "--keys", "keys/a")
    assert bench.noyse("replay", "run.wav", *options).wait(120) == 0
    bench.until(lambda: bench.get("/api/state")["settled"])
    (event,) = run_json("replay", bench.folder / "run.wav", "--full-scale", 120)["channels"][0]["events"]
    assert [each["measured"] for each in bench.get("/api/results")["runs"]] == [pytest.approx(event["epnl"], abs=0.001)]


def test_monitor_checks_host_origin_token_and_size(bench):
    act, look = "a" * 12, "v" * 12
    bench.node(PLAN, token=act, view_token=look)

    def status(path="/api/state", token=act, body=None, **headers):
        connection = http.client.HTTPConnection(bench.address, timeout=20)
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"} | headers
        connection.request("POST" if body else "GET", path, body, headers)
        answer = connection.getresponse().status
        connection.close()
        return answer

    rain = json.dumps({"do": "rain"})
    assert (status(), status(token=look), status(token="wrong"), status("/static/main.js", "")) == (200, 200, 401, 401)
    assert (status(Host="other.example"), status(Origin="http://other.example")) == (400, 403)
    assert (status("/api/actions", body=rain), status("/api/actions", look, rain)) == (200, 403)
    assert status("/api/actions", body=rain, **{"Content-Type": "text/plain"}) == 415
    assert status("/api/actions", body=rain + " " * 20_000) == 413
    assert [status("/api/actions", body=body) for body in ("{", '{"do": "exclude"}', '{"do": 1}')] == [400] * 3
    assert (status("/api/runs/1"), status("/api/state?page=-1"), status("/static/../guard.py")) == (400, 400, 404)


def test_browser_that_stops_reading_does_not_hold_up_the_node(bench, connect):
    bench.node({"microphones": [{"channel": f"a.{k}"} for k in range(64)]})
    stuck = http.client.HTTPConnection(bench.address)
    stuck.request("GET", "/api/events")
    station = connect()
    for _ in range(20):
        assert hello(station)["type"] == "ack" and len(bench.get("/api/state")["channels"]) == 64
        time.sleep(0.2)
    stuck.close()

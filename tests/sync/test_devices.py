"""Masts, ports and sound cards, as their makers describe them."""

import contextlib
import os
import queue
import socket
import termios
import time
import types

import numpy as np
import pytest
import serial

from daq.devices import InputDevice, choose, with_stable_names
from daq.errors import AudioError
from hardware_sim import instruments
from hardware_sim.instruments import sentence
from hardware_sim.ports import TerminalOutlet
from hardware_sim.scenario import Air, Scenario
from sync import feeds, ports
from sync.feeds import FeedSettings, PortReader
from sync.readings import Arrival

NOW = Arrival(1_782_043_200.0, 5.0)


def mast(**settings):
    return FeedSettings(name="mast", kind="weather", port="COM3", **settings).parser()


@pytest.mark.parametrize("make", ["mda", "vaisala-xdr", "vaisala-ascii", "airmar", "gill"])
def test_mast_gives_the_airs_own_values(make):
    scenario, parser = Scenario(duration_s=60, mast=make, air=Air(12, 55, 990, 4, 170)), mast()
    sent = instruments.output(scenario, "weather")
    readings = [each for at_s, data in sent for each in parser.push(data, Arrival(at_s, at_s)).weather]
    truth = {"wind_mps": (4, 0.6), "wind_from_deg": (170, 12)}
    if make != "gill":
        truth |= {"temperature_c": (12, 0), "humidity_percent": (55, 0), "pressure_hpa": (990, 0.01)}
    for name, (value, scatter) in truth.items():
        own = [getattr(each, name) for each in readings if getattr(each, name) is not None]
        assert len(own) >= 60 and np.abs(np.subtract(own, value)).max() <= scatter, name
    assert parser.trouble is None


def test_two_thermometers_that_disagree_raise_an_alarm_until_one_is_named():
    data = sentence("WIXDR,C,21.5,C,T1,C,30.0,C,T2")
    unnamed, named = mast(), mast(transducers={"temperature": "t2"})
    assert [each.push(data, NOW).weather[0].temperature_c for each in (unnamed, named)] == [21.5, 30]
    assert "'T1' and 'T2' disagree" in unnamed.trouble and named.trouble is None


def test_directions_are_turned_to_true_north():
    magnetic = sentence("WIMDA,,I,,B,,C,,C,,,,C,,T,355.0,M,,N,3.0,M")
    assert mast(north_deg=10).push(magnetic, NOW).weather[0].wind_from_deg == 5
    assert (unset := mast()).push(magnetic, NOW).weather[0].wind_from_deg == 355 and "magnetic" in unset.trouble
    delimited = mast(north_deg=10, columns=("wind_speed", "wind_direction"))
    assert delimited.push(b"3,355\n", NOW).weather[0].wind_from_deg == 5


def test_checksums_may_be_left_out_only_where_the_plan_allows():
    bare = b"$WIMWV,90,T,5.0,M,A\r\n"
    assert [len(mast(checksums=each).push(2 * bare, NOW).weather) for each in (True, False)] == [0, 2]


@contextlib.contextmanager
def reading(port, **settings):
    received = queue.SimpleQueue()
    reader = PortReader(FeedSettings(name="feed", kind="weather", port=port, **settings), received.put)
    reader.start()
    try:
        yield reader, received
    finally:
        reader.stop()
        reader.join()


def until(condition):
    deadline_s = time.monotonic() + 30
    while not (value := condition()):
        assert time.monotonic() < deadline_s
        time.sleep(0.02)
    return value


def test_second_reader_is_told_that_the_port_is_in_use(tmp_path):
    with contextlib.closing(TerminalOutlet(tmp_path / "port")) as outlet, reading(outlet.url) as (_, received):
        until(lambda: outlet.send(b"a") or not received.empty())
        with reading(outlet.url) as (second, stolen):
            assert "in use" in until(lambda: second.error) and stolen.empty()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (serial.SerialException(13, "could not open port"), "dialout"),
        (serial.SerialException(16, "could not open port"), "gpsd"),
        (termios.error(5, "Input/output error"), "cable"),
    ],
)
def test_cause_is_named_and_the_feed_goes_on(error, cause, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise error

    with contextlib.closing(TerminalOutlet(tmp_path / "port")) as outlet:
        monkeypatch.setattr(feeds.serial, "serial_for_url", refuse)
        with reading(outlet.url) as (reader, received):
            assert cause in until(lambda: reader.error)
            monkeypatch.undo()
            until(lambda: outlet.send(b"a") or not received.empty())


@pytest.mark.parametrize(
    ("scheme", "settings", "asked"),
    [("gpsd", {}, b'?WATCH={"enable":true,"nmea":true};\n'), ("socket", {"poll": "0R0", "framing": "7E1"}, b"0R0\r\n")],
)
def test_instrument_that_must_be_asked(scheme, settings, asked):
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        reading(f"{scheme}://127.0.0.1:{server.getsockname()[1]}", **settings) as (_, received),
        server.accept()[0] as connection,
    ):
        assert connection.recv(len(asked)) == asked
        connection.sendall(b"\xb1" if settings else b"1")  # With even parity, the eighth bit of a 1 is set.
        assert received.get(timeout=30) == b"1"


def test_numbered_port_among_several_is_refused_for_its_stable_name(tmp_path, monkeypatch):
    found = [
        types.SimpleNamespace(
            device=str(tmp_path / f"ttyUSB{k}"), description="", vid=1, pid=2, serial_number=k, location=""
        )
        for k in (0, 1)
    ]
    (tmp_path / "by-id").mkdir()
    for each in found:
        os.symlink(each.device, tmp_path / f"by-id/usb-{each.serial_number}")
    monkeypatch.setattr(ports, "comports", lambda: found)
    listed = ports.list_ports(tmp_path)
    assert ports.ambiguity(found[1].device, listed).endswith("by-id/usb-1")
    assert not ports.ambiguity(listed[1].stable_name, listed) and not ports.ambiguity(found[0].device, listed[:1])


def booted(root, *cards):
    """The inputs of a host that found these cards, each a make and a USB socket, in this order."""
    (root / "proc/asound").mkdir(parents=True)
    lines, inputs = [], []
    for k, (make, place) in enumerate(cards):
        own_id = make + "_1" * (make in [each for each, _ in cards[:k]])
        lines.append(f"{k:2} [{own_id:15}]: USB-Audio - {make}\n{'':22}{make} at usb-{place}, high speed\n")
        (usb := root / f"sys/devices/{place}/{place}:1.0").mkdir(parents=True)
        (root / f"sys/class/sound/card{k}").mkdir(parents=True)
        (root / f"sys/class/sound/card{k}/device").symlink_to(usb)
        inputs.append(InputDevice(k, f"{make}: USB Audio (hw:{k},0)", "ALSA", 2, [48000], None))
    (root / "proc/asound/cards").write_text("".join(lines))
    return with_stable_names(inputs, root)


def test_card_is_found_after_its_number_has_moved_and_a_webcam_is_not_taken_for_it(tmp_path):
    monday = booted(tmp_path / "1", ("Webcam", "1-1"), ("Scarlett", "1-2"))
    tuesday = booted(tmp_path / "2", ("Scarlett", "1-2"), ("Webcam", "1-1"))
    assert [choose(name, tuesday).index for name in (monday[1].name, monday[1].stable_name)] == [0, 0]
    with pytest.raises(AudioError, match="webcam"):
        choose("USB Audio", monday[:1])


def test_identical_cards_cannot_swap(tmp_path):
    monday = booted(tmp_path / "1", ("Scarlett", "1-1"), ("Scarlett", "1-2"))
    tuesday = booted(tmp_path / "2", ("Scarlett", "1-2"), ("Scarlett", "1-1"))
    assert [choose(each.stable_name, tuesday).index for each in monday] == [1, 0]
    with pytest.raises(AudioError, match="hw:SOCKET=1-1"):
        choose(monday[0].name, tuesday)

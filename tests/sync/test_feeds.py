import queue
import socket
import time
import tracemalloc
import types

import pymap3d
import pytest
import serial.rfc2217
from hypothesis import given
from hypothesis import strategies as st

from hardware_sim.instruments import sentence
from hardware_sim.ports import SocketOutlet, TerminalOutlet
from sync import rawlog
from sync.delimited import Instrument
from sync.errors import SyncError
from sync.feeds import FeedSettings, PortReader, diagnose
from sync.readings import Arrival
from sync.timescales import parse_time
from sync.units import quantity
from tests.support import shared

NOON = 1_782_043_200.0
NOW = Arrival(NOON, 5.0)


def feed(kind="track", **settings):
    return FeedSettings(name="feed", kind=kind, port="COM3", **settings)


def test_local_tracker_line_with_units_gps_time_and_parameters():
    settings = feed(
        columns=("time", "_", "x", "y", "z", "airspeed", "n1"), units={"z": "ft", "airspeed": "kt"}, time_scale="gps"
    )
    (fix,) = settings.parser().push(b"12:00:18,5;x;100,5;-3;1000;100;91\r\n", NOW).fixes
    assert (fix.utc, *fix.local) == pytest.approx((NOON + 0.5, 100.5, -3, 304.8), abs=1e-6)
    assert fix.parameters == pytest.approx({"airspeed": 51.444, "n1": 91}, abs=1e-3)


def test_radar_line_becomes_a_place_on_the_ellipsoid():
    settings = feed(columns=("gps_seconds", "range", "azimuth", "elevation"), instrument=Instrument(47, 8, 400, 448))
    (fix,) = settings.parser().push(b"43218 1000 90 30\n", NOW).fixes
    east_north_up = pymap3d.geodetic2enu(fix.latitude, fix.longitude, fix.height_ellipsoid_m, 47, 8, 448)
    assert east_north_up == pytest.approx((866.025, 0, 500), abs=1e-3)
    assert (fix.utc, fix.height_ellipsoid_m - fix.height_msl_m) == (NOON, pytest.approx(48))


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("WIMDA,29.92,I,1.0132,B,15.5,C,,C,61.0,,,C,270.0,T,,M,10.0,N,,M", (15.5, 61, 1013.2, 5.144, 270)),
        ("WIMWV,350.0,R,18.0,K,A", (None, None, None, 5, 10)),
        ("WIXDR,C,9.0,C,WATER,C,21.5,C,AIR,H,55,P,RH,P,99000,P,BARO", (21.5, 55, 990, None, None)),
    ],
)
def test_weather_sentences(body, expected):
    (w,) = feed("weather", north_deg=20).parser().push(sentence(body), NOW).weather
    assert (w.temperature_c, w.humidity_percent, w.pressure_hpa, w.wind_mps, w.wind_from_deg) == pytest.approx(
        expected, abs=1e-3
    )


def test_wind_on_a_real_shared_bus():
    data = shared("nmea/bundg-zeus-9.nmea").read_bytes()
    last = [line.split(b",") for line in data.splitlines() if line[3:6] == b"MWV" and b",T," in line][-1]
    winds = [w for w in feed("weather").parser().push(data, NOW).weather if w.wind_mps is not None]
    assert (winds[-1].wind_from_deg, winds[-1].wind_mps) == pytest.approx(
        (float(last[1]), float(last[3]) * 1852 / 3600)
    )


PARSERS = [feed(), feed("weather"), feed(columns=("time", "x", "y", "z")), feed("weather", columns=("temperature",))]


@pytest.mark.parametrize("settings", PARSERS)
def test_line_with_no_end_takes_bounded_memory(settings):
    parser, piece = settings.parser(), b"1," * 32768
    parser.push(b"$GPGGA,", NOW)
    tracemalloc.start()
    for _ in range(500):
        parser.push(piece, NOW)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


@given(
    st.sampled_from(PARSERS),
    st.lists(st.binary(max_size=40) | st.text("0123456789:,;.-+einfa\n", max_size=40).map(str.encode)),
)
def test_no_bytes_crash_a_parser_or_keep_it_from_the_next_line(settings, pieces):
    parser = settings.parser()
    for piece in pieces:
        parser.push(piece, NOW)
    before = parser.understood
    good = {4: b"12:00:00,1,2,3\n", 1: b"15\n", 0: sentence("WIMWV,1,R,1,N,A")}[len(settings.columns)]
    parser.push(b"\n" + good, NOW)
    assert parser.understood > before


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["socket", "terminal"])
def test_port_is_opened_again_after_it_was_unplugged(kind, tmp_path):
    outlet, received = SocketOutlet() if kind == "socket" else TerminalOutlet(tmp_path / "port"), []
    reader = PortReader(FeedSettings(name="feed", kind="track", port=outlet.url), received.append)
    reader.start()
    for word in (b"a", b"b"):
        deadline = time.monotonic() + 20
        while word not in b"".join(received) and time.monotonic() < deadline:
            outlet.send(word)
            time.sleep(0.05)
        outlet.close()
        outlet = (
            SocketOutlet(int(outlet.url.rpartition(":")[2])) if kind == "socket" else TerminalOutlet(tmp_path / "port")
        )
    reader.stop()
    reader.join()
    outlet.close()
    assert b"" in received and b"b" in b"".join(received)


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        (("is gone", 0, 0, 0), "COM3 is gone"),
        ((None, 11, 11, 11), "silence"),
        ((None, 0, 11, 11), "baud rate"),
        ((None, 0, 0, 11), "no fix"),
    ],
)
def test_alarm_names_the_likely_cause(state, cause):
    assert cause in diagnose(feed(), *state)
    assert diagnose(feed(), None, 9, 9, 9) is None


@given(st.lists(st.binary(max_size=20), min_size=1, max_size=5), st.integers(0, 60))
def test_raw_log_gives_back_every_chunk_before_a_tear(tmp_path_factory, chunks, torn):
    writer = rawlog.LogWriter(tmp_path_factory.mktemp("log") / "feed", feed())
    for chunk in chunks:
        writer.write(chunk, NOW)
    path = writer.close()
    assert rawlog.read_settings(path) == feed()
    path.write_bytes(path.read_bytes()[: -torn or None])
    while torn > 0 and chunks:
        torn -= 24 + len(chunks.pop())
    assert list(rawlog.read_chunks(path)) == [(chunk, NOW) for chunk in chunks]


@pytest.mark.parametrize(
    "text",
    [
        "2026-06-21T12:00:00Z",
        "2026-06-21 14:00+02:00",
        "21.06.2026 12:00",
        "6/21/2026 12:00 PM",
        "21 Jun 2026 12:00:00,0",
        "1782043200",
    ],
)
def test_times_as_people_spell_them(text):
    assert parse_time(text) == NOON


def test_date_with_two_readings_is_refused():
    with pytest.raises(SyncError, match="day first or month first"):
        parse_time("01/02/2026 12:00")


def test_quantities():
    assert [quantity(text, "mass") for text in ("78000kg", "78 000 KG", "78,0 t", "171960.56 lb")] == pytest.approx(
        [78000] * 4
    )
    for text, cause in (("78000", "no unit"), ("78,000 kg", "decimals or thousands"), ("78 m", "not a unit of mass")):
        with pytest.raises(SyncError, match=cause):
            quantity(text, "mass")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_rfc2217_port_is_set_to_its_baud_rate_and_read():
    far, received, data = serial.serial_for_url("loop://"), queue.SimpleQueue(), b""
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"rfc2217://127.0.0.1:{server.getsockname()[1]}"
        reader = PortReader(FeedSettings(name="a", kind="track", port=url, baud=4800), received.put)
        reader.start()
        with server.accept()[0] as connection:
            manager = serial.rfc2217.PortManager(far, types.SimpleNamespace(write=connection.sendall))
            connection.settimeout(0.1)
            for _ in range(300):
                try:
                    list(manager.filter(connection.recv(1024)))
                except TimeoutError:
                    connection.sendall(b"line\n")
                data += b"" if received.empty() else received.get()
                if b"line\n" in data:
                    break
            reader.stop()
            reader.join()
    assert b"line\n" in data and far.baudrate == 4800

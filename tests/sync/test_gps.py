import itertools
import os
import time
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware_sim.instruments import sentence
from hardware_sim.ports import TerminalOutlet
from harness.tables import read_rows
from noyse.formats.tracks import read_log
from sync.feeds import FeedSettings, PortReader
from sync.gps import GpsParser
from sync.readings import Arrival
from sync.timescales import iso
from tests.support import shared

LOGS = [
    "nmea-rtk", "ublox-zed-f9p-nmea", "ublox-8", "hemi", "haicom-305n", "quectel-eg25-g", "mtk-3301",
    "sirfstarv-nmea", "gp-320fw-2019-04-06-overflow", "bundg-zeus-9",
]  # fmt: skip
# Whole, checksummed 3-D fixes that gpsd leaves out for reasons of its own: their number, and their first and last time.
EXTRA = {
    # One GLL on this bus is stamped a second ahead of the GGA beside it, which breaks gpsd's reporting cycle.
    # And the first fix comes before the first date, which gpsd does not carry back.
    "bundg-zeus-9": (39, "09:47:36", "09:48:53"),
    # This epoch lacks the GLL that ends the receiver's other cycles, which is likely why gpsd never reports it.
    "gp-320fw-2019-04-06-overflow": (1, "23:57:26", "23:57:26"),
    # The GGA has a fix and a height one second before a GSA says 3-D, which gpsd waits for.
    "mtk-3301": (1, "08:14:36", "08:14:36"),
}


def assert_like_gpsd(name, fixes):
    ours = {round(fix.utc * 1000): fix for fix in fixes}
    assert len(ours) == len(fixes)
    for row in read_rows(shared(f"nmea/{name}.gpsd.csv")):
        fix = ours.pop(round(datetime.fromisoformat(row["utc"]).timestamp() * 1000))
        for key, tolerance in (
            ("latitude", 1e-7),
            ("longitude", 1e-7),
            ("height_msl_m", 0.01),
            ("height_ellipsoid_m", 0.01),
        ):
            if row[key]:
                assert getattr(fix, key) == pytest.approx(float(row[key]), abs=tolerance), (row, key)
    extra = [iso(fix.utc)[11:19] for fix in ours.values()]
    assert ((len(extra), extra[0], extra[-1]) if extra else None) == EXTRA.get(name)


@pytest.mark.parametrize("name", LOGS)
def test_real_log_gives_gpsds_fixes(name):
    assert_like_gpsd(name, read_log(shared(f"nmea/{name}.nmea")).fixes)


@pytest.mark.slow
@pytest.mark.parametrize("name", LOGS)
def test_real_log_through_a_pseudo_terminal_in_random_pieces(name, tmp_path):
    data, received, rng = shared(f"nmea/{name}.nmea").read_bytes(), [], np.random.default_rng(1)
    outlet = TerminalOutlet(tmp_path / "port")
    reader = PortReader(FeedSettings(name="gps", kind="track", port=outlet.url), received.append)
    reader.start()
    deadline = time.monotonic() + 60
    while not received and time.monotonic() < deadline:  # Opening a port discards what is waiting in it.
        outlet.send(b"\n")
        time.sleep(0.02)
    outlet.send(b"\0")
    sent = 0
    while time.monotonic() < deadline and len(got := b"".join(received).partition(b"\0")[2]) < len(data):
        if sent - len(got) < 2000:
            piece = data[sent : sent + rng.integers(1, 400)]
            outlet.send(piece)
            sent += len(piece)
        os.sched_yield()
    reader.stop()
    reader.join()
    outlet.close()
    parser = GpsParser()
    assert_like_gpsd(name, [fix for piece in received for fix in parser.push(piece).fixes] + parser.finish().fixes)


def gga(clock, quality=1, place="4700.000,N,00800.000,E", talker="GP"):
    return sentence(f"{talker}GGA,{clock},{place},{quality},08,1.0,400.0,M,48.0,M,,")


def rmc(clock, date="210626", status="A"):
    return sentence(f"GPRMC,{clock},{status},4700.000,N,00800.000,E,0,0,{date},,")


def parse(data, arrival=None):
    parser = GpsParser()
    return parser.push(data, arrival).fixes + parser.finish().fixes, parser.skipped


def test_midnight_and_a_leap_second():
    clocks = ("235959", "235960", "000000")
    fixes, skipped = parse(rmc("235959", "311216") + b"".join(map(gga, clocks)))
    assert [iso(fix.utc) for fix in fixes] == ["2016-12-31T23:59:59.000Z", "2017-01-01T00:00:00.000Z"]
    assert skipped == {"leap second": 1}


def test_week_rollover_is_undone_by_the_sites_date():
    (fix,), _ = parse(rmc("120000", "051106") + gga("120000"), Arrival(1_782_043_200.0, 0))
    assert iso(fix.utc) == "2026-06-21T12:00:00.000Z"


def test_20_hz_with_a_date_sentence_that_omits_the_fraction():
    clocks = [f"120000.{k:02d}" for k in range(0, 100, 5)]
    fixes, _ = parse(b"".join(gga(clock, talker="GN") + rmc("120000") for clock in clocks))
    assert [fix.utc - 1_782_043_200 for fix in fixes] == pytest.approx(np.arange(20) / 20, abs=1e-6)


def test_gns_zda_and_gst_merge_into_one_fix():
    data = sentence("GNGNS,120000.00,4730.0,S,00815.0,W,RRN,12,0.8,400.0,48.0,,")
    data += sentence("GNZDA,120000.00,21,06,2026,00,00") + sentence("GNGST,120000.00,1,1,1,0,0.03,0.04,0.1")
    (fix,), _ = parse(data.replace(b"\r\n", b""))
    assert (fix.latitude, fix.longitude, fix.height_ellipsoid_m, fix.quality) == (-47.5, -8.25, 448, "rtk")
    assert (fix.sigma_horizontal_m, fix.sigma_vertical_m) == pytest.approx((0.05, 0.1))


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (gga("120000", 0), "no fix"),
        (gga("120000", 6) + rmc("120000"), "no height"),
        (rmc("120000") + gga("120000", place="0000.000,N,00000.000,E"), "no fix"),
        (rmc("120000") + gga("120000", place="4775.000,N,00800.000,E"), "bad field"),
        (gga("120000").replace(b"4700", b"4701"), "bad checksum"),
        (gga("120000")[:30], "cut off or without checksum"),
        (gga("120000"), "no date"),
    ],
)
def test_what_is_no_position_is_counted_by_its_reason(data, reason):
    assert parse(data) == ([], {reason: 1})


GOOD = b"".join(rmc(f"12000{k}") + gga(f"12000{k}") for k in range(5))


@given(st.lists(st.binary(max_size=30), min_size=10, max_size=10), st.lists(st.integers(0, 1000), max_size=8))
def test_binary_between_sentences_and_any_cuts_lose_no_fix(junk, cuts):
    data = b"".join(a + b for a, b in zip(junk, GOOD.splitlines(), strict=True))
    parser, edges = GpsParser(), [0, *sorted(cuts), len(data) + 1000]
    fixes = [fix for a, b in itertools.pairwise(edges) for fix in parser.push(data[a:b]).fixes]
    assert fixes + parser.finish().fixes == parse(GOOD)[0]


FIELD = st.sampled_from(
    ["", "0", "1", "A", "N", "E", "-1", "nan", "1e999", "120000", "4700.0", "210626", "9" * 30, "."]
)


@given(
    st.lists(
        st.tuples(st.sampled_from(["GGA", "RMC", "GNS", "ZDA", "GST", "GLL"]), st.lists(FIELD, max_size=15)), max_size=6
    )
)
def test_any_fields_with_a_good_checksum_never_crash(sentences):
    data = b"".join(sentence(",".join([f"GP{kind}", "120000", *fields])) for kind, fields in sentences)
    for fix in parse(data + GOOD)[0]:
        assert abs(fix.latitude) <= 90 and np.isfinite(fix.height_msl_m)

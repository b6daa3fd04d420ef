"""A rehearsal's files, and the instruments for a starter's feeds."""

import socket
import threading
import time
import tomllib

import pytest

import noyse
from analysis.appendices import APPENDICES
from hardware_sim import instruments
from hardware_sim.scenario import Scenario
from noyse.api.field import run_rehearsal
from noyse.cli.simulating import _read_spec, _scenario_to_serve
from noyse.config.plan import Plan
from noyse.config.starter import starter_files
from noyse.config.station import Station
from noyse.config.toml import convert, load
from noyse.field.timebase import Timebase
from noyse.station.sources import open_source
from sync.feeds import FeedSettings
from sync.readings import Arrival
from tests.starters import uncommented
from tests.support import editing


@pytest.mark.parametrize("category", APPENDICES)
def test_every_categorys_rehearsal_has_a_card_that_opens_and_too_few_runs_for_a_series(category, tmp_path):
    station_file, plan_file, scenario_file = noyse.init(tmp_path, category=category, rehearse=True)
    station, plan = load(station_file, Station), load(plan_file, Plan)
    source, _ = open_source(station.devices[0], Timebase(station.simulation, station.name))
    assert source.read(1).data == b""
    flights = load(scenario_file, Scenario).flights
    assert [flight.heard_at for flight in flights] == [tuple(one.channel for one in plan.microphones)] * 2
    assert station.simulation == plan.simulation and station.node == plan.node.listen != Plan().node.listen


def test_each_feed_of_a_starter_reads_what_is_served_for_it_at_this_computers_time(tmp_path):
    feeds = [feed for text in starter_files("jet").values() for feed in tomllib.loads(uncommented(text))["feeds"]]
    as_nmea = {key: value for key, value in feeds[1].items() if key != "columns"}
    before = time.time()
    scenario = _scenario_to_serve(None, in_real_time=True)
    assert before <= scenario.start_utc <= time.time()
    for feed, spec in zip([*feeds, as_nmea], ("clock@1", "tracker@1", "weather@1", "track@1"), strict=True):
        parser = convert(feed, FeedSettings, tmp_path).parser()
        times = []
        for at_s, data in instruments.output(scenario, _read_spec(spec)[0]):
            parsed = parser.push(data, Arrival(scenario.start_utc + at_s, at_s))
            times += [one.utc - scenario.start_utc - at_s for one in (*parsed.fixes, *parsed.weather)]
            if at_s > 5:
                break
        assert len(times) >= 3 and max(map(abs, times)) < 1.5


@pytest.mark.parametrize(
    ("file", "change", "words"),
    [
        ("test.toml", lambda plan: plan.pop("simulation"), "a real test's plan"),
        ("test.toml", lambda plan: plan["feeds"][0].update(port="COM3"), "COM3 cannot be simulated"),
        ("test.toml", lambda plan: plan["feeds"][0]["columns"].reverse(), "no simulated instrument sends"),
        ("station.toml", lambda station: station["simulation"].update(speed=2), "speed differs"),
        ("station.toml", lambda station: station.pop("simulation"), "no station.toml beside it"),
    ],
)
def test_rehearsal_whose_pieces_do_not_fit_is_refused_before_it_starts(file, change, words, tmp_path):
    noyse.init(tmp_path, rehearse=True)
    with editing(tmp_path / file) as document:
        change(document)
    with pytest.raises(noyse.InputError, match=words):
        run_rehearsal(tmp_path, threading.Event())
    assert not (tmp_path / "started").exists()


def test_port_that_is_taken_is_named(tmp_path):
    noyse.init(tmp_path, rehearse=True)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with editing(tmp_path / "test.toml") as plan:
            plan["feeds"][0]["port"] = f"socket://127.0.0.1:{port}"
        with pytest.raises(noyse.InputError, match=f"port {port} is in use"):
            run_rehearsal(tmp_path, threading.Event())

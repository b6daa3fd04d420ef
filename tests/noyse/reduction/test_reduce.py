import numpy as np
import pytest

from hardware_sim.scenario import Cue
from noyse.reduction import reduce
from tests.days import OVERHEAD_S, START, Trial
from tests.runs import HELICOPTER, hump, microphone, reduced, table
from tests.support import codes, run_json


@pytest.mark.slow
def test_fifty_clean_runs_all_count(tmp_path):
    runs = [run for seed in range(10) for run in Trial(tmp_path / str(seed), seed, 5).record().runs()]
    assert [run.verdict for run in runs] == ["Counts."] * 50


@pytest.mark.parametrize("at_once", [2, 3, 32])
def test_microphones_result_does_not_depend_on_those_that_are_reduced_with_it(at_once, monkeypatch):
    rng = np.random.default_rng(1)
    microphones = []
    for number in range(7):
        spectra = hump(70 + number)[: 49 - number] + rng.normal(0, 2, (49 - number, 24))
        microphones.append(microphone(str(number), spectra=spectra))
    microphones[2] = microphone("silent", levels=None)
    microphones[4] = microphone("table", levels=table())
    monkeypatch.setattr(reduce, "_MICROPHONES_AT_ONCE", 1)
    one_by_one = reduced(*microphones, plan=HELICOPTER)
    monkeypatch.setattr(reduce, "_MICROPHONES_AT_ONCE", at_once)
    assert reduced(*microphones, plan=HELICOPTER) == one_by_one
    assert len({channel.level for channel in one_by_one.channels}) == 7


FAULTS = {
    "overload": {"microphone": {"full_scale": 103}, "flight": {"gain_db": 20}},
    "calibration-drift": {"cues": (Cue("gain", 70, size=0.7),)},
    "calibration-headroom": {"microphone": {"full_scale": 130}},
    "wind": {"cues": (Cue("wind", 20, 50, size=6),)},
    "weather": {"air": {"temperature_c": 36}, "flight": {"speed_mps": 64}},
    "position": {"cues": (Cue("tracker-outage", OVERHEAD_S - 2, 4),)},
    "ambient": {"air": {"ambient_db": tuple(np.linspace(62, 40, 24))}},
    "flight-path": {"flight": {"through": (0, 0, 165)}},
    "airspeed": {"flight": {"speed_mps": 67}},
    "rotor-speed": {"flight": {"rotor_rpm": 395}},
}


@pytest.mark.slow
@pytest.mark.parametrize("code", FAULTS)
def test_each_fault_raises_its_own_finding_and_no_other(code, tmp_path):
    (run,) = Trial(tmp_path).change(**FAULTS[code]).record().runs()
    assert codes(run.findings) == {code} and not run.counts
    assert all(f.clause and None not in (f.measured, f.limit) for f in run.findings if f.severity == "error")


@pytest.mark.parametrize(("limit_s", "errors"), [(1.01e-4, set()), (0.99e-4, {"clock"})])
def test_clock_is_held_to_the_plans_limit(limit_s, errors, tmp_path):
    test = Trial(tmp_path).record()
    test.plan["clock_limit_s"] = limit_s
    assert codes(test.runs()[0].findings) == errors


def test_series_without_a_mass_entered_is_unchecked_and_can_be_printed(tmp_path):
    Trial(tmp_path).record().act("describe", run_utc=START + OVERHEAD_S, mass_kg=None)
    findings = run_json("certify", tmp_path, status=1)["findings"]
    assert [f["limit"] for f in findings if "heaviest" in f["message"]] == [3500]


def test_silent_mast_leaves_the_weather_unchecked(tmp_path):
    (run,) = Trial(tmp_path).change((Cue("weather-outage", 0),)).record().runs()
    assert codes(run.findings, "unchecked") >= {"weather", "wind"} and not run.counts


def test_rain_voids_only_the_runs_that_it_fell_on(tmp_path):
    test = Trial(tmp_path, runs=3).record().act("rain", 85).act("dry", 115)
    assert [codes(run.findings) for run in test.runs()] == [set(), {"weather"}, set()]


@pytest.mark.slow
@pytest.mark.parametrize("lost_s", [-0.5, 0.2, 0.5, 1.5])
def test_track_that_stops_overhead_leaves_a_void_run_and_not_something_else(lost_s, tmp_path):
    (run,) = Trial(tmp_path).change(cues=(Cue("tracker-outage", OVERHEAD_S + lost_s, 30),)).record().runs()
    assert codes(run.findings) == {"position"}

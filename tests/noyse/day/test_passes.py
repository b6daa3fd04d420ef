import pytest
from msgspec.structs import replace

import noyse
from hardware_sim.aircraft import circuits
from hardware_sim.scenario import Cue
from noyse.certification.verdict import assess
from noyse.day.recorded import open_day
from tests.days import START, Trial
from tests.support import codes


def circuit_day(folder):
    test = Trial(folder)
    (first,), calibrations = test.scenario.flights, test.scenario.cues
    passes = tuple(replace(first, at_s=at_s, gain_db=first.gain_db + 6) for at_s in (51.0, 191.0))
    cues = (calibrations[0], replace(calibrations[1], at_s=250.0), Cue("car", 222, 16, size=72))
    test.scenario = replace(test.scenario, flights=circuits(passes, 900), cues=cues, duration_s=270)
    return test


@pytest.mark.slow
def test_only_passes_over_the_microphones_are_runs_and_the_engineer_can_overrule(tmp_path):
    test = circuit_day(tmp_path).record()
    with open_day(test.loaded()) as day:
        results, verdict = day.results(), assess(day.contents.plan, day.results())
    assert [(run.number, run.counts) for run in results.runs] == [(1, True), (2, True)] and not results.notices
    downwind, car = (each for each in results.set_aside if each.site is not None)
    assert (downwind.sound, car.sound) == ("elsewhere", "other") and "900 m to the side" in downwind.reason
    assert (downwind.time_s, car.time_s) == pytest.approx((START + 124, START + 230), abs=5)
    assert "omitted" not in codes(verdict.findings)
    test.act("classify", site=car.site, run_utc=car.time_s, sound="pass", reason="To see it")
    test.act("classify", site=car.site, run_utc=results.runs[0].utc, sound="other", reason="Another helicopter")
    assert [round(run.utc - START, -1) for run in test.runs()] == [190, 230]
    assert "omitted" in codes(noyse.certify(tmp_path)["findings"], "unchecked")


def test_a_pass_that_no_microphone_heard_is_reported(tmp_path):
    test = Trial(tmp_path, runs=2)
    heard, silent = test.scenario.flights
    test.scenario = replace(test.scenario, flights=(heard, replace(silent, gain_db=-80)))
    with open_day(test.record().loaded()) as day:
        (notice,) = day.results().notices
    assert notice.code == "unheard" and notice.measured == pytest.approx(START + silent.at_s, abs=2)

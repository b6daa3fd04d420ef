import math

import pytest
from msgspec.structs import replace

from analysis.adjustment import Adjusted
from analysis.aircraft import Aircraft, Mass
from analysis.weather import Conditions
from noyse.certification.verdict import assess
from noyse.config.plan import Plan
from noyse.node.pilot_callouts import still_to_fly
from noyse.reduction.results import MicrophoneResult, Results, RunLabel
from noyse.reduction.verdict import make_run
from noyse.simulation.demo import demo_scenario
from sync.track import Pass
from tests.days import Trial
from tests.support import codes


@pytest.mark.slow
def test_a_test_is_incomplete_until_it_has_passed_or_failed(tmp_path):
    trial = Trial(tmp_path, runs=6)
    trial.plan["aircraft"] |= {"category": "light-helicopter", "mass": "3000 kg"}
    trial.plan["details"] |= {"rotors": "Two", "modifications": "None"}
    trial.scenario = demo_scenario(tmp_path, trial.plan, 6, 1, 32000)
    runs = trial.record().runs()

    def verdict(some=runs):
        return assess(trial.loaded().plan, Results(some))

    assert (verdict().state, verdict().summary) == ("passed", "Passed under Part 36, Appendix J, Stage 2.")
    part = verdict(runs[:3])
    margin = 83.03 + 9.97 * math.log10(3) - sum(each.adjusted for each in runs[:3]) / 3
    assert part.summary == (
        f"Incomplete: the 3 runs flown count, and 3 more are needed; flyover is {margin:.1f} dB under its limit so far."
    )
    assert still_to_fly(part.points["flyover"], "metric") == "1 into the wind and 2 downwind"
    loud = [replace(each, adjusted=each.adjusted + 20) for each in runs]
    assert [verdict(some).state for some in (loud[:5], loud)] == ["incomplete", "failed"]
    del trial.plan["details"]["serial"]
    assert verdict().passed and verdict().state == "incomplete"
    assert "Limits met; the report still lacks the aircraft's serial number" in verdict().summary
    unlogged = [
        replace(r, channels=[replace(c, flown=replace(c.flown, engine_setting=None)) for c in r.channels]) for r in runs
    ]
    assert "the engine setting for every run" in verdict(unlogged).missing
    trial.plan["aircraft"]["stage"] = 3
    assert "could not be confirmed" not in verdict().summary


JET = Plan(aircraft=Aircraft(mass=Mass(78000)))
HELICOPTER = Plan(aircraft=Aircraft(category="helicopter", mass=Mass(3500)))


def flown(point, levels, height_m=300, headwind_mps=1, mass_kg=None, stagger_m=0):
    """A run with a microphone at each lateral distance in `levels`."""
    overhead = Pass(
        time_s=0,
        height_m=height_m - 1.2,
        lateral_m=450 * (point == "lateral"),
        ground_speed_mps=80,
        climb_deg=0,
        course_deg=0,
    )
    channels = [
        MicrophoneResult(
            channel=str(y_m),
            position=(stagger_m * (y_m > 0), y_m, 1.2),
            level=level,
            station={0: "centre", 150: "left", -150: "right"}.get(y_m, ""),
            adjusted=Adjusted(level, "simplified", {}),
            overhead=overhead,
            weather=Conditions(headwind_mps=headwind_mps),
        )
        for y_m, level in levels.items()
    ]
    return make_run(RunLabel(number=1, name="Run", point=point, mass_kg=mass_kg), channels)


def test_microphones_are_averaged_within_a_run_and_then_the_runs():
    runs = [flown("flyover", {0: 80, 150: 83, -150: 86}), flown("flyover", {0: 90})]
    result = assess(HELICOPTER, Results(runs)).points["flyover"]
    assert (result.runs, result.mean, result.confidence) == pytest.approx((2, 86.5, 6.314 * 3.5), abs=0.01)


def test_each_side_counts_alike_at_the_lateral_point():
    assert assess(JET, Results([flown("lateral", {450: 90, 451: 92, -450: 95})])).points["lateral"].mean == 93


def test_runs_over_a_range_of_heights_give_the_maximum():
    runs = [flown("lateral", dict.fromkeys((450, -450), 92 - ((h - 320) / 100) ** 2), h) for h in range(150, 501, 50)]
    result = assess(JET, Results(runs)).points["lateral"]
    assert (result.mean, result.height_of_maximum_m) == pytest.approx((92, 320), abs=0.01)


@pytest.mark.parametrize(("stagger_m", "unchecked"), [(10, set()), (10.1, {"symmetry"})])
def test_lateral_microphones_must_face_each_other(stagger_m, unchecked):
    run = flown("lateral", {450: 90, -450: 90}, stagger_m=stagger_m)
    assert codes(assess(JET, Results([run])).findings, "unchecked") == unchecked


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({}, None),
        ({"headwind_mps": 1}, None),
        ({"headwind_mps": 3}, "wind-balance"),
        ({"mass_kg": 3499}, "mass"),
        ({"levels": {0: 85}}, "microphones"),
    ],
)
def test_helicopter_series_needs_both_directions_its_full_mass_and_three_microphones(change, code):
    three = {0: 85, 150: 85, -150: 85}
    second = {"levels": three, "headwind_mps": -1, "mass_kg": 3500} | change
    runs = [flown("flyover", three, mass_kg=3400, headwind_mps=3), flown("flyover", **second)]
    assert codes(assess(HELICOPTER, Results(runs)).findings) == {"runs", code} - {None}

"""The engineer's decisions, as a run records them."""

import pytest

from analysis.codes import Code
from analysis.weather import Conditions
from daq.records import Flag
from noyse.reduction.mast import RainReport
from noyse.reduction.run_data import Interventions, Logged
from tests.runs import HELICOPTER, finding, mast, microphone, reduced, run_data, track


def decided(run):
    return [(decision.do, decision.actions, decision.omits, decision.channel) for decision in run.decisions]


@pytest.mark.parametrize(
    ("change", "omits"),
    [({}, True), ({"flagged": {0: Flag.OVERLOAD}}, False), ({"y_m": 75}, False), ({"levels": None}, False)],
    ids=["faultless", "overloaded", "elsewhere", "no level"],
)
def test_setting_aside_omits_only_a_valid_result_that_would_have_counted(change, omits):
    spare = microphone("spare", set_aside="Wet", set_aside_by=(3,), **change)
    run = reduced(microphone(), spare, plan=HELICOPTER)
    assert decided(run) == [("set-aside", [3], omits, "spare")]
    assert run.verdict.endswith("spare was set aside: Wet")


VALID = run_data()
VOID = run_data(track=track(170))


@pytest.mark.parametrize(
    ("replaced", "height_m", "omits"),
    [
        ((), 170, False),
        ((VALID,), 150, False),
        ((VALID,), 170, True),
        ((VOID,), 170, False),
        ((VALID, VALID), 150, True),
        ((VALID, VOID), 150, False),
    ],
)
def test_bounds_omit_if_they_void_a_valid_run_or_join_two(replaced, height_m, omits):
    run = reduced(track=track(height_m), interventions=Interventions(bounded_by=(2,), replaced=replaced))
    assert decided(run) == [("bound", [2], omits, None)]


def test_decisions_are_listed_with_their_actions():
    done = Interventions(bounded_by=(2,), classified_by=(1,), classified_because="Seen")
    run = reduced(interventions=done)
    assert decided(run) == [("bound", [2], False, None), ("classify", [1], False, None)]
    assert run.verdict.endswith("Its start and end were set by hand. Made a run by hand: Seen")


@pytest.mark.parametrize(
    ("entered", "logged", "said"),
    [
        ({"curve": True}, Logged(curve=False), "mark for the curve was given by hand, against the run log."),
        ({"point": "takeoff"}, Logged(), "point was set by hand to takeoff, in place of flyover."),
        ({"point": "flyover"}, Logged(), None),
        ({"point": "flyover"}, Logged(point="approach"), "point was set by hand to flyover, in place of approach."),
        ({"mass_kg": 690.0}, Logged(mass_kg=700.0), "mass in kg was set by hand to 690, in place of 700."),
        ({"mass_kg": 690.0}, Logged(), None),
        ({"mass_kg": None}, Logged(mass_kg=700.0), None),
        ({"engine_setting": 91.0}, Logged(), "engine setting was set by hand to 91, in place of 90.12."),
        ({"engine_setting": 90.12}, Logged(), None),
    ],
)
def test_entry_is_a_decision_where_it_overrules_the_log_or_the_track(entered, logged, said):
    done = Interventions(entered=tuple(entered), described_by=(4,), logged=logged)
    run = reduced(plan=HELICOPTER, track=track(engine_setting=90.123), interventions=done, **entered)
    expected = [("describe", [4], f"Its {said}")] if said else []
    assert [(decision.do, decision.actions, decision.text) for decision in run.decisions] == expected


def test_only_point_that_the_microphones_serve_overrules_nothing():
    done = Interventions(entered=("point",))
    assert reduced(plan=HELICOPTER, point="takeoff", points=("takeoff",), interventions=done).decisions == []


def test_what_nobody_typed_in_is_no_decision():
    assert reduced(plan=HELICOPTER, point="takeoff").decisions == []


@pytest.mark.parametrize(
    ("planned", "raining", "do"),
    [(False, True, "rain"), (None, True, "rain"), (True, False, "dry"), (None, False, None)],
)
def test_report_of_rain_is_a_decision_where_it_overrules_the_plan(planned, raining, do):
    weather = mast(planned_precipitation=planned, rain_reports=(RainReport(0, raining),))
    run = reduced(weather=weather, interventions=Interventions(rain_reported_by=(5,)))
    assert decided(run) == ([(do, [5], False, None)] if do else [])


@pytest.mark.parametrize("weather", [mast(planned_precipitation=True), Conditions(precipitation=True)])
def test_rain_that_the_plan_or_a_file_gives_is_no_decision(weather):
    assert reduced(weather=weather).decisions == []


@pytest.mark.parametrize(
    ("worth_db", "label", "said"),
    [
        (0.4, {"accepted": "A bird"}, "Another sound adds 0.4 dB. Accepted: A bird"),
        (0.4, {"accepted": "A bird", "listened": True}, "Another sound adds 0.4 dB. Accepted after listening: A bird"),
        (0.2, {"accepted": "A bird"}, "Another sound adds 0.2 dB. Accepted: A bird"),
        (0.4, {}, None),
    ],
)
def test_accepting_a_sound_is_a_decision(worth_db, label, said):
    findings = (finding(Code.INTRUSION, "warning", measured=worth_db), finding(Code.MASKING, "warning", measured=5.0))
    run = reduced(microphone(findings=findings), accepted_by=(6,), **label)
    expected = [("accept", [6], said)] if said else []
    assert [(decision.do, decision.actions, decision.text) for decision in run.decisions] == expected


def test_accepting_a_run_with_no_other_sound_is_no_decision():
    assert reduced(microphone(levels=None), accepted="A bird").decisions == []

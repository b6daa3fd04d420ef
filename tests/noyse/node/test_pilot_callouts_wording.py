"""What the pilot is told, for runs that are written out."""

import pytest
from msgspec.structs import replace

from analysis.codes import Code
from daq.records import Flag
from noyse.certification.series import PointResult
from noyse.certification.verdict import assess
from noyse.node.pilot_callouts import pilots_call, still_to_fly
from noyse.reduction.results import Results
from noyse.reduction.verdict import make_run
from tests.runs import (
    AS_FLOWN,
    HELICOPTER,
    JET,
    LIGHT,
    finding,
    heard,
    mast,
    microphone,
    reduced,
    run_of,
    series,
    track,
)


def call(*runs, plan=LIGHT, units="metric"):
    return pilots_call(plan.rules, list(runs), assess(plan, Results(list(runs))), units)


def call_on(*microphones, plan=LIGHT, units="metric", **changes):
    return call(reduced(*microphones, plan=plan, name="Run 1", **changes), plan=plan, units=units)


def test_before_the_first_run_there_is_no_call():
    assert call() == ""


@pytest.mark.parametrize(
    ("flight", "units", "said"),
    [
        (track(), "metric", "On height, on track, 194 km/h. Next: flyover, downwind."),
        (track(151, 1), "metric", "1 m high, 1 m left, 194 km/h. Next: flyover, downwind."),
        (track(146.95, -6.1), "aviation", "10 ft low, 20 ft right, 105 kt. Next: flyover, downwind."),
        (track(y_m=5, reverse=True), "metric", "On height, 5 m right, 194 km/h. Next: flyover, into the wind."),
    ],
)
def test_run_that_counts_is_described_from_the_pilots_seat(flight, units, said):
    assert call_on(track=flight, units=units) == f"Run 1 counts. {said}"


@pytest.mark.parametrize(("reverse", "side"), [(False, "left"), (True, "right")])
def test_side_microphone_alone_gives_the_distance_from_the_track(reverse, side):
    assert f" 5 m {side}," in call_on(microphone(y_m=150), plan=HELICOPTER, track=track(y_m=5, reverse=reverse))


def test_distance_from_the_track_is_taken_square_to_the_course():
    crossing = track(y_m=lambda time_s: 6 * time_s)
    assert " on track," in call_on(microphone(y_m=150), plan=HELICOPTER, track=crossing, centre=None)


def test_height_is_over_the_microphone_in_the_mean_that_is_nearest_the_track():
    microphones = [
        microphone("right", -150, z_m=-0.8),
        microphone(y_m=2),
        microphone("spare", z_m=3.2, set_aside="Wet"),
    ]
    assert "counts. On height," in call_on(*microphones, plan=HELICOPTER)


@pytest.mark.parametrize(
    ("plan", "indicated_mps", "true_mps", "said"),
    [
        (LIGHT, 50, 55, "180 km/h."),
        (LIGHT, 50, None, "180 km/h."),
        (JET, 50, 55, "180 km/h."),
        (JET, None, 55, "198 km/h."),
        (JET, None, None, "194 km/h over the ground."),
    ],
)
def test_speed_is_the_one_that_the_cockpit_shows(plan, indicated_mps, true_mps, said):
    flown = replace(AS_FLOWN, indicated_airspeed_mps=indicated_mps, true_airspeed_mps=true_mps)
    assert f"on track, {said}" in call(run_of(heard(flown=flown)), plan=plan)


DRIFTING = track(y_m=lambda time_s: 8 * time_s)
VOID = {
    "20 m high: fly lower.": {"track": track(170)},
    "20 m low: fly higher.": {"track": track(130)},
    "30 m left: keep right.": {"track": track(y_m=30)},
    "30 m right: keep left.": {"track": track(y_m=-30)},
    "You drifted across the line: hold it through the whole pass.": {"track": DRIFTING, "plan": HELICOPTER},
    "Your slope was 4.0°: fly 3°.": {"track": track(120, climb_deg=-4), "plan": JET, "point": "approach"},
    "You flew 180 km/h: hold 194 km/h throughout.": {"track": track(airspeed=50, true_airspeed=50)},
    "You flew 162 km/h: hold 175 km/h throughout.": {"track": track(airspeed=45, true_airspeed=50)},
    "You left the height window: stay level through the whole pass.": {"track": track(climb_deg=5)},
    "You flew 194 km/h: hold 178 km/h throughout.": {"track": track(oat=15)},
    "The rotor speed was off. Hold the rotor speed.": {"track": track(rotor_rpm=390)},
    "Too much wind. Wait for less wind.": {"weather": mast(wind_mps=6, wind_from_deg=0)},
    "We lost your position.": {"track": track(end_s=2)},
    "20 m high: fly lower. 40 m left: keep right.": {"track": track(170, 40, rotor_rpm=390)},
}


@pytest.mark.parametrize("said", VOID, ids=range(len(VOID)))
def test_void_run_is_called_with_at_most_two_things_to_change(said):
    assert call_on(**VOID[said]).startswith(f"Run 1 does not count. {said} Next: ")


@pytest.mark.parametrize(("off_m", "said"), [(12, "You drifted"), (15, "15 m left: keep right.")])
def test_pilot_who_was_within_half_the_corridor_overhead_has_drifted(off_m, said):
    assert said in call_on(plan=HELICOPTER, track=track(y_m=lambda time_s: off_m + 5 * time_s))


@pytest.mark.parametrize("order", [1, -1])
def test_change_is_for_the_microphone_that_has_the_error(order):
    # The aircraft is 2 m low over the first microphone, and 20 m high over the second.
    climbing = track(lambda time_s: 148 + 1.1 * time_s)
    microphones = [microphone(), microphone("far", x_m=1080)][::order]
    assert "does not count. 20 m high: fly lower. Next" in call_on(*microphones, track=climbing)


def test_error_that_has_no_call_is_read_out():
    for channel in (heard(findings=[finding(Code.CLOCK)]), heard(findings=[finding(Code.CLOCK)], flown=None)):
        assert call(run_of(channel)).startswith("Run 1 does not count. About clock. Next")


def reworded(run):
    """The same run, with words in every message that belong to other findings."""

    def nonsense(one):
        return replace(one, message="Slithy height, off the track's climb angle; counts, converter, passed.")

    channels = [replace(channel, findings=list(map(nonsense, channel.findings))) for channel in run.channels]
    return make_run(run.label, channels, decisions=run.decisions)


@pytest.mark.parametrize("change", [{}, *VOID.values()])
def test_rewording_every_finding_changes_neither_the_call_nor_the_verdict(change):
    plan = change.get("plan", LIGHT)
    runs = [*series([72.6] * 5, first=2), reduced(**change)]
    others = list(map(reworded, runs))
    assert call(*others, plan=plan) == call(*runs, plan=plan)
    verdict = assess(plan, Results(runs))
    other = assess(plan, Results(others))
    assert (other.state, other.passed, other.points) == (verdict.state, verdict.passed, verdict.points)
    assert verdict.passed == (not change)


def test_rewording_changes_no_early_call():
    run = reworded(reduced(microphone(flagged={0: Flag.OVERLOAD})))
    assert "does not count. A microphone overloaded." in call(make_run(run.label, run.channels, hearing=["centre"]))


def test_run_without_a_verdict_is_a_stand_by():
    assert call_on(microphone(still_hearing=True)) == "Run 1: stand by. Still being heard at centre."


@pytest.mark.parametrize(
    ("run", "said"),
    [
        (run_of(heard(findings=[finding(Code.WIND)]), excluded="A bird."), "Excluded: A bird."),
        (run_of(heard(adjusted=None)), "Valid, but not adjusted."),
    ],
)
def test_run_that_is_left_out_is_called_by_its_verdict(run, said):
    assert call(run) == f"Run 1: {said} Next: flyover, downwind."


@pytest.mark.parametrize(
    ("headwinds_mps", "way"),
    [
        ([-1, 0.5], "downwind"),
        ([1, -1], "into the wind"),
        ([1, -1, 0], "downwind"),
        ([1, 1, -1], "downwind"),
        ([-1, -1, 1], "into the wind"),
    ],
)
def test_next_flyover_is_the_way_that_lacks_more_or_else_the_way_back(headwinds_mps, way):
    assert call(*(run_of(heard(headwind_mps=wind)) for wind in headwinds_mps)).endswith(f"Next: flyover, {way}.")


@pytest.mark.parametrize(("approaches", "point"), [(5, "approach"), (6, "lateral")])
def test_next_point_is_the_same_until_its_series_is_complete(approaches, point):
    assert call(*series([90] * approaches, "approach"), plan=JET).endswith(f"Next: {point}.")


def test_last_run_is_said_to_be_the_last():
    *runs, last = series()
    assert call(*runs, last).endswith("km/h. That was the last.")
    assert call(*runs, replace(last, provisional=True)).endswith("That was the last. Next: the closing calibration.")


@pytest.mark.parametrize(
    ("needed", "into_wind", "downwind", "said"),
    [(0, 0, 0, "none"), (3, 0, 0, "3"), (0, 0, 2, "2 downwind"), (3, 1, 2, "1 into the wind and 2 downwind")],
)
def test_runs_still_to_fly_in_words(needed, into_wind, downwind, said):
    assert still_to_fly(PointResult(0, None, None, None, None, needed, [], None, into_wind, downwind), "metric") == said

"""Which microphones make a station, and which can be spared."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from noyse.reduction.results import MicrophoneResult
from noyse.reduction.stations import by_station
from tests.runs import HELICOPTER, JET, LIGHT, found, heard, microphone, reduced, run_of, track


def plain_stations(channels):
    """Each microphone in the mean joins the first station that has its name, or whose first is within 10 m."""
    kept = [channel for channel in channels if channel.set_aside is None]
    stations = []
    for channel in [channel for channel in kept if channel.station != "elsewhere"] or kept:
        for station in stations:
            first = station[0]
            has_its_name = channel.station == first.station and channel.station in ("centre", "left")
            is_near = channel.position and first.position and math.dist(channel.position[:2], first.position[:2]) <= 10
            if has_its_name or is_near:
                station.append(channel)
                break
        else:
            stations.append([channel])
    return stations


METRES = st.integers(-12, 12).map(lambda steps: 2.0 * steps)
CHANNELS = st.builds(
    MicrophoneResult,
    channel=st.just(""),
    position=st.none() | st.tuples(METRES, METRES, METRES),
    station=st.sampled_from(["", "", "", "centre", "left", "elsewhere"]),
    set_aside=st.sampled_from([None, None, None, "Wet"]),
)


@given(st.lists(CHANNELS, max_size=12))
def test_stations_are_those_that_comparing_every_pair_gives(channels):
    assert by_station(channels) == plain_stations(channels)


@pytest.mark.parametrize(("x_m", "y_m"), [(6, 8), (-6, 8), (6, -8), (-6, -8), (10, 0), (0, -10)])
def test_microphones_within_10_m_are_one_station(x_m, y_m):
    first = heard(x_m=105, y_m=-45)
    assert len(by_station([first, heard(x_m=105 + x_m, y_m=y_m - 45)])) == 1
    assert len(by_station([first, heard(x_m=105 + 1.01 * x_m, y_m=1.01 * y_m - 45)])) == 2


def test_systems_at_a_station_are_averaged_before_the_stations():
    run = run_of(heard(80), heard(82, "spare", 1), heard(90, "far", 100))
    assert (run.measured, run.adjusted) == (85.5, 85.5)


def test_there_is_no_mean_while_a_level_is_missing():
    run = run_of(heard(80), heard(90, "far", 100, adjusted=None))
    assert (run.measured, run.adjusted, run.valid, run.counts) == (85, None, True, False)


def test_microphones_that_all_stand_elsewhere_still_give_a_level():
    assert run_of(heard(80, station="elsewhere"), heard(90, "far", 100, station="elsewhere")).adjusted == 85


@pytest.mark.parametrize(
    ("plan", "point", "leaving_y_m", "others_y_m", "is_set_aside"),
    [
        (HELICOPTER, "flyover", 150, (0, -150), False),
        (HELICOPTER, "flyover", 0, (150, 75), False),
        (HELICOPTER, "flyover", 150, (0, 154), True),
        (HELICOPTER, "flyover", 75, (0,), True),
        (HELICOPTER, "flyover", 75, (), False),
        (JET, "lateral", 450, (-450, -440), False),
        (JET, "lateral", -450, (450, -20), False),
        (JET, "lateral", 450, (-450, 420), True),
        (JET, "lateral", 0, (450,), True),
        (JET, "flyover", 0, (30,), True),
        (LIGHT, "flyover", 0, (20,), True),
        (LIGHT, "flyover", 0, (), False),
    ],
)
def test_microphone_is_set_aside_only_if_the_stations_stay_covered(plan, point, leaving_y_m, others_y_m, is_set_aside):
    others = [microphone(str(y_m), y_m) for y_m in others_y_m]
    run = reduced(microphone("leaving", leaving_y_m, set_aside="Wet"), *others, plan=plan, point=point, track=track())
    assert run.channels[0].set_aside == ("Wet" if is_set_aside else None)
    assert len(run.decisions) == is_set_aside
    refusals = [(finding.severity, finding.clause) for finding in found(run, "decision")]
    assert refusals == ([] if is_set_aside else [("warning", "A36.5.4.1")])


def test_of_two_systems_at_a_station_one_must_remain():
    run = reduced(microphone("a", set_aside="Wet"), microphone("b", set_aside="Wet"))
    assert sorted(channel.set_aside is None for channel in run.channels) == [False, True]
    assert run.counts


def test_microphone_with_no_position_covers_no_station():
    run = reduced(microphone(set_aside="Wet"), microphone("unplaced", position=None), plan=HELICOPTER)
    assert run.channels[0].set_aside is None
    assert reduced(microphone(), microphone("unplaced", position=None, set_aside="Wet")).counts


def test_microphone_with_no_position_covers_neither_side_of_the_runway():
    microphones = microphone("left", 450, set_aside="Wet"), microphone("unplaced", position=None)
    assert reduced(*microphones, plan=JET, point="lateral").channels[0].set_aside is None

"""The mast's weather over a run, which lasts from 3.5 s before overhead to 4.5 s after."""

import math

import pytest

from noyse.reduction.mast import RainReport
from tests.runs import OVERHEAD_UTC, mast, reduced, track


@pytest.mark.parametrize(
    ("planned", "reports", "is_wet"),
    [
        (None, {}, None),
        (False, {-100: True}, True),
        (False, {-100: True, -3.5: False}, False),
        (False, {-100: True, -3.4: False}, True),
        (False, {0: True, 1: False}, True),
        (False, {0: False}, False),
        (False, {4.5: True}, True),
        (False, {4.6: True}, False),
        (True, {-100: False}, False),
    ],
)
def test_last_word_before_the_run_holds_unless_rain_began_in_it(planned, reports, is_wet):
    said = tuple(RainReport(OVERHEAD_UTC + time_s, raining) for time_s, raining in reports.items())
    run = reduced(weather=mast(planned_precipitation=planned, rain_reports=said))
    assert run.channels[0].weather.precipitation is is_wet
    assert run.valid == (not is_wet)


@pytest.mark.parametrize(
    ("flight", "headwind_mps"),
    [(track(), math.sqrt(2)), (track(reverse=True), -math.sqrt(2)), (track(y_m=lambda time_s: 54 * time_s), 2)],
    ids=["east", "west", "north-east"],
)
def test_headwind_is_along_the_course(flight, headwind_mps):
    run = reduced(track=flight, weather=mast(wind_mps=2, wind_from_deg=45))
    assert run.channels[0].weather.headwind_mps == pytest.approx(headwind_mps)


def test_without_the_runways_heading_there_is_no_headwind():
    weather = reduced(weather=mast(runway_heading_deg=None)).channels[0].weather
    assert (weather.wind_mps, weather.headwind_mps) == (1, None)

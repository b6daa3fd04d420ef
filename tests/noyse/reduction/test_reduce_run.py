"""What holds for a run as a whole, whichever microphones it has."""

import itertools

import pytest
from msgspec.structs import replace

from analysis.codes import Code
from calibration.sensitivity import Calibrations
from daq.records import Flag
from noyse.reduction.reduce import reduce_or_fault, reduce_run, reduce_with_stages
from tests.runs import (
    HELICOPTER,
    during,
    facts,
    finding,
    found,
    hump,
    mast,
    microphone,
    reduced,
    run_data,
    signal,
    three_stations,
    track,
)
from tests.support import codes


def test_run_at_the_reference_counts_and_is_not_moved():
    run = reduced(*three_stations(), plan=HELICOPTER)
    assert (run.valid, run.counts, run.pending, run.provisional) == (True, True, False, False)
    assert {finding.cause for finding in run.findings} == {"no-detail"}
    assert run.adjusted == pytest.approx(run.measured, abs=1e-4)
    assert [channel.station for channel in run.channels] == ["centre", "left", "right"]


def test_result_does_not_depend_on_the_names_or_the_order_of_the_microphones():
    microphones = three_stations()
    # The height and the climb differ a little with the stretch that they are fitted to.
    flight = track(lambda time_s: 165 + 0.01 * time_s**3, true_airspeed=during(5, 7, 58, 54))
    outcomes = []
    for order in itertools.permutations(microphones):
        named = [replace(one, channel=name) for one, name in zip(order, "abc", strict=True)]
        run = reduced(*named, plan=HELICOPTER, track=flight, point=None)
        levels = {channel.position: (channel.level, channel.adjusted_level) for channel in run.channels}
        outcomes.append((run.point, round(run.adjusted, 9), levels, {facts(finding) for finding in run.findings}))
        assert codes(run.findings) == {"flight-path", "airspeed"}
    assert outcomes == outcomes[:1] * 6


def test_run_with_no_microphone_is_void():
    run = reduce_run(replace(run_data(), microphones=()))
    assert [(finding.code, finding.severity) for finding in run.findings] == [("gap", "error")]
    assert (run.counts, run.measured) == (False, None)


def test_exception_costs_only_its_run():
    broken = run_data(microphone(spectra=hump()[:0]), name="Seventh")
    run = reduce_or_fault(broken)
    assert (run.name, run.unjudged, run.valid) == ("Seventh", True, False)
    assert [facts(finding) for finding in run.findings] == [("error", "A36.5.4.2", None, None)]
    assert reduce_or_fault(run_data()) == reduced()


def test_stages_come_with_the_same_result_and_the_runs_findings():
    data = run_data(microphone(), microphone("absent", levels=None), weather=mast(wind_mps=6))
    run, stages = reduce_with_stages(data)
    assert run == reduce_run(data)
    assert [one.result for one in stages] == run.channels
    assert codes(stages[0].measured.event.findings) == {"wind"}
    assert stages[1].corrected is None


def test_microphones_own_finding_bears_its_name_and_the_flights_bears_none():
    overloaded = microphone("second", flagged={0: Flag.OVERLOAD})
    run = reduced(microphone(), overloaded, track=track(170))
    for result in (run, run.channels[1]):
        errors = {(f.code, f.cause, f.channel) for f in result.findings if f.severity == "error"}
        assert errors == {("overload", "converter", "second"), ("flight-path", "height", None)}
    event = run.channels[1].measured
    assert not event.valid and [f.channel for f in event.findings if f.severity == "error"] == ["second"]
    assert run.channels[0].measured.valid


def test_adjustments_finding_bears_its_microphones_name():
    (channel,) = reduced(track=track(250)).channels
    assert [finding.channel for finding in found(channel, "adjustment")] == ["centre"]


@pytest.mark.parametrize(("name", "channel"), [("a", "a"), ("", None)])
def test_microphone_that_was_never_calibrated_has_no_level_and_voids_the_run(name, channel):
    run = reduced(microphone(), microphone(name, levels=signal(calibrations=Calibrations())))
    assert [(finding.code, finding.channel) for finding in run.channels[1].findings] == [("calibration", channel)]
    assert (run.measured, run.adjusted, run.valid) == (None, None, False)


def test_weather_voids_the_event_as_well_as_the_run():
    (channel,) = reduced(weather=mast(temperature_c=36)).channels
    assert codes(channel.measured.findings) == {"weather"} and not channel.measured.valid


TROUBLES = {
    "overloaded": {"flagged": {0: Flag.OVERLOAD}},
    "absent": {"levels": None, "findings": (finding(Code.GAP),)},
    "waiting": {"levels": None, "findings": (finding(Code.WAITING),)},
    "still hearing": {"still_hearing": True},
}
LEFT_OUT = {"elsewhere": {"y_m": 75}, "set aside": {"set_aside": "Wet"}}


@pytest.mark.parametrize("trouble", TROUBLES)
@pytest.mark.parametrize("why", LEFT_OUT)
def test_microphone_in_no_mean_neither_voids_nor_holds_up_the_run(why, trouble):
    spare = microphone("spare", spectra=hump(75), **LEFT_OUT[why], **TROUBLES[trouble])
    run = reduced(spare, microphone(), plan=HELICOPTER)
    assert (run.counts, run.pending) == (True, False)
    assert (run.measured, run.adjusted) == (run.channels[1].level, run.channels[1].adjusted_level)
    its_errors = codes(run.channels[0].findings)
    assert its_errors <= codes(run.findings, "warning")
    assert its_errors or trouble == "still hearing"


@pytest.mark.parametrize("trouble", TROUBLES)
def test_microphone_in_the_mean_does(trouble):
    run = reduced(microphone("spare", **TROUBLES[trouble]), microphone(), plan=HELICOPTER)
    assert not run.counts
    assert run.pending == (trouble in ("waiting", "still hearing"))

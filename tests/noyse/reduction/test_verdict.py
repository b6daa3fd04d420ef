"""From the microphones' results to the run's verdict."""

import pytest
from msgspec.structs import replace

from analysis.codes import Cause, Code
from daq.records import Flag
from noyse.reduction.results import Decision, RunLabel
from noyse.reduction.verdict import make_run
from tests.runs import finding, found, heard, hump, microphone, reduced, run_of, signal, track
from tests.support import codes


def test_overload_is_called_while_the_run_is_still_heard():
    overloaded = microphone(flagged={0: Flag.OVERLOAD}, still_hearing=True)
    run = reduced(overloaded, track=track(rotor_rpm=380))
    assert (run.pending, run.valid, run.counts) == (False, False, False)
    assert codes(run.findings) == {"overload"}


@pytest.mark.parametrize(("height_m", "pending"), [(166.1, False), (165.9, True), (134.1, True), (133.9, False)])
def test_height_is_called_early_unless_it_is_within_a_metre_of_its_limit(height_m, pending):
    run = reduced(microphone(still_hearing=True), track=track(height_m))
    assert (run.pending, run.counts) == (pending, False)


@pytest.mark.parametrize(
    "change",
    [{"track": track(y_m=60)}, {"track": track(true_airspeed=60)}, {"findings": (finding(Code.OVERLOAD),)}, {}],
    ids=["off track", "airspeed", "inferred overload", "none"],
)
def test_no_other_error_is_called_early(change):
    run = reduced(microphone(still_hearing=True), **change)
    assert (run.pending, run.counts, run.verdict) == (True, False, "Still being heard at centre.")


@pytest.mark.parametrize(("peak_s", "pending"), [(-3.6, True), (-3.4, False)])
def test_nothing_is_called_before_the_aircraft_has_passed(peak_s, pending):
    # PNLT is 10 dB down 3.5 s after its peak.
    early = signal(hump(), peak_s, {0: Flag.OVERLOAD})
    assert reduced(microphone(levels=early, still_hearing=True)).pending == pending


def test_overload_is_called_early_without_a_track_and_without_waiting_for_another_station():
    absent = microphone("absent", levels=None, findings=(finding(Code.WAITING),))
    run = reduced(absent, microphone(flagged={0: Flag.OVERLOAD}, position=None), weather=None)
    assert (run.pending, codes(run.findings)) == (False, {"overload", "waiting"})
    assert run.findings[0].code == "overload" and [one.cause for one in run.findings].count(Cause.CONVERTER) == 1
    assert "weather" in codes(run.findings, "unchecked")


def test_overload_at_a_microphone_in_no_mean_is_not_called():
    spare = microphone("spare", flagged={0: Flag.OVERLOAD}, set_aside="Wet")
    assert reduced(spare, microphone(still_hearing=True)).pending


def test_run_says_which_microphone_it_waits_for():
    run = run_of(heard(), heard(channel="late", findings=[finding(Code.WAITING)]))
    assert (run.pending, run.verdict) == (True, "Waiting for late.")


def test_excluded_run_neither_counts_nor_waits_and_keeps_only_the_decisions_that_omit():
    decisions = [Decision("accept", "Accepted."), Decision("bound", "Bounded.", omits=True)]
    run = make_run(RunLabel(excluded="A bird"), [heard()], hearing=["centre"], decisions=decisions)
    assert (run.valid, run.counts, run.pending, run.verdict) == (True, False, False, "Excluded: A bird")
    assert run.decisions == [Decision("exclude", "Excluded: A bird"), decisions[1]]
    assert not run_of(excluded="A bird").counts


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({}, "Counts."),
        ({"findings": [finding(Code.UNIT, "warning")]}, "Counts."),
        ({"adjusted": None}, "Valid, but not adjusted."),
        ({"findings": [finding(Code.UNIT, "warning"), finding(Code.WIND)]}, "Does not count. About wind."),
        ({"findings": [finding(Code.ROTOR_SPEED, "unchecked")]}, "Counts. Not checked: rotor speed."),
        (
            {"provisional": True, "findings": [finding(Code.CALIBRATION_DRIFT, "unchecked")]},
            "Counts. The closing calibration is still to come.",
        ),
    ],
)
def test_verdict_in_words(change, verdict):
    run = run_of(heard(**change))
    assert (run.verdict, run.counts) == (verdict, verdict.startswith("Counts."))


def test_verdict_names_each_decision():
    decisions = [Decision("accept", "Accepted: a bird"), Decision("rain", "Rain!"), Decision("classify", "By ear")]
    run = make_run(RunLabel(), [heard()], decisions=decisions)
    assert (run.verdict, run.decisions) == ("Counts. Accepted: a bird. Rain! By ear", decisions)
    waiting = make_run(RunLabel(), [heard()], hearing=["centre"], decisions=decisions[:1])
    assert waiting.verdict == "Still being heard at centre. Accepted: a bird"


def test_run_is_provisional_only_for_a_microphone_in_its_mean():
    spare = heard(channel="spare", provisional=True)
    assert run_of(heard(), spare).provisional is True
    assert run_of(heard(), replace(spare, set_aside="Wet")).provisional is False


def at(channel, *findings, **fields):
    return heard(channel=channel, findings=[one.at(channel) for one in findings], **fields)


WIND = finding(Code.WIND, measured=11.0)
GAP = finding(Code.GAP)
NO_DETAIL = finding(Code.GAP, "unchecked", cause=Cause.NO_DETAIL)


@pytest.mark.parametrize(
    ("channels", "message", "channel"),
    [
        ([at("a", WIND), at("b", WIND)], "About wind.", None),
        ([at("a"), at("b", WIND)], "b: About wind.", "b"),
        ([at("a", GAP)], "a: About gap.", "a"),
        ([at("a", GAP), at("b", GAP)], "a and b: About gap.", None),
        ([at("a", WIND), at("b", replace(WIND, measured=12.0)), at("c")], "a: About wind. Likewise at b.", None),
        ([at("a", NO_DETAIL), at("b")], "About gap.", None),
    ],
)
def test_one_finding_of_each_kind_stands_for_the_run(channels, message, channel):
    assert [(one.message, one.channel) for one in run_of(*channels).findings] == [(message, channel)]


def test_findings_that_differ_in_severity_clause_or_cause_are_kept_apart():
    height = finding(Code.FLIGHT_PATH, cause=Cause.HEIGHT)
    kinds = [height, replace(height, cause=Cause.OFF_TRACK), replace(height, clause="J36"), WIND]
    kinds.append(replace(height, severity="warning"))
    assert run_of(at("a", *kinds)).findings == kinds


def test_what_only_a_microphone_in_no_mean_has_is_a_warning_that_names_it():
    run = run_of(at("a", WIND), at("b", WIND, GAP, station="elsewhere"), at("c", set_aside="Wet"))
    assert [(one.code, one.severity, one.channel) for one in run.findings] == [
        ("wind", "error", None),
        ("microphones", "warning", None),
        ("gap", "warning", "b"),
    ]
    assert "leaves out b," in found(run, "microphones")[0].message
    assert run_of(at("a"), at("c", set_aside="Wet")).findings == []

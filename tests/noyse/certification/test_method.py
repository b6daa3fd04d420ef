"""The series chooses the method (A36.9.1.2(b)), and the caps of B36.8(f) are checked for it. The limit is 98."""

import pytest
from msgspec.structs import replace

from analysis.adjustment import Adjusted, Integrated, Simplified
from analysis.codes import Cause, Code
from noyse.certification.method import settle_methods
from noyse.certification.table_runs import ReducedTables
from noyse.certification.verdict import assess, results_of_test
from noyse.reduction.results import Decision, Results
from noyse.reduction.verdict import make_run
from tests.runs import HELICOPTER, JET, finding, found, heard, run_of

OVER_THE_CAP = finding(Code.ADJUSTMENT, cause=Cause.METHOD_USED)


def approach(simplified, integrated, method="simplified", measured=None, findings=(), point="approach", **label):
    adjusted = Adjusted(
        level=simplified if method == "simplified" else integrated,
        method=method,
        terms={"delta_mass": 0.0},
        simplified=Simplified(simplified, *[0.0] * 10),
        integrated=Integrated(integrated, 0.0, 0.0, 0.0, True, 118.8),
    )
    return run_of(heard(measured or simplified, adjusted=adjusted, findings=list(findings)), point=point, **label)


def settled(*runs):
    return settle_methods(JET.rules, list(runs))


def methods(runs):
    return [run.channels[0].adjusted.method for run in runs]


@pytest.mark.parametrize(
    ("mean", "method"), [(96.9, "simplified"), (97, "integrated"), (99, "integrated"), (99.1, "simplified")]
)
def test_series_within_1_db_of_its_limit_is_integrated(mean, method):
    runs = settled(approach(mean - 3, mean - 2.5), approach(mean + 3, mean + 3.5))
    assert methods(runs) == [method] * 2
    assert [run.adjusted - mean for run in runs] == pytest.approx([-3, 3] if method == "simplified" else [-2.5, 3.5])


def test_run_near_the_limit_is_simplified_in_a_series_that_is_not():
    runs = settled(approach(98, 98.5, "integrated"), approach(90, 90.5))
    assert [run.adjusted for run in runs] == [98, 90]


def test_run_that_was_adjusted_by_over_4_db_stays_integrated():
    assert methods(settled(approach(90, 90.5, "integrated", measured=85.9))) == ["integrated"]


def test_run_is_voided_if_the_series_method_takes_it_over_the_cap():
    runs = settled(approach(96.5, 101.1, measured=93), approach(98, 98.2, "integrated"))
    assert [run.counts for run in runs] == [False, True]
    errors = [one for one in runs[0].channels[0].findings if one.severity == "error"]
    assert [(one.cause, one.clause, one.channel) for one in errors] == [("method-used", "B36.8(f)", "centre")]
    assert (errors[0].measured, errors[0].limit) == pytest.approx((8.1, 8))


def test_run_counts_again_if_the_series_method_keeps_it_under_the_cap():
    warning = finding(Code.UNIT, "warning")
    void = approach(97.5, 102.1, "integrated", measured=94, findings=[OVER_THE_CAP, warning])
    run, _ = settled(void, approach(90, 90))
    assert (void.counts, run.counts, run.adjusted, run.findings) == (False, True, 97.5, [warning])


@pytest.mark.parametrize(
    ("errors", "is_omitted"), [([OVER_THE_CAP], True), ([OVER_THE_CAP, finding(Code.WIND)], False)]
)
def test_run_that_only_its_own_method_voids_cannot_be_excluded_without_an_approval(errors, is_omitted):
    excluded = approach(97.5, 102.1, "integrated", measured=94, findings=errors, excluded="Too loud")
    verdict = assess(JET, results_of_test(JET, Results([excluded, approach(90, 90)])))
    assert bool(found(verdict, "omitted")) == is_omitted


@pytest.mark.parametrize(("other", "severity"), [(98, "error"), (90, "warning")])
def test_records_that_are_too_short_void_a_run_only_if_its_series_is_integrated(other, severity):
    own_method = "simplified" if severity == "error" else "integrated"
    run = approach(96.5 if severity == "error" else 98, 97, own_method)
    (channel,) = run.channels
    adjusted = replace(channel.adjusted, integrated=replace(channel.adjusted.integrated, complete=False))
    findings = JET.rules.check_method("approach", channel.level, adjusted)
    run = make_run(run.label, [replace(channel, adjusted=adjusted, findings=findings)])
    short, _ = settled(run, approach(other, other))
    assert (run.counts, short.counts) == (severity == "error", severity == "warning")
    assert [(one.severity, one.clause) for one in found(short, "incomplete")] == [(severity, "A36.9.4.2")]


def test_voided_run_leaves_the_mean_that_chooses_for_the_rest():
    runs = settled(approach(99.5, 104.1, measured=96), approach(96, 96.4))
    assert [(run.counts, run.adjusted) for run in runs] == [(False, 104.1), (True, 96)]


@pytest.mark.parametrize(
    "outsider",
    [
        approach(100, 100, excluded="A bird"),
        approach(100, 100, findings=[finding(Code.WIND), OVER_THE_CAP]),
        replace(approach(100, 100), pending=True),
        approach(100, 100, point="flyover"),
        run_of(heard(100, adjusted=None), point="approach"),
    ],
    ids=["excluded", "void", "pending", "another point", "not adjusted"],
)
def test_run_outside_the_series_has_no_say_and_is_left_alone(outsider):
    runs = [outsider, approach(96, 96.4)]
    assert settled(*runs) == runs


def test_run_keeps_its_label_its_decisions_and_a_microphone_that_has_no_level():
    first = approach(97.5, 97.8, notes="Smooth")
    absent = heard(None, "absent", adjusted=None, set_aside="Wet")
    decisions = [Decision("set-aside", "Wet.")]
    (run,) = results_of_test(JET, Results([make_run(first.label, [*first.channels, absent], decisions=decisions)])).runs
    assert (run.adjusted, run.notes, run.decisions, run.channels[1]) == (97.8, "Smooth", decisions, absent)
    assert not found(run, "adjustment")


def test_helicopter_has_one_method():
    runs = [approach(90, 90.5)]
    assert settle_methods(HELICOPTER.rules, runs) == runs


def test_run_that_only_the_series_method_revives_is_not_counted_twice():
    void = approach(97.5, 102.1, "integrated", measured=94, findings=[OVER_THE_CAP])
    tables = [ReducedTables(void, marks=["same"]), ReducedTables(void, marks=["same"]), ReducedTables(approach(90, 90))]
    assert [run.counts for run in results_of_test(JET, Results([]), tables).runs] == [True, False, True]

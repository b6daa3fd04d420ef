"""Whether a test has passed, and what stands in its way."""

import pytest
from msgspec.structs import replace

from analysis.aircraft import Basis
from analysis.codes import Cause, Code
from noyse.certification.verdict import assess, results_of_test
from noyse.reduction.results import Decision, Results, RunLabel, SetAside, Unsettled
from noyse.reduction.verdict import make_run, unjudged_run
from tests.runs import JET, LIGHT, OVERHEAD_UTC, approving, facts, finding, heard, microphone, reduced, run_of, series

UNSETTLED = Unsettled(1, "exclude", "A bird", "It fits no run.")


def verdict_of(runs, plan=LIGHT, **results):
    return assess(plan, results_of_test(plan, Results(runs, **results)))


def blocking(verdict):
    return [(one.code, one.severity) for one in verdict.findings]


def jet_runs(lateral=90.0, flyover=85.0, approach=94.0, approaches=6):
    approach_runs = series([approach] * approaches, "approach", 13)
    return series([lateral] * 6, "lateral") + series([flyover] * 6, "flyover", 7) + approach_runs


def test_six_runs_under_the_limit_pass():
    verdict = verdict_of(series())
    assert (verdict.passed, verdict.state, verdict.cumulative_margin) == (True, "passed", 2)
    assert (verdict.findings, verdict.approved, verdict.missing, verdict.differences) == ([], [], [], [])
    assert (verdict.metric, verdict.unit, verdict.judged_under) == ("SEL", "dB(A)", "Part 36, Appendix J, Stage 2")
    assert [note.code for note in verdict.notes] == ["stage"]
    assert verdict.summary == "Passed under Part 36, Appendix J, Stage 2."


@pytest.mark.parametrize(
    ("level", "runs", "state"), [(82, 6, "passed"), (82.01, 6, "failed"), (90, 5, "incomplete"), (80, 0, "incomplete")]
)
def test_only_a_complete_series_passes_or_fails(level, runs, state):
    verdict = verdict_of(series([level] * runs))
    assert (verdict.state, verdict.passed) == (state, state == "passed")


@pytest.mark.parametrize(
    ("levels", "state"),
    [
        ({"lateral": 96}, "passed"),
        ({"lateral": 96.1}, "failed"),
        ({"lateral": 96, "flyover": 90.1}, "failed"),
        ({"lateral": 96, "flyover": 88, "approach": 97.1}, "failed"),
        ({"lateral": 96, "flyover": 88, "approaches": 5}, "incomplete"),
        ({"lateral": 96.1, "approaches": 5}, "failed"),
    ],
)
def test_jet_may_trade_2_db_at_a_point_and_3_in_all_against_its_other_margins(levels, state):
    verdict = verdict_of(jet_runs(**levels), JET)
    assert (verdict.state, verdict.passed) == (state, state == "passed")


def test_cumulative_margin_needs_every_point():
    assert verdict_of(jet_runs(), JET).cumulative_margin == 12
    assert verdict_of(jet_runs(approaches=0), JET).cumulative_margin is None


def test_without_a_mass_there_is_no_limit_to_pass():
    verdict = verdict_of(series(), replace(LIGHT, aircraft=replace(LIGHT.aircraft, mass=None)))
    assert (verdict.state, blocking(verdict)) == ("incomplete", [("limit", "error")])


def test_basis_of_its_own_is_named_with_its_differences():
    verdict = verdict_of(series(), replace(LIGHT, basis=Basis(name="A drone's rule", limits={"flyover": 79.0})))
    assert verdict.state == "failed" and verdict.differences


def test_unconfirmed_limit_is_said():
    assert "not be confirmed" in verdict_of([], replace(JET, aircraft=replace(JET.aircraft, stage=5))).summary
    assert not verdict_of([], replace(LIGHT, aircraft=replace(LIGHT.aircraft, stage=3))).notes


def with_finding(one):
    return [run_of(heard(findings=[one])), *series()[1:]]


@pytest.mark.parametrize("code", ["weather-aloft", "Weather_Aloft", " WEATHER  aloft "])
def test_approval_excuses_an_unchecked_finding_however_its_code_is_written(code):
    unchecked = finding(Code.WEATHER_ALOFT, "unchecked")
    plan = approving(LIGHT, code)
    results = results_of_test(plan, Results(with_finding(unchecked)))
    verdict = assess(plan, results)
    assert (verdict.state, verdict.approved, results.notices) == ("passed", [unchecked], [])


def test_unchecked_finding_stands_in_the_way_until_its_own_code_is_approved():
    verdict = verdict_of(with_finding(finding(Code.CLOCK, "unchecked")), approving(LIGHT, "wind"))
    assert (verdict.passed, verdict.state, blocking(verdict)) == (False, "incomplete", [("clock", "unchecked")])


@pytest.mark.parametrize("one", [finding(Code.CLOCK, "warning"), finding(Code.GAP, "unchecked", cause=Cause.NO_DETAIL)])
def test_warning_or_a_lack_of_detail_needs_no_approval(one):
    assert verdict_of(with_finding(one)).state == "passed"


@pytest.mark.parametrize(
    ("runs", "code"),
    [
        (series([83] * 6), "limit"),
        (series()[:4], "runs"),
        (series([75, 83] * 3), "confidence"),
        ([*series(), run_of(heard(adjusted=None))], "omitted"),
        ([*series(), make_run(RunLabel(), [heard()], hearing=["centre"])], "waiting"),
        ([*series(), unjudged_run(RunLabel(), ValueError())], "fault"),
    ],
)
def test_no_approval_excuses_an_error(runs, code):
    verdict = verdict_of(runs, approving(LIGHT, *Code))
    assert (verdict.passed, blocking(verdict), verdict.approved) == (False, [(code, "error")], [])


@pytest.mark.parametrize(("code", "remedy"), [("wether-aloft", "'weather-aloft'?"), ("xyz", "docs/findings.md")])
def test_misspelt_approval_excuses_nothing_and_is_a_notice(code, remedy):
    plan = approving(LIGHT, "wind", code)
    results = results_of_test(plan, Results(with_finding(finding(Code.WEATHER_ALOFT, "unchecked"))))
    (notice,) = results.notices
    assert (notice.code, notice.severity) == ("approval", "warning")
    assert code in notice.message and remedy in notice.message
    assert not assess(plan, results).passed


BOUNDS = Decision("bound", "Bounded.", omits=True)
VOID = heard(findings=[finding(Code.WIND)])
PASS = SetAside("centre", OVERHEAD_UTC, "other", "A car")
OMISSIONS = {
    "excluded": {"runs": [*series(), run_of(excluded="A bird")]},
    "bounded away": {"runs": [*series(), make_run(RunLabel(), [VOID], decisions=[BOUNDS])]},
    "classed as no pass": {"runs": series(), "set_aside": [replace(PASS, omitted=True)]},
}


@pytest.mark.parametrize("how", OMISSIONS)
def test_leaving_out_a_valid_run_needs_the_approval_omitted(how):
    (omitted,) = verdict_of(**OMISSIONS[how]).findings
    assert (omitted.code, *facts(omitted)) == ("omitted", "unchecked", "J36.203", None, None)
    assert verdict_of(**OMISSIONS[how], plan=approving(LIGHT, "omitted")).passed


def test_leaving_out_a_faultless_microphone_needs_it_too():
    runs = [reduced(microphone(), microphone("spare", set_aside="Wet")), *series([72.6] * 6)[1:]]
    assert [(one.code, one.severity, one.channel) for one in verdict_of(runs).findings] == [
        ("omitted", "unchecked", "spare")
    ]
    assert verdict_of(runs, approving(LIGHT, "omitted")).passed


def test_leaving_out_what_is_void_needs_none():
    aside = Decision("set-aside", "Wet.", omits=True, channel="spare")
    void = [run_of(VOID), run_of(VOID, excluded="Windy"), make_run(RunLabel(), [VOID], decisions=[aside])]
    bounded = make_run(series()[0].label, [heard()], decisions=[replace(BOUNDS, omits=False)])
    notices = [finding(Code.UNHEARD, "warning")]
    assert verdict_of([bounded, *series()[1:], *void], set_aside=[PASS], notices=notices).state == "passed"


def test_failed_self_test_or_an_unsettled_action_stands_in_the_way():
    assert blocking(assess(LIGHT, Results(series()), [finding(Code.SELF_TEST)])) == [("self-test", "error")]
    assert blocking(verdict_of(series(), unsettled=[UNSETTLED])) == [("decision", "error")]


@pytest.mark.parametrize(
    ("lacks", "said"), [(["a"], "a"), (["a", "b"], "a and b"), (["a", "b", "c"], "a and 2 more items")]
)
def test_report_that_lacks_something_leaves_the_limits_met_and_the_test_incomplete(lacks, said):
    verdict = assess(LIGHT, Results(series()), lacks=lacks)
    assert (verdict.passed, verdict.state, verdict.missing) == (True, "incomplete", lacks)
    assert verdict.summary == f"Incomplete. Limits met; the report still lacks {said}."


@pytest.mark.parametrize(
    ("more", "said"), [(0, ""), (1, " One more stands in the way."), (2, " 2 more stand in the way.")]
)
def test_summary_gives_the_first_obstacle_and_counts_the_rest(more, said):
    obstacles = [finding(Code.SELF_TEST), finding(Code.CLOCK), finding(Code.WIND)][: more + 1]
    assert assess(LIGHT, Results(series()), obstacles).summary == f"Incomplete. About self-test.{said}"


def test_summary_gives_the_progress_and_the_nearest_limit():
    summary = verdict_of(jet_runs(flyover=86.5, approaches=2), JET).summary
    assert summary == (
        "Incomplete: the 14 runs flown count, and 4 more are needed; flyover is 2.5 dB under its limit so far."
    )


@pytest.mark.parametrize(("runs", "is_said"), [(series([90] * 6), True), (series()[:2], True), (series(), False)])
def test_summary_mentions_an_unsettled_action_once(runs, is_said):
    assert ("must be settled" in verdict_of(runs, unsettled=[UNSETTLED]).summary) == is_said
    assert "must be settled" not in verdict_of(runs).summary

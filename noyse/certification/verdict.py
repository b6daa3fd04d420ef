"""The test's verdict. The monitor, `certify` and the report each come here through a `Campaign`."""

import difflib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal

import msgspec

from analysis.aircraft import Point
from analysis.appendices import Appendix
from analysis.codes import Cause, Code
from analysis.findings import Finding, listed, ranked, some_of, with_remedies, without_remedies
from analysis.limits import against_limit
from noyse.certification.agreement.comparer import Comparer
from noyse.certification.causes import SharedCause, shared_causes
from noyse.certification.each_day import DayResult, assess_days
from noyse.certification.method import is_valid_by_some_method
from noyse.certification.missing_items import missing_items
from noyse.certification.plan_needs import check_limits
from noyse.certification.series import PointResult, assess_series
from noyse.certification.settling import settle
from noyse.certification.table_runs import ReducedTables, in_order
from noyse.config.plan import Plan
from noyse.day.loaded_plan import LoadedPlan
from noyse.day.notices import unjudged
from noyse.reduction.results import Results, RunResult, SetAside
from sync.timescales import iso

State = Literal["passed", "failed", "incomplete"]
_MOST_NAMED = 4
_RESTORE = "Restore it, or record an approval with the code omitted."


class Verdict(msgspec.Struct, frozen=True):
    """`findings` are what stands in the way of passing. `approved` are unchecked ones that the plan excuses."""

    passed: bool
    metric: str
    unit: str
    points: dict[Point, PointResult]
    cumulative_margin: float | None
    findings: list[Finding]
    approved: list[Finding]
    judged_under: str
    differences: list[str]
    """From the appendix, if the plan has a basis of its own."""
    notes: list[Finding]
    """About the limits. They stand in the way of nothing."""
    state: State
    """`passed` here also needs a report that lacks nothing."""
    summary: str
    missing: list[str]
    days: list[DayResult]
    statement: str
    """The summary without any remedy."""
    causes: list[SharedCause]
    """What the plans lack for a result, and what stops many runs, each once."""


def all_runs(recorded: Results, tables: Sequence[ReducedTables], day: str = "") -> list[RunResult]:
    """Return one day's runs as each was reduced on its own, the recorded ones first."""
    return [*recorded.runs, *in_order(tables, len(recorded.runs) + 1, day)]


def results_of_test(
    plan: Plan, recorded: Results, tables: Sequence[ReducedTables] = (), comparer: Comparer | None = None
) -> Results:
    """Return all of one day's runs, each held against its witnesses and by the method that its series calls for.

    A `comparer` that has seen most of these runs saves time.
    """
    return results_with(plan, recorded, (comparer or Comparer(plan.rules)).compare(all_runs(recorded, tables)))


def results_with(plan: Plan, recorded: Results, compared: list[RunResult]) -> Results:
    """The rest of `results_of_test`, for a caller that has had `all_runs` compared already."""
    runs = settle(plan.rules, compared)
    notices = ranked([*recorded.notices, *unjudged(runs), *check_approvals(plan), *_not_set_aside(runs)])
    notices += _marked_in_vain(plan.rules, runs)
    return msgspec.structs.replace(recorded, runs=runs, notices=notices)


def assess(
    plan: Plan,
    results: Results,
    obstacles: Sequence[Finding] = (),
    lacks: Sequence[str] = (),
    days: Sequence[LoadedPlan] = (),
) -> Verdict:
    """Average the runs that count, and pass only if every required check was made or its lack approved.

    `obstacles` are what else stands in the way, such as a failed self-test. `lacks` are what the recordings lack.
    Each of the `days` has its own approvals, equipment and site, and `plan` gives what they share.
    """
    rules = plan.rules
    plans = {day.day: day.plan for day in days} or dict.fromkeys([run.day for run in results.runs] or [""], plan)
    findings = [*obstacles, *_check_results(results, rules.series_clause), *check_limits(rules)]
    points = {}
    notes = rules.notes()
    for point in rules.points:
        points[point], of_series = assess_series(plan, point, results.runs)
        findings += [finding for finding in of_series if finding.severity != "warning"]
        notes += [finding for finding in of_series if finding.severity == "warning"]
    margins = _margins(points)
    has_every_margin = len(margins) == len(points)
    if has_every_margin:
        findings += rules.trade_off().check(margins)

    approved, blocking = _by_approval(plans, ranked(findings), _days_of_findings(results, rules.series_clause))
    missing = [*missing_items(plans, results.runs), *lacks]
    by_day, apart = assess_days(list(plans), results.runs, points)
    state, said = _summary(rules, points, blocking, missing, results)
    if any(note.code is Code.LIMIT for note in rules.notes()):
        said.append("A limit used here could not be confirmed against the rule's text.")
    if doubtful := [run.title for run in results.runs if run.doubtful]:
        said.append(f"{some_of(doubtful)} {'is' if len(doubtful) == 1 else 'are'} doubtful.")
    if names := [day.name for day in by_day if day.stands_apart]:
        said.append(f"{listed(names)} {'stands' if len(names) == 1 else 'stand'} apart from the other days.")
    return Verdict(
        passed=has_every_margin and not blocking,
        metric=rules.name,
        unit=rules.unit,
        points=points,
        cumulative_margin=sum(margins.values()) if has_every_margin else None,
        findings=blocking,
        approved=approved,
        judged_under=rules.title,
        differences=rules.differences(),
        notes=notes + apart,
        state=state,
        summary=with_remedies(said),
        missing=missing,
        days=by_day,
        statement=without_remedies(said),
        causes=shared_causes(days, results.runs),
    )


def _margins(points: dict[Point, PointResult]) -> dict[Point, float]:
    return {point: result.margin for point, result in points.items() if result.margin is not None}


def _days_of_findings(results: Results, clause: str) -> dict[Finding, set[str]]:
    """Which days each finding is about, but for those about a whole series."""
    days = defaultdict(set)
    for run in results.runs:
        of_run = _check_counted(run, clause) + _check_decisions(run, clause)
        for finding in (*of_run, *(run.findings if run.counts else ())):
            days[finding].add(run.day)
    for sound in results.set_aside:
        if sound.omitted and sound.day:
            days[_set_aside_by_hand(sound, clause)].add(sound.day)
    return days


def _by_approval(
    plans: Mapping[str, Plan], findings: list[Finding], days: dict[Finding, set[str]]
) -> tuple[list[Finding], list[Finding]]:
    """Return those that an approval excuses, and the rest. None excuses an error, a rehearsal or another day."""
    approving: dict[str, set[str]] = defaultdict(set)
    for day, plan in plans.items():
        for approval in plan.approvals:
            if approval.figure is None:
                approving[approval.usual_spelling].add(day)
    approved: list[Finding] = []
    blocking: list[Finding] = []
    for finding in findings:
        is_excusable = finding.severity == "unchecked" and finding.cause is not Cause.REHEARSAL
        excusing = approving[finding.code] if is_excusable else set()
        its_days = days.get(finding)
        if not its_days:
            kept = approved if excusing else blocking
            kept.append(finding)
            continue
        if its_days & excusing:
            approved.append(_on_days(finding, its_days & excusing, len(plans)))
        if its_days - excusing:
            blocking.append(_on_days(finding, its_days - excusing, len(plans)))
    return approved, blocking


def _on_days(finding: Finding, days: set[str], of_days: int) -> Finding:
    """Name the days of a finding, unless it holds for all, or is about one run and names that already."""
    if len(days) == of_days or finding.code in (Code.OMITTED, Code.WAITING):
        return finding
    return finding.about(some_of(days))


def check_approvals(plan: Plan) -> list[Finding]:
    """An unknown code is no reason to refuse a plan, since a stored test must keep opening."""
    known = [code.value for code in Code]
    findings = []
    for approval in plan.approvals:
        if not approval.reason.strip():
            message = f"approvals: the one with the code '{approval.code}' has a blank reason."
            blank = Finding(Code.APPROVAL, "warning", plan.rules.series_clause, message)
            findings.append(blank.with_remedy("Name the authority's letter.", "approvals.reason"))
        if approval.figure:
            findings += _check_figure(plan.rules, Code(approval.usual_spelling), approval.figure)
        if approval.usual_spelling in known:
            continue
        nearest = difflib.get_close_matches(approval.usual_spelling, known, n=1)
        remedy = f"Did you mean '{nearest[0]}'?" if nearest else "docs/findings.md lists the codes."
        message = f"approvals: no finding has the code '{approval.code}', so that approval excuses nothing."
        unknown = Finding(Code.APPROVAL, "warning", plan.rules.series_clause, message)
        findings.append(unknown.with_remedy(remedy, "approvals.code"))
    return findings


def _check_figure(rules: Appendix, code: Code, figure: float) -> list[Finding]:
    """Say so if an approval's figure moves no limit."""
    if rules.approved(code):
        return []
    leave = rules.leave(code)
    cause = f"Appendix {rules.letter} has no such limit that an authority may move"
    if leave:
        cause = f"{leave.clause} allows at most {leave.most:.4g}"
    message = f"approvals: the figure of {figure:g} for '{code}' was not used, since {cause}."
    return [Finding(Code.APPROVAL, "warning", leave.clause if leave else rules.series_clause, message)]


def _marked_in_vain(rules: Appendix, runs: list[RunResult]) -> list[Finding]:
    findings = []
    for point in rules.points:
        names = [run.title for run in runs if run.curve and run.point == point]
        if names and not rules.curve_plan(point):
            message = f"The mark on {some_of(names)} does nothing, since the plan fits no {point} curve."
            in_vain = Finding(Code.CURVE, "warning", rules.series_clause, message)
            if "curve-from-runs" in rules.procedures(point):
                remedy = f'Give procedure = "curve-from-runs" under [reference.{point}].'
                findings.append(in_vain.with_remedy(remedy, f"reference.{point}.procedure"))
            else:
                findings.append(in_vain.followed_by(f"Appendix {rules.letter} has none there."))
    return findings


def _not_set_aside(runs: list[RunResult]) -> list[Finding]:
    """Say once for each microphone that it could not be set aside as was asked."""
    refused: dict[Finding, list[str]] = {}
    for run in runs:
        for channel in run.channels:
            for finding in channel.findings:
                if finding.code is Code.DECISION:
                    refused.setdefault(finding, []).append(run.title)
    return [finding.about(f"{finding.channel}, in {some_of(names)}") for finding, names in refused.items()]


def _check_results(results: Results, clause: str) -> list[Finding]:
    """No valid result may be left out unless the authority approves (A36.5.4.2)."""
    findings = [action.finding() for action in results.unsettled]
    for run in results.runs:
        findings += _check_counted(run, clause) + _check_decisions(run, clause)
    findings += _check_adjusted(results.runs, clause)
    findings += [_set_aside_by_hand(sound, clause) for sound in results.set_aside if sound.omitted]
    return findings + [notice for notice in results.notices if notice.code in (Code.FAULT, Code.OMITTED)]


def _set_aside_by_hand(sound: SetAside, clause: str) -> Finding:
    when = f"{iso(sound.time_s)[11:19]} UTC"
    if sound.day:
        when += f" of {sound.day}"
    message = f"The pass at {when} was set aside by hand, and the track does not bear that out."
    return Finding(Code.OMITTED, "unchecked", clause, message).with_remedy(_RESTORE)


def _check_counted(run: RunResult, clause: str) -> list[Finding]:
    if run.pending:
        return [Finding(Code.WAITING, "error", clause, f"{run.title} has no verdict yet. {run.statement}")]
    if run.excluded and run.valid:
        message = f"{run.title} is valid, but was left out."
        return [Finding(Code.OMITTED, "unchecked", clause, message).with_remedy(_RESTORE)]
    if run.excluded and is_valid_by_some_method(run):
        message = f"{run.title} may be valid by its series' method of adjustment, but was left out."
        return [Finding(Code.OMITTED, "unchecked", clause, message).with_remedy(_RESTORE)]
    return []


def _check_adjusted(runs: list[RunResult], clause: str) -> list[Finding]:
    """Say once for each reason which valid runs have no adjusted level."""
    by_reason: dict[Finding | None, list[str]] = {}
    for run in runs:
        if run.valid and not (run.counts or run.pending or run.excluded):
            by_reason.setdefault(run.unadjusted, []).append(run.title)
    findings = []
    for reason, titles in by_reason.items():
        which = listed(titles) if len(titles) <= _MOST_NAMED else f"{len(titles)} runs"
        message = (
            f"{which} {'is' if len(titles) == 1 else 'are'} valid but not adjusted, and no result may be left out."
        )
        finding = Finding(Code.OMITTED, "error", clause, message)
        if reason:
            finding = finding.followed_by(reason.statement).with_remedy(reason.remedy, *reason.keys)
        findings.append(finding)
    return findings


def _check_decisions(run: RunResult, clause: str) -> list[Finding]:
    findings = []
    for decision in run.decisions:
        if decision.omits and decision.channel is None:
            message = f"The bounds that were set on {run.title} leave out a run that is valid without them."
            remedy = "Withdraw them, or record an approval with the code omitted."
            findings.append(Finding(Code.OMITTED, "unchecked", clause, message).with_remedy(remedy))
        elif decision.omits and run.counts:
            message = f"{decision.channel} has no error in {run.title}, but was set aside."
            omitted = Finding(Code.OMITTED, "unchecked", clause, message, channel=decision.channel)
            findings.append(omitted.with_remedy(_RESTORE))
    return findings


def _summary(
    rules: Appendix, points: dict[Point, PointResult], blocking: list[Finding], missing: list[str], results: Results
) -> tuple[State, list[str | Finding]]:
    """A test has failed only on series that are complete. Whatever more flying or paperwork could cure is not that."""
    to_settle = ["An action no longer fits any run, and must be settled."] if results.unsettled else []
    if over := _over_the_limits(rules, points):
        return "failed", [f"Failed under {rules.title}.", over[0], *to_settle]
    if any(result.to_fly for result in points.values()):
        return "incomplete", [f"Incomplete: {_progress(points, results.runs)}.", *to_settle]
    if blocking:
        if blocking[0].code is Code.DECISION:
            to_settle = []
        return "incomplete", ["Incomplete.", blocking[0], *_how_many_more(len(blocking) - 1), *to_settle]
    if missing:
        lacks = missing if len(missing) < 3 else [missing[0], f"{len(missing) - 1} more items"]
        return "incomplete", [f"Incomplete. Limits met; the report still lacks {listed(lacks)}."]
    return "passed", [f"Passed under {rules.title}."]


def _over_the_limits(rules: Appendix, points: dict[Point, PointResult]) -> list[Finding]:
    return rules.check_levels(complete_levels(points), rules.limits)


def complete_levels(points: dict[Point, PointResult]) -> dict[Point, float]:
    """Return the mean of each point that needs no more runs."""
    return {point: one.mean for point, one in points.items() if one.mean is not None and not one.to_fly}


def _progress(points: dict[Point, PointResult], runs: list[RunResult]) -> str:
    counting = sum(result.flown for result in points.values())
    to_fly = sum(result.to_fly for result in points.values())
    said = f"{counting} of the {len(runs)} runs flown {'counts' if counting == 1 else 'count'}"
    if not runs:
        said = "no run has been flown"
    elif len(runs) == 1:
        said = "the one run flown counts" if counting else "the one run flown does not count"
    elif counting == len(runs):
        said = f"the {counting} runs flown count"
    said += f", and {to_fly} more {'is' if to_fly == 1 else 'are'} needed"
    if margins := _margins(points):
        nearest = min(margins, key=lambda point: margins[point])
        said += f"; {against_limit(nearest, margins[nearest])} so far"
    return said


def _how_many_more(count: int) -> list[str]:
    if count == 0:
        return []
    return ["One more stands in the way." if count == 1 else f"{count} more stand in the way."]

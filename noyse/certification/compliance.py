"""Whether a changed aircraft still meets its limits, and the stage that it had (36.7, 36.9, 36.11, 36.13)."""

from typing import Literal

import msgspec

from analysis.aircraft import Point
from analysis.appendices import Appendix
from analysis.codes import Code
from analysis.findings import Finding, is_valid, ranked
from noyse.certification.verdict import Verdict, complete_levels
from noyse.config.plan import Plan

Answer = Literal["yes", "no", "undecided"]


class Compliance(msgspec.Struct, frozen=True, kw_only=True):
    """`limits` are those that B must meet: at its own mass, and at the stage that A had."""

    complies: Answer
    summary: str
    clause: str
    stage_a: int | None
    stage_b: int | None
    limits: dict[Point, float]
    margins: dict[Point, float]
    rule: str
    """What the margins must meet, in words."""
    findings: list[Finding]


def check_compliance(before: Plan, of_before: Verdict, after: Plan, of_after: Verdict) -> Compliance:
    aircraft = msgspec.structs.replace(after.aircraft, stage=before.rules.stage)
    held = msgspec.structs.replace(after.rule_settings, aircraft=aircraft).rules()
    levels = complete_levels(of_after.points)
    of_limits = _about("B", held, held.check_change(levels, complete_levels(of_before.points)))
    of_stage = _check_stage(held, after.rules, of_after)
    of_a = [msgspec.structs.replace(one, severity="warning") for one in _over_its_own(of_before)]

    unconfirmed = [note for note in held.notes() if note.code is Code.LIMIT]

    is_whole = len(levels) == len(held.limits) == len(held.points)
    stands = all(finding.code is Code.LIMIT for finding in of_after.findings)
    limits = f"the limits of Stage {held.stage}" if held.stage and after.basis is None else "its limits"
    complies: Answer = "undecided"
    if not is_valid(of_limits):
        complies = "no"
        said = f"B does not meet {limits}, as it must after a change ({held.change_clause})."
    elif not (is_whole and stands):
        said = f"B's own test is not complete, so it is not yet known whether it meets {limits}."
    elif of_limits:
        said = f"Whether B meets {held.change_clause} depends on a fact that no test shows."
    else:
        complies = "yes"
        said = f"B still meets {limits} ({held.change_clause})."
    return Compliance(
        complies=complies,
        summary=" ".join([said, *(finding.message for finding in of_stage)]),
        clause=held.change_clause,
        stage_a=before.rules.stage,
        stage_b=after.rules.stage,
        limits=held.limits,
        margins={point: held.limits[point] - level for point, level in levels.items() if point in held.limits},
        rule=held.trade_off().describe(),
        findings=ranked([*of_limits, *of_stage, *_about("A", before.rules, of_a), *unconfirmed]),
    )


def _over_its_own(verdict: Verdict) -> list[Finding]:
    if verdict.state != "failed":
        return []
    return [finding for finding in verdict.findings if finding.code is Code.LIMIT]


def _about(test: str, rules: Appendix, findings: list[Finding]) -> list[Finding]:
    name = f"{test}, against Stage {rules.stage}" if rules.stage else test
    return [msgspec.structs.replace(finding, message=f"{name}: {finding.message}") for finding in findings]


def _check_stage(held: Appendix, claimed: Appendix, of_after: Verdict) -> list[Finding]:
    """Hold the stage that B's plan claims against the one that A had."""
    if held.stage is None or claimed.stage is None or claimed.stage == held.stage:
        return []
    if claimed.stage < held.stage:
        message = f"The stage has dropped from {held.stage} in A's plan to {claimed.stage} in B's, and it may not."
    elif _over_its_own(of_after):
        message = f"B's plan claims Stage {claimed.stage}, and it is over the limits of that."
    else:
        message = f"B's plan claims Stage {claimed.stage}. Once it has shown that, it must keep it."
    return [Finding(Code.STAGE, "warning", held.change_clause, message, float(claimed.stage), float(held.stage))]

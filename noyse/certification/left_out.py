"""The days of a campaign that are not in its result. No valid run may be left out unsaid (A36.5.4.2)."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from analysis.codes import Code
from analysis.findings import Finding, some_of
from noyse.day.campaign_plans import DayPlace, day_at, days_beside, is_listed, read_plan, unlisted_days
from noyse.day.recorded import journal_paths
from noyse.errors import InputError

_CLAUSE = "A36.5.4.2"
_OR_APPROVE = "or record an approval with the code omitted."


def nothing_recorded(day: str) -> Finding:
    return Finding(Code.DAY, "warning", _CLAUSE, f"{day} holds neither a recorded test nor run files yet.")


def days_left_out(given: Sequence[DayPlace]) -> list[Finding]:
    """Hold the days that are given against those of the campaigns that they belong to."""
    campaigns: dict[Path, Path] = {}
    findings = []
    for place in given:
        with contextlib.suppress(InputError):  # Opening the day will explain it.
            for campaign in read_plan(place).campaigns:
                campaigns.setdefault(campaign.resolve(), campaign)
                if not is_listed(campaign, place.path):
                    finding = Finding(Code.DAY, "warning", _CLAUSE, f"The campaign's plan does not list {place.name}.")
                    findings.append(finding.with_remedy(f"It is counted here. Add it to days in {campaign}."))
    for campaign in campaigns.values():
        findings += _missing_from(campaign, given)
    return findings


def _missing_from(campaign: Path, given: Sequence[DayPlace]) -> list[Finding]:
    paths = {place.path.resolve() for place in given}
    listed, _ = days_beside(given[0], [campaign])
    findings = []
    if names := [day.name for day in listed if day.path.resolve() not in paths and _has_recordings(day)]:
        message = f"The campaign also has {some_of(names)}, whose runs are not in this result."
        finding = Finding(Code.OMITTED, "unchecked", _CLAUSE, message)
        findings.append(finding.with_remedy(f"Give {campaign} to take every day, {_OR_APPROVE}"))
    unlisted = [day_at(path) for path in unlisted_days(campaign) if path.resolve() not in paths]
    if names := [day.name for day in unlisted if _has_recordings(day)]:
        message = f"The campaign's plan does not list {some_of(names)}, whose runs are not in this result."
        finding = Finding(Code.OMITTED, "unchecked", _CLAUSE, message)
        findings.append(finding.with_remedy(f"Add that to days in {campaign}, {_OR_APPROVE}"))
    return findings


def _has_recordings(day: DayPlace) -> bool:
    """A day whose plan cannot be read may have."""
    try:
        plan = read_plan(day).plan
    except InputError:
        return True
    return bool(plan.recordings or plan.runs or journal_paths(day.path.parent))

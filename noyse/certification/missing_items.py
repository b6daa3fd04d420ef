"""What the rule asks a report to hold and this test lacks (A36.5.2, H36.111, J36.111, G36.109, F36.109)."""

import functools
from collections.abc import Callable, Mapping

from analysis.codes import Code
from analysis.findings import Finding, some_of
from noyse.config.plan import DETAILS, Plan
from noyse.reduction.results import MicrophoneResult, RunResult
from noyse.reduction.stations import in_the_mean

_ALWAYS_ASKED = ("type", "serial", "engines", "site", "airspeed", "engine_setting")
_INSTRUMENTS = {
    "microphone": "microphone",
    "calibrator": "calibrator",
    "converter": "converter",
    "tracker": "tracker",
    "weather": "weather mast",
}
_OF_FLIGHT = {
    "mass": ("the mass", "mass_kg"),
    "airspeed": ("the indicated airspeed", "indicated_airspeed_mps"),
    "true_airspeed": ("the true airspeed", "true_airspeed_mps"),
    "engine_setting": ("the engine setting", "engine_setting"),
    "rpm": ("the propeller's speed", "rotor_rpm"),
    "oat": ("the temperature at the aircraft", "aircraft_temperature_c"),
}
"""By an appendix's name for each item: its words, and its field of `AsFlown`."""


def missing_items(plans: Mapping[str, Plan], runs: list[RunResult]) -> list[str]:
    """Return each lack, with where it goes in the plan. `plans` are by day."""
    first = next(iter(plans.values()))
    asked = (*_ALWAYS_ASKED, *first.rules.report_items)
    days: dict[str, list[str]] = {}
    for day, plan in plans.items():
        for item in _of_the_plan(plan, asked):
            days.setdefault(item, []).append(day)
    items = [item if len(names) == len(plans) else f"{item} for {some_of(names)}" for item, names in days.items()]
    return items + _of_the_runs(first, asked, [run for run in runs if run.counts])


def _of_the_plan(plan: Plan, asked: tuple[str, ...]) -> list[str]:
    items = []
    for key, what in DETAILS.items():
        if key in asked and not all(plan.detail(key, point) for point in plan.rules.points):
            items.append(f"{what} (details.{key})")
    listed = {item.kind for item in plan.equipment}
    for kind, name in _INSTRUMENTS.items():
        if kind not in listed:
            items.append(f"the make and model of the {name} (equipment)")
    return items


def _of_the_runs(plan: Plan, asked: tuple[str, ...], counted: list[RunResult]) -> list[str]:
    wanted: dict[str, Callable[[MicrophoneResult], bool]] = {}
    for key, (what, field) in _OF_FLIGHT.items():
        if key in asked:
            wanted[what] = functools.partial(_has_flown, field)
    wanted["the mean and greatest wind"] = _has_wind
    if "pressure" in asked:
        wanted["the air pressure"] = _has_pressure
    if plan.rules.window.aloft:
        wanted["the air aloft"] = _has_air_aloft
    items = []
    for what, has in wanted.items():
        names = [run.title for run in counted if not any(map(has, in_the_mean(run.channels)))]
        if len(names) == len(counted) > 1:
            items.append(f"{what} for every run")
        elif names:
            items.append(f"{what} for {some_of(names)}")
    return items


def _has_flown(field: str, channel: MicrophoneResult) -> bool:
    return channel.flown is not None and getattr(channel.flown, field) is not None


def _has_wind(channel: MicrophoneResult) -> bool:
    return channel.weather is not None and None not in (channel.weather.wind_mps, channel.weather.wind_max_mps)


def _has_pressure(channel: MicrophoneResult) -> bool:
    return bool(channel.weather and channel.weather.pressure_hpa)


def _has_air_aloft(channel: MicrophoneResult) -> bool:
    unchecked = [finding.code for finding in channel.findings if finding.severity == "unchecked"]
    return Code.WEATHER_ALOFT not in unchecked


def not_checked(runs: list[RunResult]) -> list[Finding]:
    """Return one finding for each check that some counted run went without, approved or not."""
    by_check = {}
    for run in runs:
        for finding in run.findings:
            if run.counts and finding.severity == "unchecked":
                by_check[finding.code, finding.clause] = finding
    return list(by_check.values())

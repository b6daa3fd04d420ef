"""What the rule asks a report to hold and this test lacks (A36.5.2, H36.111, J36.111, G36.109, F36.109)."""

from collections.abc import Callable

from analysis.codes import Code
from analysis.findings import Finding
from noyse.config.plan import DETAILS, Plan
from noyse.reduction.results import AsFlown, MicrophoneResult, RunResult, some_of

_INSTRUMENTS = {"weather": "weather mast"}
_OF_FLIGHT: dict[str, tuple[str, Callable[[AsFlown], object]]] = {
    "mass": ("the mass", lambda flown: flown.mass_kg),
    "airspeed": ("the indicated airspeed", lambda flown: flown.indicated_airspeed_mps),
    "true_airspeed": ("the true airspeed", lambda flown: flown.true_airspeed_mps),
    "engine_setting": ("the engine setting", lambda flown: flown.engine_setting),
    "rpm": ("the propeller's speed", lambda flown: flown.rotor_rpm),
    "oat": ("the temperature at the aircraft", lambda flown: flown.aircraft_temperature_c),
}


def missing_items(plan: Plan, runs: list[RunResult]) -> list[str]:
    """Return each lack, with where it goes in the plan."""
    rules, counted = plan.rules, [run for run in runs if run.counts]
    asked = ("type", "serial", "engines", "site", "airspeed", "engine_setting", "wind", *rules.report_items)
    given = {key for key in DETAILS if all(plan.detail(key, point) for point in rules.points)}
    items = [f"{what} (details.{key})" for key, what in DETAILS.items() if key in asked and key not in given]
    kinds = {item.kind for item in plan.equipment}
    items += [
        f"the make and model of the {_INSTRUMENTS.get(kind, kind)} (equipment)"
        for kind in ("microphone", "calibrator", "converter", "tracker", "weather")
        if kind not in kinds
    ]

    def lack(what: str, has: Callable[[MicrophoneResult], object]) -> None:
        if names := [run.name for run in counted if not any(map(has, run.channels))]:
            items.append(f"{what} for {'every run' if len(names) == len(counted) > 1 else some_of(names)}")

    for what, value in (own for key, own in _OF_FLIGHT.items() if key in asked):
        lack(what, lambda c: c.flown and value(c.flown) is not None)  # noqa: B023
    lack("the mean and greatest wind", lambda c: c.weather and None not in (c.weather.wind_mps, c.weather.wind_max_mps))
    if "pressure" in asked:
        lack("the air pressure", lambda c: c.weather and c.weather.pressure_hpa)
    if rules.window.aloft:
        lack(
            "the air aloft",
            lambda c: not any(f.code is Code.WEATHER_ALOFT and f.severity == "unchecked" for f in c.findings),
        )
    return items


def not_checked(runs: list[RunResult]) -> list[Finding]:
    """Return one finding for each check that some counted run went without, approved or not."""
    found = (f for run in runs if run.counts for f in run.findings if f.severity == "unchecked")
    return list({(each.code, each.clause): each for each in found}.values())

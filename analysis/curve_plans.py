"""Which runs a fitted curve asks for: an airplane's against thrust, and a rotorcraft's against tip Mach number."""

from typing import get_args

from analysis import rotorcraft
from analysis.aircraft import Point, Reference, Side
from analysis.curves import THRUST_CURVE, CurvePlan
from analysis.findings import RuleError
from analysis.weather import KNOT_MPS

TIP_MACH = "advancing blade tip Mach number"
_CURVE_SPEEDS_KT = (-20, -10, 10)
"""From the reference, as in AC 36-4D 401(h)(8)(9)."""
_LEAST_MACH_RANGE = 0.02
"""Ours, for a curve that surrounds the reference. It is about 13 kt."""
_LEAST_SETTING_RANGE = 0.05
_CURVE_SETTINGS = (0.9, 0.95, 1.05)
"""These two are ours, as shares of the reference's engine setting."""


def thrust_curve_plan(point: Point, given: Reference) -> CurvePlan:
    """A36.9.3.4, or AC 36-4D 402(a)(1)(B) for a table. Raises RuleError for a wrong plan."""
    reference = given.engine_setting
    if given.curve_speeds:
        raise RuleError("an airplane's curve is flown at engine settings. Give curve_settings, not curve_speeds.")
    if reference is None or reference <= 0:
        raise RuleError(f"the {point} curve is read at the reference's engine_setting. Give that, over 0.")
    is_table = given.procedure == "npd"
    shares = [share for share in _CURVE_SETTINGS if share < 1 or point != "lateral"]  # That is at full thrust.
    if is_table:
        shares = sorted([*shares, 1.0])
    return CurvePlan(
        clause="AC 36-4D 402(a)(1)(B)" if is_table else "A36.9.3.4",
        names=(THRUST_CURVE,),
        variable="engine setting",
        level_name="EPNL",
        least_range=_LEAST_SETTING_RANGE * reference,
        range_to_extrapolate=None,
        targets=given.curve_settings or tuple(float(f"{share * reference:.3g}") for share in shares),
        series_target=None if is_table else reference,
        targets_are_speeds=False,
        targets_are_planned=bool(given.curve_settings),
        runs_at_each=given.curve_runs or 2,
        order=given.curve_order,
        gives_the_level=is_table,
    )


def mach_curve_plan(given: Reference, reference_mps: float | None) -> CurvePlan:
    """H36.205(e)(2). Raises RuleError for a wrong plan."""
    if given.curve_settings:
        raise RuleError("a rotorcraft's curve is flown at airspeeds. Give curve_speeds in place of curve_settings.")
    usual_mps = [reference_mps + knots * KNOT_MPS for knots in _CURVE_SPEEDS_KT] if reference_mps else []
    return CurvePlan(
        clause="H36.205(e)(2)",
        names=get_args(Side),
        variable=TIP_MACH,
        level_name="PNLTM",
        least_range=_LEAST_MACH_RANGE,
        range_to_extrapolate=rotorcraft.MACH_RANGE_TO_EXTRAPOLATE,
        targets=tuple(map(float, given.curve_speeds or usual_mps)),
        series_target=reference_mps,
        targets_are_speeds=True,
        targets_are_planned=bool(given.curve_speeds),
        runs_at_each=given.curve_runs or 2,
        order=given.curve_order,
    )

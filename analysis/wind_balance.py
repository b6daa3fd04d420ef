"""As many level flyovers into the wind as with it."""

from analysis.codes import Code
from analysis.findings import Finding
from analysis.flight import Counted, more_runs


def check_wind_balance(clause: str, runs: list[Counted]) -> list[Finding]:
    """Hold a series to as many flights into the wind as with it."""
    headwinds_mps = [run.conditions.headwind_mps for run in runs if run.conditions.headwind_mps is not None]
    if len(headwinds_mps) < len(runs):
        return [Finding(Code.WIND_BALANCE, "unchecked", clause, "The headwind is not known for every flyover.")]
    into_the_wind = sum(headwind > 0 for headwind in headwinds_mps)
    with_the_wind = sum(headwind < 0 for headwind in headwinds_mps)
    if into_the_wind == with_the_wind:
        return []
    needed = abs(into_the_wind - with_the_wind)
    way = "with" if into_the_wind > with_the_wind else "into"
    message = f"Flyover needs {more_runs(needed)} {way} the wind."
    return [Finding(Code.WIND_BALANCE, "error", clause, message, float(needed), 0.0)]

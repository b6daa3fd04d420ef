"""What a run's result owes to the other runs of its test, once they have been held against each other."""

from analysis.appendices import Appendix
from noyse.certification.curves import adjust_by_curves
from noyse.certification.method import settle_methods
from noyse.certification.missed_stations import leave_out_missed
from noyse.reduction.results import RunResult


def settle(rules: Appendix, runs: list[RunResult]) -> list[RunResult]:
    """Return the runs as they enter their series."""
    runs = leave_out_missed(rules, runs)
    runs = adjust_by_curves(rules, runs)
    return settle_methods(rules, runs)

"""What a run's result owes to the other runs of its test, once they have been held against each other."""

from analysis.appendices import Appendix
from noyse.certification.method import settle_methods
from noyse.certification.missed_stations import leave_out_missed
from noyse.reduction.results import RunResult


def settle(rules: Appendix, runs: list[RunResult]) -> list[RunResult]:
    """Return the runs as they enter their series."""
    return settle_methods(rules, leave_out_missed(rules, runs))

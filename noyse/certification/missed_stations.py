"""A run that one of the test's stations missed is left out (H36.111(d)(3), AC 36-4D 402(a)(1)(C))."""

from analysis.appendices import Appendix
from analysis.codes import Cause, Code
from analysis.findings import Finding, listed
from noyse.reduction.results import RunResult
from noyse.reduction.stations import in_the_mean, role_of
from noyse.reduction.verdict import remade


def leave_out_missed(rules: Appendix, runs: list[RunResult]) -> list[RunResult]:
    """Void each run that lacks a station. If no run has them all, the fault is the test's, and its series says so."""
    lacks = [_stations_lacking(rules, run) for run in runs]
    if [] not in lacks:
        return runs
    return [_voided(rules, run, lacking) if lacking else run for run, lacking in zip(runs, lacks, strict=True)]


def _stations_lacking(rules: Appendix, run: RunResult) -> list[str] | None:
    """None if the run needs no particular stations, or has no verdict to change."""
    needed = rules.needed_stations(run.point) if run.point else None
    if needed is None or run.pending or run.adjusted is None:
        return None
    heard = {role_of(rules, run.point, channel) for channel in in_the_mean(run.channels)}
    return [name for name in needed.names if name not in heard]


def _voided(rules: Appendix, run: RunResult, lacking: list[str]) -> RunResult:
    needed = rules.needed_stations(run.point) if run.point else None
    assert needed is not None
    stations = "station" if len(lacking) == 1 else "stations"
    message = f"The {listed(lacking)} {stations} did not record it, and a run counts only if every station did."
    missed = Finding(Code.MICROPHONES, "error", needed.clause, message, cause=Cause.MISSED)
    return remade(run, run.channels, run.decisions, [missed])

"""The checks on the system that made one microphone's records: calibration, gaps, headroom, clock and equipment."""

import numpy as np

from analysis.codes import Code
from analysis.findings import Finding, check
from daq.rates import MAX_RATE_HZ, MIN_RATE_HZ
from daq.records import PEAK, Flag
from noyse.reduction.measure import AnalysedHistory
from noyse.reduction.run_data import Gap, MicrophoneData, NearbyGaps, RecordTimes, Signal
from sync.timescales import iso

LOW_HEADROOM_DB = 3.0
SETTLING_REACH_S = 1.7
"""The slow average needs 2.5 s after a gap (A36.3.7.5), and its records are dated 0.75 s early."""
CUT_SHORT_REACH_S = 1.0
"""A gap begins this soon after the time of the last record before it."""
_CLOCKS = {
    "pulse": "the pulse",
    "nmea": "the receiver",
    "recorder": "the recorder",
    "host": "the station's own clock",
    "free": "the station's own clock",
}


def check_system(microphone: MicrophoneData, measured: AnalysedHistory, clock_limit_s: float) -> list[Finding]:
    """Another analyser's levels come with no signal, and none of this can be checked for them."""
    signal = microphone.signal
    if signal is None:
        ambient = "" if microphone.ambient else ", ambient"
        unchecked = f"calibration, band corrections, overload{ambient} and clock"
        message = f"The levels come from a table, so {unchecked} were not checked."
        return [Finding(Code.ACQUISITION, "unchecked", "A36.3", message)]
    findings = signal.calibrations.check()
    findings += _check_gaps(signal.nearby, measured)
    findings += _check_headroom(signal, measured.interval)
    if signal.times:
        findings += _check_clock(signal.times, measured.interval, clock_limit_s)
    return [*findings, *signal.equipment]


def check_rate(rate_hz: int) -> list[Finding]:
    """Another maker's station may send levels from a rate that ours would refuse (A36.3.3.2)."""
    if rate_hz < MIN_RATE_HZ:
        message = f"The audio was sampled at {rate_hz} Hz, but {MIN_RATE_HZ} Hz or more is needed."
        finding = Finding(Code.SAMPLING_RATE, "error", "A36.3.3.2", message, float(rate_hz), float(MIN_RATE_HZ))
        return [finding.with_remedy("Record at 48000 Hz.")]
    if rate_hz > MAX_RATE_HZ:
        message = f"The audio was sampled at {rate_hz} Hz, at which the analysis has no self-test."
        return [Finding(Code.SAMPLING_RATE, "unchecked", "A36.3.7", message, float(rate_hz), float(MAX_RATE_HZ))]
    return []


def missing_audio(gap: Gap) -> Finding:
    """Return the finding for a gap that spoils a run (A36.3.6.1)."""
    length_s = None
    extent = "on"
    if gap.end_utc is not None:
        length_s = max(gap.end_utc - gap.start_utc, 0.0)
        extent = f"for {length_s:.1f} s"
    message = f"Audio is missing from {iso(gap.start_utc)[11:21]} UTC {extent}: {gap.reason}."
    return Finding(Code.GAP, "error", "A36.3.6.1", message, length_s, 0)


def _check_gaps(nearby: NearbyGaps, measured: AnalysedHistory) -> list[Finding]:
    """Name the gap that cut an event, or that parts it from another piece of the same flyover."""
    moments_utc = (*measured.interval_s, *nearby.other_peaks_utc)
    start_utc = min(moments_utc) - SETTLING_REACH_S
    end_utc = max(moments_utc)
    if nearby.ends_take and not measured.effective.falls:
        end_utc += CUT_SHORT_REACH_S
    return [missing_audio(gap) for gap in nearby.gaps if gap.overlaps(start_utc, end_utc)]


def _check_headroom(signal: Signal, interval: slice) -> list[Finding]:
    """Warn of a peak near the level at which the channel overloads. A meter's log has no such level, and gives NaN."""
    records = signal.records
    headroom_db = (signal.limit_db or 0.0) - float(records.levels(PEAK)[interval].max())
    if not headroom_db >= 0 or np.any(records.flags[interval] & Flag.OVERLOAD.value):
        return []
    return check(Code.HEADROOM, "A36.3.6.8", "The headroom", headroom_db, "dB", low=LOW_HEADROOM_DB, severity="warning")


def _check_clock(times: RecordTimes, interval: slice, limit_s: float) -> list[Finding]:
    worst = interval.start + int(np.argmax(times.uncertainty_s[interval]))
    uncertainty_s = float(times.uncertainty_s[worst])
    error_ms = 1000 * uncertainty_s if np.isfinite(uncertainty_s) else None
    what = f"The uncertainty of the time from {_CLOCKS[times.clocks[worst]]}"
    findings = check(Code.CLOCK, "A36.2.3.2", what, error_ms, "ms", high=1000 * limit_s)
    if error_ms is None and times.clocks[worst] == "recorder":
        remedy = "Give clock_uncertainty_s under [[recordings]]."
        return [finding.with_remedy(remedy, "recordings.clock_uncertainty_s") for finding in findings]
    return findings

"""What to tell the person who holds the calibrator on a microphone."""

from typing import Literal

import msgspec

from calibration.sensitivity import MAX_DRIFT_DB
from calibration.tone import MIN_DURATION_S
from noyse.day.day import Day
from noyse.day.take_scanner import Sounded

_SHOWN_S = 60.0
_LEAST_STEADY_S = 1.5


class CalibrationPrompt(msgspec.Struct, frozen=True):
    """`fitted` is whether the calibrator is sounding now, and `share` how much of its time it has had."""

    state: Literal["idle", "listening", "accepted", "refused"]
    message: str
    fitted: bool = False
    share: float = 0.0


def calibration_prompt(day: Day, channel: str, now_utc: float) -> CalibrationPrompt:
    contents = day.contents
    sounding = next((each.sounding(column) for each, column in contents.takes_of(channel)[-1:]), None)
    if (
        sounding
        and now_utc - sounding.utc < 10
        and (sounding.tone.steady_s >= _LEAST_STEADY_S or sounding.tone.refusal)
    ):
        step = _outcome(day, channel, sounding, fitted=True)
        return msgspec.structs.replace(step, fitted=True)
    for ended in contents.tones(channel)[-1:]:
        # An aircraft's own tone can pass for a moment's calibrator.
        if now_utc - ended.utc < _SHOWN_S and ended.tone.steady_s >= 2 * _LEAST_STEADY_S:
            return _outcome(day, channel, ended, fitted=False)
    last = contents.calibrations_round(channel, 1e10)[0]
    if last is None or last.utc is None:
        return CalibrationPrompt("idle", "Not calibrated yet. Fit the calibrator.")
    return CalibrationPrompt("idle", f"Calibrated {max(now_utc - last.utc, 0) / 60:.0f} min ago.")


def _outcome(day: Day, channel: str, sounded: Sounded, fitted: bool) -> CalibrationPrompt:
    contents, tone = day.contents, sounded.tone
    calibrator = contents.plan.calibrator
    if calibrator is None:
        return CalibrationPrompt("refused", "The plan has no [calibrator], so this tone cannot be used.")
    if calibrator.frequency_hz not in (None, tone.frequency_hz):
        return CalibrationPrompt(
            "refused", f"The tone is at {tone.frequency_hz} Hz, and the plan asks for {calibrator.frequency_hz} Hz."
        )
    if tone.refusal:
        return CalibrationPrompt("refused", f"Not accepted: {tone.refusal}.")
    if fitted and tone.steady_s < MIN_DURATION_S:
        message = f"Tone steady, {int(tone.steady_s)} of {MIN_DURATION_S:g} s"
        return CalibrationPrompt("listening", message, share=tone.steady_s / MIN_DURATION_S)
    made, before = contents.calibration(sounded), contents.calibrations_round(channel, sounded.utc - 1)[0]
    assert made is not None
    for finding in made.findings:
        if finding.severity == "error":
            return CalibrationPrompt("refused", f"Not accepted. {finding.message}")
    said, then = "Accepted", "; take the calibrator off" if fitted else ""
    if before:
        drift_db = abs(made.full_scale - before.full_scale)
        runs = sum((before.utc or 0) < (run.utc or 0) < sounded.utc for run in day.runs)
        if drift_db > MAX_DRIFT_DB and runs:
            message = (
                f"Drift {drift_db:.2f} dB, over the limit of {MAX_DRIFT_DB} dB: runs since the last calibration "
                "do not count."
            )
            return CalibrationPrompt("refused", message, share=1.0)
        said += f", {'drift' if drift_db <= MAX_DRIFT_DB else 'with the gain changed by'} {drift_db:.2f} dB"
    return CalibrationPrompt("accepted", said + then, share=1.0)

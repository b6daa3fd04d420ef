"""What to tell the person who holds the calibrator on a microphone."""

from typing import Literal

import msgspec

from calibration.sensitivity import MAX_DRIFT_DB, Calibration, Calibrator
from calibration.tone import MIN_DURATION_S, Tone
from noyse.day.contents import DayContents
from noyse.day.day import Day
from noyse.day.take_scanner import Sounded

_SHOWN_S = 60.0
_STILL_SOUNDING_S = 10.0
_LEAST_STEADY_S = 1.5


class CalibrationPrompt(msgspec.Struct, frozen=True):
    """`fitted` is whether the calibrator is sounding now, and `share` how much of its time it has had."""

    state: Literal["idle", "listening", "accepted", "refused"]
    message: str
    fitted: bool = False
    share: float = 0.0
    needed_s: float = MIN_DURATION_S


def calibration_prompt(day: Day, channel: str, now_utc: float) -> CalibrationPrompt:
    contents = day.contents
    if sounding := _sounding(contents, channel, now_utc):
        return msgspec.structs.replace(_outcome(day, channel, sounding, fitted=True), fitted=True)
    for ended in contents.tones(channel)[-1:]:
        # An aircraft's own tone can pass for a moment's calibrator.
        if now_utc - ended.utc < _SHOWN_S and ended.tone.steady_s >= 2 * _LEAST_STEADY_S:
            return _outcome(day, channel, ended, fitted=False)
    last = contents.latest_calibrations(channel).before
    if last is None or last.utc is None:
        return CalibrationPrompt("idle", "Not calibrated yet. Fit the calibrator.")
    return CalibrationPrompt("idle", f"Calibrated {max(now_utc - last.utc, 0) / 60:.0f} min ago.")


def is_fitted(contents: DayContents, channel: str, now_utc: float) -> bool:
    """Return whether a calibrator is sounding on a microphone."""
    return _sounding(contents, channel, now_utc) is not None


def _sounding(contents: DayContents, channel: str, now_utc: float) -> Sounded | None:
    takes = contents.takes_of(channel)
    if not takes:
        return None
    scanner, column = takes[-1]
    sounded = scanner.sounding(column)
    if sounded is None or now_utc - sounded.utc >= _STILL_SOUNDING_S:
        return None
    return sounded if sounded.tone.steady_s >= _LEAST_STEADY_S or sounded.tone.refusal else None


def _outcome(day: Day, channel: str, sounded: Sounded, fitted: bool) -> CalibrationPrompt:
    tone = sounded.tone
    if refusal := _why_unusable(day.contents.plan.calibrator, tone):
        return CalibrationPrompt("refused", refusal)
    if fitted and tone.steady_s < MIN_DURATION_S:
        message = f"Tone steady, {int(tone.steady_s)} of {MIN_DURATION_S:g} s"
        return CalibrationPrompt("listening", message, share=tone.steady_s / MIN_DURATION_S)
    made = day.contents.calibration(sounded)
    assert made is not None
    for finding in made.findings:
        if finding.severity == "error":
            return CalibrationPrompt("refused", f"Not accepted. {finding.message}")
    prompt = _against_the_last(day, channel, made, sounded.utc)
    if fitted and prompt.state == "accepted":
        return msgspec.structs.replace(prompt, message=f"{prompt.message}; take the calibrator off")
    return prompt


def _why_unusable(calibrator: Calibrator | None, tone: Tone) -> str | None:
    if calibrator is None:
        return "The plan has no [calibrator], so this tone cannot be used."
    if calibrator.frequency_hz not in (None, tone.frequency_hz):
        return f"The tone is at {tone.frequency_hz} Hz, and the plan asks for {calibrator.frequency_hz} Hz."
    if tone.refusal:
        return f"Not accepted: {tone.refusal}."
    return None


def _against_the_last(day: Day, channel: str, made: Calibration, utc: float) -> CalibrationPrompt:
    before = day.contents.calibrations(channel, utc - 1).before
    if before is None:
        return CalibrationPrompt("accepted", "Accepted", share=1.0)
    drift_db = abs(made.full_scale - before.full_scale)
    if drift_db <= MAX_DRIFT_DB:
        return CalibrationPrompt("accepted", f"Accepted, drift {drift_db:.2f} dB", share=1.0)
    if not any((before.utc or 0) < (run.utc or 0) < utc for run in day.runs):
        return CalibrationPrompt("accepted", f"Accepted, with the gain changed by {drift_db:.2f} dB", share=1.0)
    message = (
        f"Drift {drift_db:.2f} dB, over the limit of {MAX_DRIFT_DB} dB: runs since the last calibration do not count."
    )
    return CalibrationPrompt("refused", message, share=1.0)

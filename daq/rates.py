"""The sampling rates that can be analysed."""

from daq.errors import AudioError

MIN_RATE_HZ = 28_000
MAX_RATE_HZ = 192_000


def can_analyse(rate_hz: int) -> bool:
    return MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ


def check_rate(rate_hz: float) -> None:
    """Refuse a sampling rate that the rule or the filters do not allow."""
    if rate_hz < MIN_RATE_HZ:
        raise AudioError(
            f"sampled at {rate_hz:g} Hz, but A36.3.3.2 needs {MIN_RATE_HZ} Hz or more.", "Record again at 48000 Hz."
        )
    if not rate_hz <= MAX_RATE_HZ or rate_hz != int(rate_hz):
        raise AudioError(
            f"sampled at {rate_hz:g} Hz, but the analyser takes whole rates up to {MAX_RATE_HZ} Hz.",
            "Record or resample at 48000 Hz.",
        )

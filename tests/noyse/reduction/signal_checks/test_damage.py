import numpy as np
import pytest

from hardware_sim import spoilers
from harness.spoiled import RATE_HZ, simulated
from tests.sounds import event_of, real
from tests.support import codes


@pytest.mark.parametrize("name", ["jet-landing.ogg", "light-propeller.mp3"])
@pytest.mark.parametrize(
    ("cause", "size", "code"),
    [
        ("soft-clip", 11, "overload"),
        ("turned-down", 8, "overload"),
        ("limiter", 8, "overload"),
        ("dropouts", 1, "gap"),
        ("dropouts", 0.1, "gap"),
        ("repeat", 0.0213, "gap"),
    ],
)
def test_damage_that_no_flag_reports_is_found(name, cause, size, code):
    samples = 0.1 * real(f"flyovers/{name}")
    peak = int(event_of(samples).time_pnltm * RATE_HZ)
    part = slice(None) if code == "overload" else slice(peak - 40_000, peak)
    samples[part] = spoilers.DAMAGE[cause](samples[part], RATE_HZ, np.random.default_rng(1), size)
    assert codes(event_of(np.round(samples * 32767).astype(np.int16)).findings) - {"incomplete"} == {code}


@pytest.mark.slow
@pytest.mark.parametrize("left", ["stuck", "hiss"])
def test_a_channel_that_dies_at_the_peak_is_a_gap(left):
    rng = np.random.default_rng(2)
    samples = simulated("jet", rng)
    peak = int(event_of(samples).time_pnltm * RATE_HZ)
    samples[peak:] = samples[peak] if left == "stuck" else rng.normal(0, 1e-5, len(samples) - peak)
    assert "gap" in codes(event_of(samples).findings)

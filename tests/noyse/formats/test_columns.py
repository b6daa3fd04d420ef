import pytest

import noyse
from harness.tables import write_rows
from noyse import Hints
from tests.support import messages, refusal, run_json

KNOT, FOOT = 1852 / 3600, 0.3048


def test_columns_left_unread_are_said_and_can_be_named(tmp_path):
    path = write_rows(
        tmp_path / "w.csv", ("Zeit", "Luft", "RH", "Wind_kn2"), [(f"01/02/2026 09:0{k}", 68, 60, 2) for k in range(3)]
    )
    assert "date_order" in refusal("inspect", path)
    (plain,) = run_json("inspect", path, "--read", "date_order=day-first")["files"]
    assert "only the humidity" in messages(plain["findings"]) and plain["unused"] == ["Luft", "Wind_kn2"]
    hints = Hints(
        columns={"temperature": "luft", "wind_speed": "4"},
        units={"temperature": "F", "wind_speed": "kt"},
        utc_offset="+01:00",
        date_order="day-first",
    )
    first = noyse.weather(path, hints)[0][0]
    assert (first.utc, first.temperature_c, first.wind_mps) == pytest.approx((1769932800, 20, 2 * KNOT), abs=1e-6)


@pytest.mark.parametrize(
    ("header", "step", "is_a_guess"),
    [
        ("Time (milliseconds)", 40, False),
        ("time [msec]", 40, False),
        ("Time (µs)", 40_000, False),
        ("time_millis", 40, False),
        ("Time in minutes", 0.04 / 60, False),
        ("Time (hrs)", 0.04 / 3600, False),
        ("time_ns", 40_000_000, False),
        ("time_seconds_of_hour", 0.04, False),
        ("time_millis_since_start", 40, True),
    ],
)
def test_unit_of_time_may_be_spelt_out(header, step, is_a_guess, tmp_path):
    rows = [(row * step, 2.5 * row, 0, 150) for row in range(200)]
    read = noyse.inspect(write_rows(tmp_path / "track.csv", (header, "x_m", "y_m", "z_m"), rows))
    assert read.step_s == pytest.approx(0.04)
    assert ("taken as the time in milliseconds" in messages(read.findings)) == is_a_guess

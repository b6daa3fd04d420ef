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

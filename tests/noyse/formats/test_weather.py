import pytest

import noyse
from harness.tables import write_rows
from noyse.formats.weather import read_weather
from tests.support import codes, messages, shared


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("../cases/files/kestrel.csv", (1.0, 62, None, 1.0, 110)),
        ("../cases/files/toa5.dat", (22, 62, 1013, 1.0, 110)),
        ("exports/campbell-toa5.dat", (26.29, 49.31, None, None, None)),
    ],
)
def test_weather_log(name, values):
    (first, *_), account = noyse.weather(shared(name))
    assert (
        first.temperature_c,
        first.humidity_percent,
        first.pressure_hpa,
        first.wind_mps,
        first.wind_from_deg,
    ) == pytest.approx(values)
    assert codes(account.findings, "warning") == {"zone"} | ({"columns"} if values[3] is None else set())


@pytest.mark.parametrize(
    ("name", "ground", "second_m"),
    [("../cases/files/sounding.csv", (420, 22, 60), 140), ("exports/wyoming-sounding.csv", (345, 22.2, 82), 265)],
)
def test_sounding_is_brought_down_to_the_ground(name, ground, second_m):
    (sounding,), account = noyse.soundings(shared(name))
    column = sounding.column
    assert (*column.height_m[:2], column.temperature_c[0], column.humidity_percent[0]) == (0, second_m, *ground[1:])
    assert f"{ground[0]} m" in messages(account.findings) and noyse.inspect(shared(name)).kind == "aloft"


def test_weather_log_with_one_mark_for_no_reading_is_read_and_one_in_kelvin_is_refused(tmp_path):
    def log(temperatures):
        rows = [(f"2026-06-21T09:{k:02d}:00Z", each, 60) for k, each in enumerate(temperatures)]
        return write_rows(tmp_path / "mast.csv", ("time", "temperature_c", "humidity_percent"), rows)

    readings, account = noyse.weather(log([15, 15, -999, 15]))
    assert len(readings) == 3 and "line 4 was left out, since a value is out of range" in account.findings[0].message
    with pytest.raises(noyse.InputError, match="line 2: a value is out of range"):
        noyse.weather(log([288, 288, 15, 288]))


def test_weather_in_other_units(tmp_path):
    header = ("Date", "Time", "Temp (°F)", "RH %", "Wind (kt)")
    (reading,) = read_weather(write_rows(tmp_path / "w.csv", header, [("21.06.2026", "09:00", 77, 70, 10)]))[0]
    assert (reading.utc, reading.temperature_c, reading.wind_mps) == pytest.approx((1782032400, 25, 5.1444), abs=1e-3)

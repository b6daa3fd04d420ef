from harness.tables import BANDS, write_rows
from noyse.formats.bands import read_band_table


def test_corrections_may_stand_before_their_bands(tmp_path):
    path = write_rows(tmp_path / "c.csv", ("dB", "Hz"), [(k / 10, hz) for k, hz in enumerate(BANDS)])
    assert read_band_table(path).corrections.tolist() == [[k / 10 for k in range(24)]]

"""One track for all the days of a campaign."""

from noyse.day.campaign_plans import find_days
from noyse.day.loaded_plan import load_day


def test_days_share_one_reading_of_a_track_until_the_file_or_their_antennas_differ(tmp_path):
    rows = "utc,x_m,y_m,z_m\n2026-06-21T09:00:00Z,0,0,150\n2026-06-21T09:00:01Z,60,0,150\n"
    (tmp_path / "track.csv").write_text(rows)
    (tmp_path / "test.toml").write_text('days = ["a", "b", "c"]')
    for name, more in (("a", ""), ("b", ""), ("c", "aircraft.antenna_m = [0, 0, 2]")):
        (tmp_path / name).mkdir()
        (tmp_path / name / "test.toml").write_text(f'track = "../track.csv"\n{more}')
    days = find_days([tmp_path])
    first, second, third = (load_day(day).track for day in days)
    assert first is second is not third
    (tmp_path / "track.csv").write_text(rows + "2026-06-21T09:00:02Z,120,0,150\n")
    assert len(load_day(days[0]).track.time_s) == 3

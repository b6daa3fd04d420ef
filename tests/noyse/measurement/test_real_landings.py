"""Six real landings, whose files state no time."""

import math

import numpy as np
import pytest

import noyse
from harness.tables import read_rows, write_rows
from noyse.simulation.rig import write_toml
from sync.timescales import iso
from tests.support import codes, refusal, run_json, shared

pytestmark = pytest.mark.slow

START = 1_500_000_000.0
LEVELS = ("epnl", "pnltm", "sel", "lamax")


@pytest.fixture
def published():
    return read_rows(shared("landings/landings.csv"))


def plan_for(published):
    files = [str(shared(f"landings/{row['file']}")) for row in published]
    return {
        "recordings": [{"station": "field", "files": files}],
        "microphones": [{"channel": "field.1", "position": [0, 0, 0], "above_ground_m": 0, "full_scale": 120}],
    }


def test_folder_with_no_plan_gives_the_levels_of_replay_and_no_alarm(published):
    background = shared("landings/background.flac")
    table = run_json("passes", shared("landings"), "--full-scale", 120, "--ambient", background)
    rows = {row["file"]: row for row in table["passes"]}
    assert list(rows) == ["jet-high.mp3", *(landing["file"] for landing in published)]
    for landing in published:
        row = rows[landing["file"]]
        options = noyse.ReplayOptions(ambient=background)
        (event,) = noyse.replay(shared(f"landings/{landing['file']}"), 120, options)[0].events
        assert [row[key] for key in LEVELS] == pytest.approx([getattr(event, key) for key in LEVELS], abs=0.001)
        assert (row["time_s"], row["duration_s"]) == (event.time_pnltm, event.time_end - event.time_start)
        assert row["time_s"] == pytest.approx(float(landing["loudest_s"]), abs=0.75)
        assert (row["valid"], row["utc"], codes(row["findings"], "warning")) == (True, None, set())
    assert not table["set_aside"] and not table["notices"]


def test_plan_gives_them_with_no_times_and_with_a_track_their_published_heights_and_speeds(published, tmp_path):
    plan = plan_for(published)
    fixes = []
    for number, landing in enumerate(published):
        height_m, speed_mps, loudest_s = (float(landing[key]) for key in ("height_m", "speed_mps", "loudest_s"))
        overhead_utc = START + 600 * number + loudest_s - height_m / 340
        for time_s in np.arange(-25, 15, 0.5):
            along_m = speed_mps * time_s
            x_m, z_m = along_m * math.cos(math.radians(3)), height_m - along_m * math.sin(math.radians(3))
            fixes.append((iso(overhead_utc + time_s), x_m, 0, z_m))
    write_rows(tmp_path / "track.csv", ("time", "x_m", "y_m", "z_m"), fixes)
    write_toml(tmp_path / "test.toml", plan | {"track": "track.csv"})
    assert "states no time" in refusal("certify", tmp_path)
    untimed = noyse.pass_table(tmp_path).typed
    assert [(row.valid, row.distance_m) for row in untimed.passes] == [(True, None)] * 6 and not untimed.notices
    assert untimed.causes[0].keys == ("recordings.starts",)

    starts = {landing["file"]: iso(START + 600 * number) for number, landing in enumerate(published)}
    plan["recordings"][0] |= {"starts": starts, "utc_offset": "Z", "clock_error_s": 0}
    write_toml(tmp_path / "test.toml", plan | {"track": "track.csv"})
    frame = noyse.passes(tmp_path)
    assert frame.height_m.tolist() == pytest.approx([float(row["height_m"]) for row in published], abs=0.01)
    assert frame.speed_mps.tolist() == pytest.approx([float(row["speed_mps"]) for row in published], abs=0.01)
    assert frame.climb_deg.tolist() == pytest.approx([-3] * 6, abs=0.01)
    assert frame.epnl.tolist() == [row.epnl for row in untimed.passes]
    assert frame.valid.all() and set(frame.warnings) == {""}


def test_flyovers_have_the_reference_levels_and_only_their_known_faults():
    rows = {
        (row.file, row.channel[-1]): row for row in noyse.pass_table(shared("flyovers"), full_scale=110).typed.passes
    }
    for name, epnl, errors in (
        ("jet-landing.ogg", 92.76, set()),
        ("light-propeller.mp3", 104.40, set()),
        ("jet-late-start.ogg", 95.77, {"incomplete"}),
    ):
        assert rows[name, "1"].epnl == pytest.approx(epnl, abs=0.1) and codes(rows[name, "1"].findings) == errors
    assert len(rows) == 6 and not any(
        {"intrusion", "two-events"} & codes(row.findings, "warning") for row in rows.values()
    )


def test_files_of_two_recorders_that_state_no_time_are_not_taken_as_made_together(tmp_path):
    recordings = [{"station": name, "files": [str(shared(f"landings/landing-{name}.flac"))]} for name in ("01", "02")]
    write_toml(tmp_path / "test.toml", {"recordings": recordings})
    rows = noyse.pass_table(tmp_path, full_scale=120).typed.passes
    assert [(row.run, row.channel) for row in rows] == [(1, "01.1"), (2, "02.1")]

"""Which method takes the background noise out of a run, and where that noise comes from."""

import numpy as np
import pytest

import noyse
from calibration.ambient import Ambient
from harness.flights import fly
from harness.tables import BANDS, write_rows
from noyse.reduction.run_data import NO_TRACK
from tests.days import Trial
from tests.runs import FULL_SCALE, JET, LIGHT, found, hump, microphone, reduced, signal, table
from tests.support import codes


def hiss(bands):
    """Return an ambient that masks so many of the highest bands at the peak."""
    return np.where(np.arange(24) >= 24 - bands, hump().max(axis=0) - 2, 0.0)


def heard(ambient, **changes):
    spectra = hump(90)
    levels = signal(spectra, ambient=ambient + 20 - FULL_SCALE)
    return reduced(microphone(levels=levels), **{"plan": JET} | changes)


@pytest.mark.parametrize(
    ("changes", "method"),
    [({}, "faa"), ({"weather": None}, "faa"), ({"track": NO_TRACK}, "noyse"), ({"ambient_method": "noyse"}, "noyse")],
)
def test_faas_method_is_used_with_a_track_and_five_high_bands_void_either(changes, method):
    assert heard(hiss(4), **changes).channels[0].ambient_method == method
    assert not codes(found(heard(hiss(4), **changes), "masking"))
    (error,) = found(heard(hiss(5), **changes), "masking")
    assert (error.severity, error.clause, error.measured) == ("error", "AC 36-4D 306(d)(2)", 5)


def test_sel_has_no_adjustment_and_no_limit_on_masking():
    run = heard(hiss(5), plan=LIGHT)
    assert run.channels[0].ambient_method is None and not found(run, "masking")


def test_table_with_an_ambient_gives_what_our_own_records_do():
    ambient = hiss(3) + 20
    theirs = reduced(microphone(levels=table(hump(90)), ambient=Ambient(ambient)), plan=JET)
    assert theirs.adjusted == pytest.approx(heard(hiss(3)).adjusted, abs=1e-4)
    assert theirs.adjusted != pytest.approx(reduced(microphone(levels=table(hump(90))), plan=JET).adjusted, abs=0.01)


@pytest.mark.parametrize(("length_s", "warnings"), [(29.5, 1), (30, 0), (None, 0)])
def test_ambient_of_under_30_s_is_a_warning(length_s, warnings):
    run = reduced(microphone(levels=signal(ambient=Ambient(np.full(24, -FULL_SCALE), length_s))), plan=JET)
    assert run.counts and [one.severity for one in found(run, "ambient-length")] == ["warning"] * warnings


@pytest.mark.slow
def test_run_file_takes_its_ambient_as_one_spectrum_or_as_a_history(tmp_path):
    ambient = np.r_[np.full(21, 10.0), np.full(3, 45.0)]
    write_rows(tmp_path / "mean.csv", BANDS, [ambient])
    write_rows(tmp_path / "down.csv", ("Hz", "dB"), list(zip(BANDS, ambient, strict=True)))
    write_rows(tmp_path / "history.csv", ("time_s", *BANDS), [(k / 2, *ambient) for k in range(40)])
    results = [noyse.adjust(fly(tmp_path, ambient=name)) for name in ("mean.csv", "down.csv", "history.csv")]
    assert results[0]["level"] == results[1]["level"] == pytest.approx(results[2]["level"])
    assert results[0]["level"] != noyse.adjust(fly(tmp_path))["level"]
    assert ["ambient-length" in codes(result["findings"], "warning") for result in results] == [False, False, True]


@pytest.mark.slow
def test_analysers_floor_masks_too(tmp_path):
    write_rows(tmp_path / "floor.csv", BANDS, [np.r_[np.zeros(19), np.full(5, 70.0)]])
    assert codes(noyse.adjust(fly(tmp_path, post_detection="floor.csv"))["findings"]) == {"masking"}
    write_rows(tmp_path / "floor.csv", BANDS, [np.full(24, -90.0)])
    with pytest.raises(noyse.InputError, match="re 20 µPa"):
        noyse.adjust(tmp_path / "run.toml")


@pytest.mark.slow
@pytest.mark.parametrize("key", ["ambient", "post_detection"])
def test_plan_gives_a_microphone_its_background_as_a_table(key, tmp_path):
    trial = Trial(tmp_path).record()
    assert trial.runs()[0].counts
    write_rows(tmp_path / "noise.csv", BANDS, [np.r_[np.zeros(19), np.full(5, 80.0)]])
    trial.plan["microphones"][0][key] = "noise.csv"
    (run,) = trial.runs()
    assert "masking" in codes(run.findings) and not run.counts

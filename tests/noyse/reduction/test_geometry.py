"""A track that does not fit the sound."""

import numpy as np
import pytest

from noyse.reduction.reduce import reduce_with_stages
from sync.track import Track
from tests.runs import JET, OVERHEAD_UTC, RECORDS_S, facts, found, hump, microphone, reduced, run_data, signal, track


def test_track_that_ends_inside_the_interval_voids_the_run():
    # What was sent at 2 s is heard at 2.53 s, and the interval's last four records come after that.
    (error,) = found(reduced(track=track(end_s=2)), "position")
    assert (error.cause, *facts(error)) == ("track-too-short", "error", "A36.2.3.2", 4, 0)


def test_track_that_covers_just_the_interval_is_enough():
    assert reduced(track=track(start_s=-4.5, end_s=4)).counts


@pytest.mark.parametrize(
    ("speed_mps", "height_m", "causes"),
    [(0.9, 150, ["hover"]), (0.9, 2, ["not-flying-past"]), (1.1, 150, []), (2, 1.7, ["not-flying-past"])],
)
def test_aircraft_must_fly_past(speed_mps, height_m, causes):
    time_s = np.arange(-20.0, 20)
    points = np.column_stack([speed_mps * time_s, 0 * time_s, height_m + 0 * time_s])
    errors = found(reduced(track=Track.of(OVERHEAD_UTC + time_s, points)), "position")
    assert [(error.cause, error.severity) for error in errors] == [(cause, "error") for cause in causes]


@pytest.mark.parametrize(("angle_deg", "limits"), [(29, [30]), (31, []), (149, []), (151, [150])])
def test_peak_that_left_the_aircraft_far_from_overhead_is_a_warning(angle_deg, limits):
    angle = np.radians(angle_deg)
    heard_s = -148.8 / np.tan(angle) / 54 + 148.8 / np.sin(angle) / 346.1
    warnings = found(reduced(microphone(levels=signal(peak_s=heard_s))), "position")
    expected = [("warning", "A36.2.3.2", pytest.approx(angle_deg, abs=0.01), limit) for limit in limits]
    assert list(map(facts, warnings)) == expected


def test_mean_path_is_fitted_to_the_interval_of_the_corrected_levels():
    # Taking out this ambient lowers the flanks by over 1 dB, and so shortens the interval.
    spectra = hump(fall_db_per_s=1.275)
    levels = signal(spectra, ambient=spectra.max(axis=0) - 14 - 120)
    _, (stages,) = reduce_with_stages(run_data(microphone(levels=levels), plan=JET))
    interval = stages.measured.interval
    assert interval != stages.corrected.raw.interval
    assert stages.geometry.line.time_s == pytest.approx(stages.geometry.emitted_s[interval][[0, -1]].mean(), abs=1e-4)


def test_track_must_also_cover_the_interval_of_pnlt_where_that_is_the_longer():
    # A tone at 125 Hz, which the A-weighting all but removes, holds PNLT up until 7 s after the peak.
    spectra = hump(60)
    spectra[(RECORDS_S >= 0) & (RECORDS_S <= 7), 4] = 60
    spectra[(RECORDS_S >= 0) & (RECORDS_S <= 7), 23] = 42
    event = reduced(microphone(spectra=spectra)).channels[0].measured
    assert event.time_end - OVERHEAD_UTC == 7.5
    assert reduced(microphone(spectra=spectra), track=track(end_s=6.5)).counts
    assert found(reduced(microphone(spectra=spectra), track=track(end_s=6)), "position")

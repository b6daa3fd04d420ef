import numpy as np
import pytest
from msgspec.structs import replace

from hardware_sim.card import Card
from hardware_sim.scenario import TimeSignal
from tests.cards import RATE
from tests.support import codes


def with_time_track(crew, kind, lost_at_s=None):
    site = replace(crew.scenario.sites[0], signal=TimeSignal(kind, noise=1e-3))
    site = replace(site, converter=replace(site.converter, clock_error_ppm=0))
    samples = np.column_stack([crew.samples, Card(crew.scenario, site).pulse(0, len(crew.samples))])
    crew.samples = np.delete(samples, slice(lost_at_s * RATE, lost_at_s * RATE + 320), 0) if lost_at_s else samples
    crew.write("T1.WAV")
    crew.recording["pulse_input"] = 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "error_s", "within_s", "counts"),
    [
        ("irig-am", None, None, True),
        ("pulse", 7.0, 0.3, True),
        ("irig-level", 9.25, 0.05, False),
        ("pulse", 7.0, 2, False),
    ],
)
def test_time_signal_on_a_spare_track_dates_the_card(crew, kind, error_s, within_s, counts):
    with_time_track(crew, kind)
    crew.recording |= {"clock_error_s": error_s, "clock_uncertainty_s": within_s}
    for result in (crew.certify(), crew.certify()):
        assert [each.counts for each in result.runs] == [counts] * 2
        assert counts or "clock" in codes(result.runs[0].findings)
        assert abs((result.runs[0].channels[0].measured.time_pnltm + 0.5) % 0.5 - 0.25) < 2e-4
        assert result.runs[0].utc - crew.scenario.start_utc == pytest.approx(crew.scenario.flights[0].at_s, abs=1.5)


@pytest.mark.slow
def test_time_signal_shows_ten_lost_milliseconds_on_a_card(crew):
    with_time_track(crew, "pulse", lost_at_s=51)
    assert ["gap" in codes(each.findings) for each in crew.certify().runs] == [True, False]

import numpy as np
import pytest

from hardware_sim.card import Card
from hardware_sim.scenario import Converter, Receiver, Scenario, Site, TimeSignal
from harness.clocks import errors
from sync.clock import SiteClock
from sync.fit import LineFit
from sync.host import HostClock
from sync.pulse import SlipWatch, TimeInput


@pytest.mark.slow
@pytest.mark.parametrize("ppm", [100, -100])
def test_pulse_keeps_an_hour_within_0_1_ms_and_an_outage_within_5_ms(ppm):
    time_s, error, claimed = errors(ppm, "pulse", 4260, outage_s=(3600, 600), host_step=(1000, 7)).T
    assert np.abs(error[time_s < 3600]).max() < 1e-4
    assert np.abs(error).max() < 5e-3
    assert np.all(np.abs(error) <= claimed)
    held = claimed[(time_s > 3601) & (time_s < 4200)]
    assert np.all(np.diff(held) > 0) and claimed[-1] < 1e-4


@pytest.mark.parametrize("source", ["host", "nmea"])
def test_lesser_sources_stay_within_what_they_claim(source):
    _, error, claimed = errors(100, source, 300).T
    assert np.all(np.abs(error) <= claimed) and claimed.max() < 0.05


def test_step_of_a_disciplined_host_does_not_move_the_records_and_is_owned_up_to():
    time_s, error, claimed = errors(0, "host", 150, host_step=(100, 3)).T
    assert np.abs(error).max() < 0.02
    assert claimed[time_s < 100].max() < 0.05 and claimed[time_s > 101].min() > 3


def test_fit_ignores_outliers_and_follows_a_real_step():
    fit = LineFit(1e-4)
    for x in range(200):
        fit.add(x, 5 + x * 1.0001 + (0.4 if x % 7 == 3 else 0))
    assert fit.at(300) == pytest.approx(305.03, abs=1e-6)
    for x in range(200, 220):
        fit.add(x, 6 + x * 1.0001)
    assert fit.at(220) == pytest.approx(226.022, abs=1e-6)


def test_sentences_kept_back_by_a_stall_do_not_move_the_time_but_a_leap_second_does():
    site = SiteClock()
    for second in range(90):
        site.observe_nmea(1000 + second, 0.1 + (90 if second >= 30 else second))
        assert site.nmea_offset(second) == pytest.approx(999.9)
    for second in range(90, 115):
        site.observe_nmea(999 + second, 0.1 + second)
    assert site.nmea_offset(115) == pytest.approx(998.9)


SIGNALS = {
    "inverted": TimeSignal(height=-0.4, width_s=0.15, noise=1e-3),
    "10 µs": TimeSignal(width_s=1e-5, noise=1e-3),
    "faint": TimeSignal(height=0.01, noise=3e-4),
    "faint, inverted and short": TimeSignal(height=-0.01, width_s=1e-5, noise=3e-5),
    "wide, through a small capacitor": TimeSignal(width_s=0.4, coupling_s=0.002, noise=1e-3),
    "IRIG-B": TimeSignal("irig-am", noise=0.01),
    "IRIG-B, inverted, with no year": TimeSignal("irig-am", -0.05, noise=0.002, with_year=False),
    "IRIG-B as levels": TimeSignal("irig-level", noise=0.01),
    "IRIG-B as inverted levels that sag": TimeSignal("irig-level", -0.1, coupling_s=0.005, noise=0.001),
}


@pytest.mark.parametrize("name", SIGNALS)
def test_time_signal_as_it_is_sent_is_followed_within_0_2_ms(name):
    troubles = []
    _, error, claimed = errors(80, "pulse", 30, signal=SIGNALS[name], troubles=troubles).T
    assert np.all(np.abs(error) <= claimed) and claimed.max() < 2e-4 and troubles == [None]


@pytest.mark.parametrize("rate", [28000, 44100, 96000])
@pytest.mark.parametrize("kind", ["pulse", "irig-am", "irig-level"])
def test_seconds_are_found_at_any_rate_and_phase(rate, kind):
    site = Site("a", (), Converter(rate), True, TimeSignal(kind, noise=1e-3))
    finder, signal = TimeInput(rate), Card(Scenario(start_utc=1_798_761_596.637), site).pulse(0, 8 * rate)
    marks = [mark for block in np.array_split(signal.astype(np.float32), 77) for mark in finder.push(block)]
    marks = [mark for mark in marks if bool(mark.code) == (kind != "pulse")]
    assert len(marks) >= 6 and all(abs((mark.sampled_s + 0.137) % 1 - 0.5) < 1e-4 for mark in marks)
    assert all(m.code.utc(0) == round(1_798_761_596.637 + m.sampled_s) for m in marks if m.code)  # Over the new year.


@pytest.mark.parametrize("host_s", [0.003, 40])
@pytest.mark.parametrize(("late_s", "stated_s"), [(0.9, 0.9), (1.3, 1.3), (0.9, None), (0.99, None)])
def test_late_sentences_never_put_the_pulse_out_in_silence(late_s, stated_s, host_s):
    troubles = []
    rows = errors(0, "pulse", 30, receiver=Receiver(late_s), latency_s=stated_s, host_s=host_s, troubles=troubles)
    assert np.all(np.abs(rows[:, 1]) <= rows[:, 2])
    if stated_s or host_s < 1:
        assert rows[:, 2].max() < 2e-4 and troubles == [None]
    else:
        assert "latency_s" in troubles[0]


def test_receiver_without_the_leap_seconds_does_not_override_a_right_host():
    troubles = []
    _, error, claimed = errors(0, "pulse", 30, receiver=Receiver(error_s=2), host_s=0.003, troubles=troubles).T
    assert np.abs(error).max() < 0.03 and claimed.min() > 2 and "leap seconds" in troubles[0]


def test_week_rollover_is_put_right():
    _, error, claimed = errors(0, "pulse", 30, receiver=Receiver(error_s=-1024 * 7 * 86400)).T
    assert np.all(np.abs(error) <= claimed) and claimed.max() < 2e-4


def test_receiver_with_no_date_follows_a_date_set_by_hand_and_claims_nothing_meanwhile():
    stale_s = 9 * 86400
    rows = errors(0, "pulse", 50, host_step=(25, stale_s), receiver=Receiver(dated=False), host_s=-stale_s)
    assert np.isnan(rows[rows[:, 0] < 25, 2]).all() and np.abs(rows[rows[:, 0] > 35, 1]).max() < 2e-4


@pytest.mark.parametrize("lost_s", [0, 0.0005, 0.01, 0.059])
def test_pulse_shows_a_few_lost_samples(lost_s):
    watch = SlipWatch()
    found = [watch.push(second * 1.0001 - lost_s * (second > 20)) for second in range(40) if second != 9]
    assert [each for each in found if each] == ([pytest.approx(20.002)] if lost_s else [])


TIMESYNCD = "Precision: 1us (-25)\nRoot distance: 1.204ms (max: 5s)\n       Offset: -812us\n        Delay: 14.5ms\n"
CHRONY = "A29FC87B,10.0.0.1,3,1782032400.1,-0.000300,0.0,0.0,-1.0,0.0,0.1,0.020,0.001,1024.0,Normal\n"


@pytest.mark.parametrize(
    ("answers", "at_poll_s"), [({"timedatectl": TIMESYNCD}, 0.009266), ({"chronyc": CHRONY}, 0.0113), ({}, 0)]
)
def test_host_between_polls_is_judged_by_its_daemon(answers, at_poll_s):
    now = [0]
    host = HostClock(lambda: now[0] % 2048 * 500e-6, lambda tool, *_: answers.get(tool, ""))
    bounds = [host.error_s(now[0]) for now[0] in range(5000)]
    assert bounds[0] == pytest.approx(at_poll_s) and max(bounds) < 0.045
    assert HostClock(lambda: None).error_s(0) is None


@pytest.mark.parametrize("step_s", [0.3, 0.7, -0.6, 2])
def test_host_that_steps_by_part_of_a_second_is_not_believed_beside_a_pulse_of_doubtful_name(step_s):
    _, error, claimed = errors(0, "pulse", 110, host_step=(20, step_s), receiver=Receiver(0.9), host_s=0.003).T
    assert np.all(np.abs(error) <= claimed)


def test_stray_edge_at_the_end_of_an_outage_is_no_slip():
    assert not any(map(SlipWatch().push, [*range(1, 20), 55.04, *range(56, 70)]))

"""Curves that are fitted to a test's own runs. Each run here is louder by a law that the test knows."""

import math

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats

from analysis.aircraft import Reference, Speed
from analysis.findings import RuleError
from analysis.flight import Entries
from noyse.certification.verdict import assess, results_of_test
from noyse.node.pilot_callouts import pilots_call, still_to_fly
from noyse.reduction.results import Results
from tests.runs import HELICOPTER, JET, SPEED_MPS, air, found, hump, mast, microphone, reduced, table, track
from tests.support import codes, messages

KNOT = 1852 / 3600
TIP_MPS = math.pi * 10 * 400 / 60
REFERENCE_MACH = (TIP_MPS + SPEED_MPS) / 346.13
SLOPES = {0: 30.0, 150: 15.0, -150: 45.0}
"""dB per Mach, by the microphone's place to the pilot's left."""


def helicopter(**keys):
    return replace(HELICOPTER, reference={"flyover": Reference(procedure="curve-from-runs", **keys)})


def jet(point, procedure, **keys):
    return replace(JET, reference=JET.reference | {point: replace(JET.reference[point], procedure=procedure, **keys)})


def judged(plan, runs, point="flyover"):
    results = results_of_test(plan, Results([run.numbered(number) for number, run in enumerate(runs, 1)]))
    verdict = assess(plan, results)
    return results.runs, verdict.points[point], verdict


def flyover(plan, off_kt=0.0, curve=False, oat_c=15.0, reverse=False, scatter_db=0.0, slopes=SLOPES):
    speed_mps = SPEED_MPS + off_kt * KNOT
    over_mach = (TIP_MPS + speed_mps) / (346.13 * math.sqrt((oat_c + 273.15) / 298.15)) - REFERENCE_MACH
    microphones = []
    for y_m in (0, 150, -150):
        top_db = 70 + slopes[-y_m if reverse else y_m] * over_mach + scatter_db
        microphones.append(microphone(str(y_m), y_m, spectra=hump(top_db)))
    flight = track(reverse=reverse, true_airspeed=speed_mps, airspeed=0.9 * speed_mps, oat=oat_c)
    return reduced(*microphones, plan=plan, track=flight, entries=Entries(700.0, curve=curve), curve=curve)


def flyovers(plan, scatters_db=(0,) * 12, **changes):
    offs_kt = (0,) * 6 + (-20, -20, -10, -10, 10, 10)
    return [
        flyover(plan, off_kt, bool(off_kt), reverse=bool(number % 2), scatter_db=scatter_db, **changes)
        for number, (off_kt, scatter_db) in enumerate(zip(offs_kt, scatters_db, strict=True))
    ]


def test_each_side_gets_its_own_curve_and_the_series_is_brought_to_the_reference():
    plan = helicopter()
    runs, point, verdict = judged(plan, flyovers(plan))
    assert [run.curve_only for run in runs] == [False] * 6 + [True] * 6 and all(run.counts for run in runs)
    assert (point.run_numbers, point.to_fly, point.flown) == ([1, 2, 3, 4, 5, 6], 0, 12)
    # PNLT grows a little faster than the bands do.
    growth = flyover(plan, scatter_db=0.5).adjusted - flyover(plan, scatter_db=-0.5).adjusted
    slopes = {curve.name: curve.coefficients[1] / growth for curve in point.curves}
    assert slopes == pytest.approx({"centre": 30, "left": 15, "right": 45}, rel=0.01)
    assert point.curves[0].reference == pytest.approx(REFERENCE_MACH)
    over_mach = REFERENCE_MACH * (math.sqrt(298.15 / 288.15) - 1)
    assert runs[0].channels[0].adjusted.terms["delta_3"] == pytest.approx(-30 * growth * over_mach, abs=0.01)
    assert point.mean == pytest.approx(flyover(plan, oat_c=25.0).adjusted, abs=0.02)
    assert not found(runs[0], "source-noise") and not found(verdict, "curve")


def test_interval_pools_the_series_with_the_curve_at_the_reference():
    plan = helicopter(curve_order=1)
    scatters_db = np.random.default_rng(1).normal(0, 0.5, 12)
    runs, point, _ = judged(plan, flyovers(plan, scatters_db, slopes=dict.fromkeys(SLOPES, 30.0)))
    centre = point.curves[0].points
    line = stats.linregress([one.setting - REFERENCE_MACH for one in centre], [one.level for one in centre])
    t = stats.t.ppf(0.95, [5, 10])
    z = np.array([stats.sem([run.adjusted for run in runs[:6]]), line.intercept_stderr])
    assert point.curves[0].confidence == pytest.approx(t[1] * z[1])
    assert point.confidence_of_runs == pytest.approx(t[0] * z[0])
    assert point.confidence == pytest.approx(z**2 @ t / np.linalg.norm(z), rel=0.01)


def test_run_is_void_off_the_reference_speed_unless_it_is_marked_and_steady():
    plan = helicopter()
    unmarked = flyover(plan, -20)
    assert codes(unmarked.findings) == {"airspeed"} and "mark it so" in messages(unmarked.findings)
    assert flyover(plan, -20, curve=True).verdict.startswith("Counts for the curve.")
    wandering = track(true_airspeed=lambda time_s: 44 + time_s)
    assert codes(reduced(plan=plan, track=wandering, entries=Entries(700.0, curve=True)).findings) == {"airspeed"}


def test_mark_takes_no_run_at_the_reference_out_of_its_series():
    plan = helicopter()
    runs = flyovers(plan)
    runs[0] = flyover(plan, 2, curve=True, scatter_db=1)
    assert judged(plan, runs)[1].runs == 6


def test_mark_does_nothing_and_says_so_if_the_plan_fits_no_curve():
    run = flyover(HELICOPTER, -20, curve=True)
    (notice,) = results_of_test(HELICOPTER, Results([run.numbered(1)])).notices
    assert not run.counts and 'procedure = "curve-from-runs"' in notice.message


def test_monitor_says_where_the_curve_still_needs_runs():
    plan = helicopter(curve_speeds=tuple(Speed(SPEED_MPS + off_kt * KNOT) for off_kt in (-20, -10, 10)))
    runs, point, verdict = judged(plan, flyovers(plan)[:9])
    assert still_to_fly(point, "aviation") == "for the curve, 1 at 95 kt true and 2 at 115 kt true"
    assert "lacks 3 of the runs" in messages(found(verdict, "curve"))
    # The cockpit shows nine tenths of the true airspeed.
    assert pilots_call(plan.rules, runs, verdict, "aviation").endswith("Next: flyover for the curve, at 85 kt.")


def test_series_alone_makes_no_curve_and_no_approval_excuses_that():
    plan = helicopter()
    runs, point, verdict = judged(plan, flyovers(plan)[:6])
    assert "once the curve has its runs" in runs[0].verdict and not point.curves[0].coefficients
    assert [wanted.runs for wanted in point.curve_runs_needed] == [2, 2, 2]
    assert [finding.severity for finding in found(verdict, "curve")] == ["error"]


@pytest.mark.parametrize(("off_kt", "is_fitted"), [(17, False), (21, True)])
def test_curve_is_extrapolated_only_if_it_covers_three_hundredths_of_mach(off_kt, is_fitted):
    plan = helicopter()
    runs = [*flyovers(plan)[:6], *(flyover(plan, off_kt, curve=True) for _ in range(2))]
    assert bool(judged(plan, runs)[1].curves[0].coefficients) == is_fitted


def test_delta_3_counts_towards_the_cap_once_it_is_known():
    plan = helicopter()
    runs = flyovers(plan, slopes=dict.fromkeys(SLOPES, 170.0))
    assert runs[0].counts
    settled, point, _ = judged(plan, runs)
    assert codes(settled[0].findings) == {"adjustment"} and len(point.curves[0].points) == 12


def at_setting(plan, setting, point="flyover", curve=True, flight=None, bend=0.0, scatter_db=0.0):
    top_db = 80 + 0.2 * (setting - 90) + bend * (setting - 90) ** 2 + scatter_db
    flight = replace(flight or track(), parameters=track(engine_setting=setting).parameters)
    entries = Entries(30_000.0, curve=curve)
    return reduced(microphone(spectra=hump(top_db)), plan=plan, point=point, track=flight, entries=entries, curve=curve)


def test_jets_series_is_moved_along_its_thrust_curve():
    plan = jet("flyover", "curve-from-runs")
    runs = [at_setting(plan, 86, curve=False) for _ in range(6)] + [at_setting(plan, each) for each in (80, 80, 95, 95)]
    _, point, _ = judged(plan, runs)
    assert point.runs == 6 and point.mean == pytest.approx(at_setting(JET, 90).adjusted, abs=0.02)


@pytest.mark.parametrize(("bend", "order"), [(0, 1), (0.01, 2)])
def test_certified_level_is_read_from_the_table_and_a_parabola_is_taken_only_for_a_sure_bend(bend, order):
    plan = jet("flyover", "npd")
    settings = np.repeat([78, 84, 88, 96], 2)
    runs = [at_setting(plan, each, bend=bend, scatter_db=(-1) ** k / 10) for k, each in enumerate(settings)]
    runs, point, _ = judged(plan, runs)
    table = point.npd
    assert (point.runs, point.degrees_of_freedom) == (8, 7 - order)
    assert {run.channels[0].adjusted.method for run in runs} == {"integrated"}
    assert point.mean == pytest.approx(at_setting(JET, 90).channels[0].adjusted.integrated.epnl, abs=0.03)
    row = table.engine_settings.index(90)
    column = table.distances_m.index(148.8)
    assert (table.epnl[row][column], table.confidence[row][column]) == (point.mean, point.confidence)
    assert np.all(np.diff(table.epnl, axis=1) < 0) and np.all(np.diff(table.anp["SEL"], axis=1) < 0)


def test_table_is_not_extrapolated_to_a_thrust_that_was_not_flown():
    plan = jet("flyover", "npd")
    _, point, verdict = judged(plan, [at_setting(plan, each) for each in (70, 70, 75, 75, 80, 80)])
    assert point.mean is None and "must reach the reference's 90" in messages(found(verdict, "curve"))
    assert still_to_fly(point, "metric").startswith("for the curve, ")


def test_one_mistyped_setting_makes_no_curve_and_is_named_on_one_that_stands():
    plan = jet("flyover", "npd")
    _, point, verdict = judged(plan, [at_setting(plan, each) for each in (70, 70, 75, 75, 79, 97)])
    assert point.mean is None and "only by one run, at 97" in messages(found(verdict, "curve"))
    _, point, verdict = judged(plan, [at_setting(plan, each) for each in (85, 85, 90, 90, 95, 59)])
    assert point.mean and not found(verdict, "curve") and "leans on Run 6" in messages(verdict.notes)


def test_jets_unmarked_runs_at_other_settings_make_the_curve_and_stay_in_the_series():
    plan = jet("flyover", "curve-from-runs")
    runs, point, _ = judged(plan, [at_setting(plan, each, curve=False) for each in (84, 84, 90, 90, 95, 95)])
    assert point.runs == 6 and point.mean == pytest.approx(at_setting(JET, 90).adjusted, abs=0.02)
    assert [bool(found(run, "curve")) for run in runs] == [True, True, False, False, True, True]


def test_table_has_no_level_where_a_noise_floor_would_be_taken_for_the_aircraft():
    plan = jet("flyover", "npd")
    spectra = hump(80.0)
    spectra[:, -2:] = 45.0
    runs = []
    for setting in (85, 85, 90, 90, 95, 95):
        flight = track(300, engine_setting=setting)
        runs.append(reduced(microphone(levels=table(spectra)), plan=far_off(plan), track=flight))
    _, point, verdict = judged(far_off(plan), runs)
    assert point.npd.left_out_at_m[0] == 60.96 and "no levels at 61" in messages(verdict.notes)
    assert point.npd.epnl[0][0] is None and point.npd.anp["EPNL"][0][0] is None and point.npd.epnl[0][-1]


def far_off(plan):
    return replace(plan, reference={"flyover": replace(plan.reference["flyover"], height_m=298.8)})


def test_anp_levels_of_one_low_band_follow_the_closed_form():
    plan = jet("flyover", "npd")
    time_s = np.arange(-24, 25) / 2 + 0.5
    # A source of 250 Hz alone, the same in every direction: where it was when each record's sound left it.
    mach = SPEED_MPS / 346.13
    along_m = SPEED_MPS * time_s
    distance_m = (np.sqrt(along_m**2 + (1 - mach**2) * 148.8**2) - mach * along_m) / (1 - mach**2)
    spectra = np.full((49, 24), -100.0)
    spectra[:, 7] = 140 - 20 * np.log10(distance_m) - 0.00144 * distance_m
    run = reduced(microphone(spectra=spectra), plan=plan, weather=mast(), aloft=air())
    anp = run.channels[0].adjusted.by_distance.anp
    lamax = 140 - 8.6 - 20 * math.log10(304.8) - 0.00131 * 304.8
    assert anp["LAmax"][3] == pytest.approx(lamax, abs=0.1)
    # Within 10 dB of the peak, 1/r² sums to 2·atan(3)·d/V. The air takes a little more from the ends.
    assert anp["SEL"][3] == pytest.approx(
        lamax + 10 * math.log10(2 * math.atan(3) * 304.8 / (160 * KNOT)) - 0.15, abs=0.15
    )


@pytest.mark.parametrize(
    ("flight", "curve", "errors"),
    [
        (track(120, climb_deg=-1), True, set()),
        (track(120, climb_deg=-1), False, {"flight-path"}),
        (track(149, climb_deg=-4), True, set()),
        (track(151, climb_deg=-3), True, {"flight-path"}),
    ],
)
def test_approach_for_a_curve_has_any_slope_and_a_window_of_height(flight, curve, errors):
    run = at_setting(jet("approach", "npd"), 70, "approach", curve, flight)
    assert {code for code in codes(run.findings) if code != "incomplete"} == errors


@pytest.mark.parametrize(
    ("plan", "point", "reference", "said"),
    [
        (HELICOPTER, "flyover", Reference(procedure="npd"), "no procedure 'npd'"),
        (HELICOPTER, "takeoff", Reference(procedure="curve-from-runs"), "no procedure"),
        (HELICOPTER, "flyover", Reference(procedure="curve-from-runs", curve_settings=(1.0,)), "curve_speeds"),
        (HELICOPTER, "flyover", Reference(curve_order=2), "fits none"),
        (JET, "flyover", Reference(procedure="npd"), "engine_setting"),
        (JET, "flyover", Reference(procedure="npd", source_curve=((1, 2), (3, 4))), "both"),
    ],
)
def test_plan_that_cannot_make_its_curve_is_refused(plan, point, reference, said):
    with pytest.raises(RuleError, match=said):
        replace(plan.rule_settings, references={point: reference}).rules()

"""Runs written out as plain data, with no audio and no files, so that a test takes milliseconds.

As they come, they are flown exactly at the reference: level at 150 m and 54 m/s, in air of 25 °C and 70 %. The
aircraft is over x = 0 at `OVERHEAD_UTC`. Every other time here is in seconds from that moment.
"""

import math

import numpy as np
from msgspec.structs import replace

from analysis.adjustment import Adjusted
from analysis.aircraft import Aircraft, Mass, Profile, Reference, Speed
from analysis.atmosphere import Column
from analysis.bands import a_level
from analysis.findings import Finding
from analysis.flight import Entries, centre_of
from analysis.reference import ReferencePath
from analysis.weather import Conditions
from calibration.ambient import Ambient
from calibration.history import History
from calibration.register import Equipment
from calibration.response import BandTable, Corrections
from calibration.sensitivity import Calibration, Calibrations
from daq.records import LA_MAX, LA_MEAN, LA_SLOW, MEAN, PEAK, SLOW, VALUES, Records
from noyse.config.plan import DETAILS, Approval, Plan
from noyse.reduction.mast import MastReadings
from noyse.reduction.reduce import reduce_run
from noyse.reduction.results import AsFlown, MicrophoneResult, RunLabel
from noyse.reduction.run_data import FlightData, MicrophoneData, RecordTimes, RunData, Signal
from noyse.reduction.verdict import make_run
from sync.track import Pass, Track

OVERHEAD_UTC = 1_800_000_000.0
"""08:00:00 UTC."""
SPEED_MPS = 54.0
FULL_SCALE = 120.0
PEAK_S = 0.5
"""When a microphone at x = 0 hears the peak."""
RECORDS_S = np.arange(-24, 25) / 2
"""The times of a hump's records, from its peak."""


def _plan(aircraft, **settings):
    kinds = ("microphone", "calibrator", "converter", "tracker", "weather")
    equipment = tuple(Equipment(kind, "Model", "1") for kind in kinds)
    return Plan(aircraft=aircraft, details=dict.fromkeys(DETAILS, "Given"), equipment=equipment, **settings)


_ROTORCRAFT = Aircraft(mass=Mass(700), rotor_diameter_m=10.0, rotor_rpm=400.0)
_SPEEDS = Profile(vh=Speed(60), vne=Speed(60), vy=Speed(SPEED_MPS), climb_deg=10.0)
_LEVEL = Reference(climb_deg=0.0, speed_mps=SPEED_MPS, engine_setting=90.0)
_MACH_CURVES = dict.fromkeys(("centre", "left", "right"), ((0.6, 90.0), (0.9, 90.0)))

LIGHT = _plan(
    replace(_ROTORCRAFT, category="light-helicopter"),
    profile=_SPEEDS,
    reference={"flyover": Reference(engine_setting=90.0)},
)
"""Appendix J. The limit is 82 dB."""
HELICOPTER = _plan(
    replace(_ROTORCRAFT, category="helicopter"),
    profile=_SPEEDS,
    reference={"flyover": Reference(mach_curves=_MACH_CURVES)},
)
"""Appendix H. The limits are 89 for take-off, 88 for flyover and 90 for approach."""
JET = _plan(
    Aircraft(mass=Mass(30_000)),
    reference={
        "lateral": _LEVEL,
        "flyover": replace(_LEVEL, height_m=148.8),
        "approach": replace(_LEVEL, climb_deg=None),
    },
)
"""Appendix B. The limits are 94 for lateral, 89 for flyover and 98 for approach."""
PROPELLER = _plan(
    Aircraft(category="propeller", mass=Mass(500), rotor_diameter_m=2.0, rotor_rpm=400.0),
    reference={"takeoff": replace(_LEVEL, height_m=150.0)},
)
"""Appendix G, whose microphone lies on the ground."""


def approving(plan, *codes):
    return replace(plan, approvals=tuple(Approval(code=code, reason="By letter") for code in codes))


def during(start_s, end_s, value, otherwise):
    """Return a quantity that has another value for a while."""
    return lambda time_s: np.where((time_s >= start_s) & (time_s <= end_s), value, otherwise)


def _at(quantity, time_s):
    return quantity(time_s) if callable(quantity) else np.full(len(time_s), float(quantity))


def track(height_m=150.0, y_m=0.0, climb_deg=0.0, reverse=False, start_s=-20, end_s=40, **changes):
    """Return a straight flight along x. A quantity is a number or a function of time, and None leaves it out."""
    time_s = np.arange(start_s, end_s + 0.1, 0.5)
    along_m = SPEED_MPS * time_s
    heights_m = _at(height_m, time_s) + along_m * math.tan(math.radians(climb_deg))
    points = np.column_stack([-along_m if reverse else along_m, _at(y_m, time_s), heights_m])
    sent = {"airspeed": SPEED_MPS, "true_airspeed": SPEED_MPS, "rotor_rpm": 400, "oat": 25, "engine_setting": 90}
    parameters = {name: _at(value, time_s) for name, value in (sent | changes).items() if value is not None}
    return Track.of(OVERHEAD_UTC + time_s, points, parameters)


def mast(temperature_c=25.0, humidity_percent=70.0, wind_mps=1.0, wind_from_deg=90.0, **fields):
    """Return a reading each second on a dry day. The x axis points east, so the wind is against the aircraft."""
    time_s = np.arange(-50.0, 51.0)
    quantities = (temperature_c, humidity_percent, 1013.25, wind_mps, wind_from_deg)
    table = np.column_stack([OVERHEAD_UTC + time_s, *(_at(quantity, time_s) for quantity in quantities)])
    fields = {"runway_heading_deg": 90.0, "planned_precipitation": False} | fields
    return MastReadings(table=table, start_utc=table[0, 0], end_utc=table[-1, 0], **fields)


def air(temperature_c=25.0, humidity_percent=70.0, top_m=1000.0):
    """Return air that is the same from 20 m up."""
    return Column(np.array([20.0, top_m]), np.full(2, temperature_c), np.full(2, humidity_percent))


def hump(top_db=70.0, fall_db_per_s=2.55):
    """Return spectra that fall 1 dB a band, and steadily to either side of the peak: just over 10 dB in 4 s."""
    return top_db - fall_db_per_s * np.abs(RECORDS_S)[:, None] - np.arange(24.0)


def calibration(full_scale=FULL_SCALE):
    return Calibration(full_scale, frequency_hz=1000.0, level_db=94.0, headroom_db=23.0, findings=())


def flat(correction_db=0.0):
    """Return one correction for every band and angle."""
    return BandTable(np.array([0.0, 180.0]), np.full((2, 24), correction_db))


def signal(spectra=None, peak_s=PEAK_S, flagged=None, **fields):
    """Return a faultless channel's records. `flagged` holds flags by their time from the peak."""
    spectra = (hump() if spectra is None else spectra) - FULL_SCALE
    count = len(spectra)
    values = np.zeros((count, VALUES), np.float32)
    values[:, MEAN] = spectra
    values[:, SLOW] = spectra
    values[:, [LA_MEAN, LA_SLOW, LA_MAX]] = a_level(spectra)[:, None]
    values[:, PEAK] = spectra[:, 0] + 20
    flags = np.zeros(count, np.uint8)
    for time_s, flag in (flagged or {}).items():
        flags[RECORDS_S.searchsorted(time_s)] = flag
    faultless = Signal(
        records=Records(0, values, flags),
        calibrations=Calibrations(calibration(), calibration()),
        times=RecordTimes(OVERHEAD_UTC + peak_s + RECORDS_S[:count], np.full(count, 1e-4), ("pulse",) * count),
        corrections=Corrections(flat(), flat(), flat()),
        ambient=Ambient(np.full(24, -50 - FULL_SCALE)),
        equipment=(),
    )
    if isinstance(fields.get("ambient"), np.ndarray):
        fields["ambient"] = Ambient(fields["ambient"])
    return replace(faultless, **fields)


def table(spectra=None):
    """Return the same levels as another analyser gives them."""
    spectra = hump() if spectra is None else spectra
    count = len(spectra)
    return History(OVERHEAD_UTC + PEAK_S + RECORDS_S[:count], np.full(count, 0.5), np.zeros(count, np.uint8), spectra)


def microphone(channel="centre", y_m=0.0, x_m=0.0, z_m=1.2, spectra=None, flagged=None, **fields):
    if "levels" not in fields:
        fields["levels"] = signal(spectra, PEAK_S + x_m / SPEED_MPS, flagged)
    return MicrophoneData(**{"channel": channel, "position": (x_m, y_m, z_m)} | fields)


def three_stations():
    """Return Appendix H's microphones. Those at the sides hear 10 dB down at 8 s, and the centre one at 4 s."""
    slower = hump(fall_db_per_s=1.275)
    return [microphone(), microphone("left", 150, spectra=slower), microphone("right", -150, spectra=slower)]


def run_data(*microphones, plan=LIGHT, **changes):
    """Return a run. A change is to the field of that name in its flight, or else its label, or else itself."""
    microphones = microphones or (microphone(),)
    of_flight = {name: changes.pop(name) for name in FlightData.__struct_fields__ if name in changes}
    of_label = {name: changes.pop(name) for name in RunLabel.__struct_fields__ if name in changes}
    if "track" not in of_flight:
        of_flight["track"] = track()
    mass_kg = plan.aircraft.mass and float(plan.aircraft.mass)
    flight = FlightData(rules=plan.rule_settings, weather=mast(), aloft=air(), entries=Entries(mass_kg))
    label = RunLabel(point="takeoff" if plan is PROPELLER else "flyover", mass_kg=mass_kg)
    run = RunData(
        flight=replace(flight, **of_flight),
        microphones=microphones,
        label=replace(label, **of_label),
        centre=centre_of(one.position for one in microphones),
    )
    return replace(run, **changes)


def reduced(*microphones, **changes):
    return reduce_run(run_data(*microphones, **changes))


def found(result, code):
    """Return the findings with one code, of a run, a microphone or a verdict."""
    return [finding for finding in result.findings if finding.code == code]


def facts(finding):
    """Return what a program may read of a finding, but for its code, cause and channel."""
    assert finding.message
    return finding.severity, finding.clause, finding.measured, finding.limit


def finding(code, severity="error", **fields):
    return Finding(**{"code": code, "severity": severity, "clause": "A36", "message": f"About {code}."} | fields)


# Results, for the tests of what comes after the reduction.

AS_FLOWN = AsFlown(
    reference=ReferencePath(148.8, 0.0, SPEED_MPS),
    reference_engine_setting=90.0,
    height_m=150.0,
    airspeed_to_fly_mps=SPEED_MPS,
    indicated_airspeed_mps=SPEED_MPS,
    true_airspeed_mps=SPEED_MPS,
    aircraft_temperature_c=25.0,
    rotor_rpm=400.0,
    engine_setting=90.0,
    mass_kg=700.0,
    true_per_indicated=1.0,
)


def heard(level=80.0, channel="centre", y_m=0.0, x_m=0.0, headwind_mps=1.0, **fields):
    """Return the result of a microphone whose level needed no adjustment."""
    result = MicrophoneResult(
        channel=channel,
        position=(x_m, y_m, 1.2),
        flown=AS_FLOWN,
        level=level,
        adjusted=Adjusted(level, "simplified", {}),
        overhead=Pass(
            OVERHEAD_UTC, 148.8, -y_m, SPEED_MPS, climb_deg=0.0, course_deg=180.0 * ((headwind_mps or 0) < 0)
        ),
        weather=Conditions(pressure_hpa=1013.25, wind_mps=1.0, wind_max_mps=1.0, headwind_mps=headwind_mps),
    )
    return replace(result, **fields)


def run_of(*channels, number=1, point="flyover", **label):
    label = RunLabel(number=number, name=f"Run {number}", point=point, **{"mass_kg": 700.0} | label)
    return make_run(label, list(channels or [heard()]))


def series(levels=(80.0,) * 6, point="flyover", first=1):
    """Return runs that are in turn into the wind and with it. At the lateral point they are heard on both sides."""
    runs = []
    for number, level in enumerate(levels, first):
        channels = [heard(level, headwind_mps=1.0 if number % 2 else -1.0)]
        if point == "lateral":
            channels = [heard(level, name, y_m) for name, y_m in (("left", 450), ("right", -450))]
            channels = [replace(one, overhead=replace(one.overhead, height_m=298.8)) for one in channels]
        runs.append(run_of(*channels, number=number, point=point))
    return runs

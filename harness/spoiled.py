"""Seeded random runs, clean or spoiled, with the truth of each."""

import functools
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator
from scipy.signal import resample_poly

from analysis.aircraft import Aircraft, Category
from analysis.appendices import RuleSettings
from analysis.bands import Floats
from calibration.sensitivity import Calibrations
from daq.analyser import analyse
from daq.flags import Rails
from daq.records import LA_SLOW, Records
from hardware_sim import spoilers
from hardware_sim.card import Card
from hardware_sim.scenario import Air, AircraftKind, Flight, Scenario
from harness.once import once
from noyse.recordings.flyovers import flyovers
from noyse.reduction.reduce import reduce_run
from noyse.reduction.results import MicrophoneResult
from noyse.reduction.run_data import FlightData, Signal

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
RATE_HZ, FULL_SCALE = 48_000, 120.0
RECORDED = ("birds", "crickets", "voices", "wind", "city", "rain")
CAUSES = (*RECORDED, *spoilers.SOUNDS, *spoilers.DAMAGE, "zeros")
REAL: dict[Category, str] = {"jet": "jet-landing.ogg", "propeller": "light-propeller.mp3"}
_FLOWN: dict[Category, tuple[AircraftKind, tuple[float, float], tuple[float, float]]] = {
    "jet": ("jet", (110, 450), (65, 95)),
    "helicopter": ("helicopter", (110, 180), (30, 65)),
    "light-helicopter": ("helicopter", (135, 165), (35, 55)),
    "propeller": ("propeller", (120, 350), (35, 55)),
    "propeller-f": ("propeller", (290, 320), (50, 80)),
}
"""The source, and the ranges of height and speed."""
CATEGORIES = tuple(_FLOWN)


@functools.cache
@once
def recording(name: str) -> Floats:
    samples, rate_hz = soundfile.read(DATA / name, always_2d=True)
    return resample_poly(samples[:, 0], RATE_HZ, rate_hz)


def simulated(category: Category, rng: Generator) -> Floats:
    """Return a minute with one pass in it, in random air over random ground."""
    kind, heights_m, speeds_mps = _FLOWN[category]
    through = (0.0, rng.choice([0.0, 0.0, 150.0]) if "helicopter" in category else 0.0, rng.uniform(*heights_m))
    flight = Flight(38.0, through, rng.uniform(*speeds_mps), rng.uniform(-3, 6), gain_db=rng.uniform(0, 8), reach_s=22)
    air = Air(rng.uniform(12, 30), rng.uniform(50, 90), ground_reflection=rng.uniform(0.3, 0.9))
    scenario = Scenario(seed=int(rng.integers(2**31)), duration_s=64, aircraft=kind, flights=(flight,), air=air)
    return Card(scenario, scenario.sites[0]).samples()[:, 0].astype(float)


def records_of(samples: Floats) -> Records:
    return analyse(samples[:, None].astype(np.float32), RATE_HZ, Rails(True)).channel(0)


def spoil(clean: Floats, cause: str, rng: Generator, half: int) -> Floats:
    """Spoil a pass near its peak. A recorded sound comes from one `half` of its file, and may last throughout."""
    level_db = records_of(clean).levels(LA_SLOW)
    peak_s, spoiled = level_db.argmax() / 2, clean.copy()

    def near_peak(least_s: float, most_s: float) -> slice:
        length_s, middle_s = rng.uniform(least_s, most_s), peak_s + rng.uniform(-2.5, 2.5)
        return slice(max(int((middle_s - length_s / 2) * RATE_HZ), 0), int((middle_s + length_s / 2) * RATE_HZ))

    if cause in ("soft-clip", "turned-down", "limiter"):
        return spoilers.DAMAGE[cause](clean, RATE_HZ, rng, rng.uniform(4, 20))
    if cause in ("zeros", "dropouts", "repeat"):
        part = near_peak(1, 8) if cause == "dropouts" else near_peak(0.2, 3)
        size = {"zeros": 1.0, "dropouts": rng.uniform(0.05, 0.4), "repeat": rng.uniform(0.005, 0.1)}[cause]
        spoiled[part] = spoilers.DAMAGE.get(cause, spoilers.dropouts)(clean[part], RATE_HZ, rng, size)
        return spoiled
    part = slice(None) if cause in RECORDED and rng.random() < 0.6 else near_peak(3, 10)
    frames = len(clean[part])
    if cause in RECORDED:
        source = np.array_split(recording(f"intruders/{cause}.ogg"), 2)[half]
        sound = np.resize(np.roll(source, rng.integers(len(source))), frames)
        sound *= np.clip(np.minimum(np.arange(frames), np.arange(frames)[::-1]) / (0.3 * RATE_HZ), 0, 1)
    else:
        sound = spoilers.SOUNDS[cause](frames, RATE_HZ, rng)
    gain_db = level_db.max() - records_of(sound).levels(LA_SLOW).max() + rng.uniform(-18, 0)
    spoiled[part] += sound * 10 ** (gain_db / 20)
    return spoiled


def judged(records: Records, category: Category) -> MicrophoneResult | None:
    """Return the loudest event, as `replay` reduces it: one microphone and no track."""
    signal = Signal(records=records, calibrations=Calibrations(stated=FULL_SCALE))
    runs, _ = flyovers("", signal, FlightData(rules=RuleSettings(aircraft=Aircraft(category=category))))
    heard = [reduce_run(run).channels[0] for run in runs]
    return max(heard, key=lambda microphone: microphone.level or 0, default=None)


def trial(seed: int, half: int) -> tuple[Category, str, Records, Records]:
    """Return a run's category and cause, its clean records, and those that were heard. One in six is a real pass."""
    rng = np.random.default_rng(seed)
    category = CATEGORIES[seed % len(CATEGORIES)]
    real = category in REAL and rng.random() < 0.4
    clean = 0.1 * recording(f"flyovers/{REAL[category]}") if real else simulated(category, rng)
    clean = clean[rng.integers(RATE_HZ // 4) :]
    cause = str(rng.choice(CAUSES)) if rng.random() < 0.5 else ""
    truth = records_of(clean)
    return category, cause, truth, records_of(spoil(clean, cause, rng, half)) if cause else truth

"""Simulated flights as another analyser's tables would hold them."""

import numpy as np

import noyse
from hardware_sim.aircraft import position
from hardware_sim.card import Card
from hardware_sim.scenario import Air, Converter, Flight, Scenario, Site
from harness.once import once
from harness.tables import BANDS, write_rows
from noyse.simulation.rig import write_toml

REFERENCE = {"height_m": 300.0, "climb_deg": 0.0, "speed_mps": 80.0}
OFF_REFERENCE = {
    "30 % high": {"height_m": 390},
    "30 % low": {"height_m": 210},
    "10 % fast": {"speed_mps": 88},
    "10 % slow": {"speed_mps": 72},
    "100 m off track": {"lateral_m": 100},
    "cold: 5 °C, 80 %": {"air": (5, 80)},
    "dry: 30 °C, 30 %": {"air": (30, 30)},
}


@once
def _spectra(scenario):
    (heard,) = noyse.analyse(Card(scenario, scenario.sites[0], ideal=True).samples(), 32000, 120)
    return np.column_stack([heard.time_s, heard.slow])


def fly(folder, seed=1, height_m=300, speed_mps=80, lateral_m=0, air=(25, 70), **run):
    """Write one flight's spectra, track and run file, and return the last. `run` goes into that file."""
    flight = Flight(25, (0, lateral_m, height_m + 1.2), speed_mps)
    site = Site(converter=Converter(32000))
    scenario = Scenario(seed=seed, duration_s=48, flights=(flight,), sites=(site,), air=Air(*air))
    folder.mkdir(parents=True, exist_ok=True)
    write_rows(folder / "spectra.csv", ("time_s", *BANDS), _spectra(scenario))
    track = [(time_s, *position(flight, time_s)) for time_s in np.arange(-10, 50, 0.5)]
    write_rows(folder / "track.csv", ("time_s", "x_m", "y_m", "z_m"), track)
    document = {"point": "flyover", "spectra": "spectra.csv", "track": "track.csv", "microphone": [0, 0, 1.2]}
    weather = {"temperature_c": air[0], "humidity_percent": air[1]}
    write_toml(folder / "run.toml", document | {"weather": weather, "reference": REFERENCE} | run)
    return folder / "run.toml"


def mean_epnls(folder, seeds, **flown):
    """Return the mean measured, simplified and integrated EPNL."""
    results = [noyse.adjust(fly(folder, seed, **flown)) for seed in seeds]
    return np.mean([[each[key]["epnl"] for key in ("measured", "simplified", "integrated")] for each in results], 0)

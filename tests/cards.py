"""A simulated day on a recorder's card. The files are written by plain code, from EBU Tech 3285."""

import datetime
import itertools
import shutil
import struct
import tomllib

import numpy as np
from msgspec.structs import replace

import noyse
from hardware_sim import recorder
from hardware_sim.card import Card
from noyse.simulation.demo import demo_plan, demo_scenario
from noyse.simulation.rig import write_toml

RATE, AHEAD_S = 32000, 7200 + 7.25


def bwf(path, samples, clock_s, reference=True, description="", stamp_s=None, rate=RATE):
    moment = datetime.datetime.fromtimestamp(int(clock_s if stamp_s is None else stamp_s), datetime.UTC)
    since_midnight = round(clock_s % 86400 * rate) * reference
    bext = struct.pack("<256s64x18sQ256x", description.encode(), f"{moment:%Y-%m-%d%H:%M:%S}".encode(), since_midnight)
    channels, data = np.atleast_2d(samples.T).shape[0], np.rint(samples * 2.0**31).astype("<i4").tobytes()
    chunks = {
        b"bext": bext,
        b"fmt ": struct.pack("<HHIIHH", 1, channels, rate, rate * 4 * channels, 4 * channels, 32),
        b"data": data,
    }
    body = b"WAVE" + b"".join(name + struct.pack("<I", len(own)) + own for name, own in chunks.items())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    return path


def fly_twice(folder):
    """Two flyovers of two microphones on one recorder, overhead at 51 and 98 s."""
    plan = demo_plan(folder)
    plan["microphones"] = [
        each | {"channel": f"rec.{name}"} for each, name in zip(plan["microphones"], "ab", strict=False)
    ]
    scenario = demo_scenario(folder, plan, 2, 3, RATE)
    site = replace(scenario.sites[0], pulse=False, converter=replace(scenario.sites[0].converter, clock_error_ppm=0))
    ideal = Card(scenario, site, ideal=True).samples()
    truth = [
        noyse.analyse(ideal[:, k], RATE, each.full_scale, helicopter=True)[0] for k, each in enumerate(site.microphones)
    ]
    (folder / "track.gpx").write_text(recorder.gpx(scenario))
    (folder / "weather.csv").write_text(recorder.weather_log(scenario))
    plan["runway"] |= {"latitude": 47, "longitude": 8, "height_msl_m": 400}
    plan["weather"]["readings"], plan["track"] = "weather.csv", "track.gpx"
    clock = {"utc_offset": "+02:00", "clock_error_s": 7.25, "clock_uncertainty_s": 0.05}
    plan["recordings"] = [{"station": "rec", "files": ["card/*.WAV"], "channels": ["a", "b"]} | clock]
    write_toml(folder / "test.toml", plan)
    return scenario, Card(scenario, site).samples(), truth


class Crew:
    def __init__(self, folder, flown):
        source, self.scenario, self.samples, self.truth = flown
        self.folder = shutil.copytree(source, folder / "test")
        self.plan = tomllib.loads((source / "test.toml").read_text("utf-8"))
        self.recording, self.clock_s = self.plan["recordings"][0], self.scenario.start_utc + AHEAD_S

    def write(self, name, start_s=0, end_s=1e6, column=slice(None), **options):
        samples = self.samples[round(start_s * RATE) : round(end_s * RATE), column]
        return bwf(self.folder / "card" / name, samples, self.clock_s + start_s, **options)

    def mono(self, *edges_s):
        for number, span in enumerate(itertools.pairwise(edges_s)):
            for column in (0, 1):
                self.write(f"Z{9 - number}_{column + 1}.WAV", *span, column)
        return self

    def certify(self):
        write_toml(self.folder / "test.toml", self.plan)
        return noyse.certify(self.folder).typed

    def said(self, result, words):
        (message,) = [each.message for each in result.notices if words in each.message]
        return message

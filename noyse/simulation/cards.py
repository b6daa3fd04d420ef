"""A simulated day as a crew with field recorders would bring it home."""

import copy
from collections.abc import Callable, Sequence
from pathlib import Path

import msgspec

from analysis.aircraft import Point
from hardware_sim import recorder
from hardware_sim.card import Card
from hardware_sim.scenario import Scenario
from noyse.config.plan import Plan
from noyse.config.toml import load, read_document
from noyse.errors import InputError
from noyse.formats.text import write_csv
from noyse.simulation.rig import write_toml
from sync.timescales import iso, parse_offset

_ERROR_S = 7.25


def add_recordings(path: Path, scenario: Scenario) -> None:
    """Rewrite a copy of a live test's plan, with a recorder on local time for each station."""
    document = read_document(path, Plan)
    origin = dict(zip(("latitude", "longitude", "height_msl_m"), scenario.origin, strict=True))
    document |= {"track": "track.gpx", "run_log": "runs.csv", "feeds": []}
    document["runway"] = origin | {"heading_deg": scenario.heading_deg}
    document["weather"] = document.get("weather", {}) | {"readings": "weather.csv"}
    document["recordings"] = [
        {
            "station": site.name,
            "files": [f"cards/{site.name}/*.WAV"],
            "channels": [each.name for each in site.microphones],
            "utc_offset": "+02:00",
            "clock_error_s": _ERROR_S,
            "clock_error_end_s": round(_ERROR_S + site.converter.clock_error_ppm * 1e-6 * scenario.duration_s, 4),
            "clock_uncertainty_s": 0.02,
        }
        for site in scenario.sites
    ]
    write_toml(path, document)


def keep_files_inside(path: Path) -> None:
    """Rewrite a copy of a plan whose cards or logs lie outside its folder. Those are real, and are not simulated."""
    plan = load(path, Plan)
    original = read_document(path, Plan)
    document = copy.deepcopy(original)

    def outside(file: Path | None) -> bool:
        return file is not None and not file.resolve().is_relative_to(path.parent.resolve())

    if outside(plan.track):
        document["track"] = "track.gpx"
    if outside(plan.run_log):
        document["run_log"] = "runs.csv"
    if outside(plan.weather.readings):
        document["weather"]["readings"] = "weather.csv"
    for recorded, entry in zip(plan.recordings, document["recordings"], strict=True):
        if any(map(outside, recorded.files)):
            entry["files"] = [f"cards/{recorded.station}/*.WAV"]
    if document != original:
        write_toml(path, document)


def write_day(path: Path, scenario: Scenario, points: Sequence[Point], advance: Callable[[float], None]) -> None:
    """Write the cards, the track, the weather log and the run log that a plan names inside its own folder."""
    plan = load(path, Plan)
    if (runway := plan.runway) and runway.latitude is not None and runway.longitude is not None:
        height_m = (
            runway.height_msl_m
            if runway.height_msl_m is not None
            else (runway.height_ellipsoid_m or 0) - scenario.geoid_m
        )
        scenario = msgspec.structs.replace(scenario, origin=(runway.latitude, runway.longitude, height_m))
    for recorded in plan.recordings:
        site = next((s for s in scenario.sites if s.name == recorded.station), None)
        folder = recorded.files[0].parent
        if site is None or any(folder.glob("*.[wW][aA][vV]")):
            raise InputError(
                f"recordings: to be simulated, station {recorded.station} needs a microphone, and a folder of its "
                "own for its files. Correct the plan."
            )
        clock_s = scenario.start_utc + parse_offset(recorded.utc_offset or "Z") + (recorded.clock_error_s or 0.0)
        for seconds in recorder.write_card(Card(scenario, msgspec.structs.replace(site, pulse=False)), folder, clock_s):
            advance(seconds)
    for target, text in ((plan.track, recorder.gpx), (plan.weather.readings, recorder.weather_log)):
        if target:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(text(scenario), encoding="utf-8")
    if plan.run_log:
        rows = [
            (
                f"Run {number}",
                iso(scenario.start_utc + round(flight.at_s)),
                point,
                f"{plan.aircraft.mass_at(point) or ''}",
            )
            for number, (flight, point) in enumerate(zip(scenario.flights, points, strict=True), 1)
        ]
        write_csv(plan.run_log, ("run", "time", "point", "mass_kg"), rows)

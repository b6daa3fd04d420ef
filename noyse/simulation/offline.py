"""A simulated day written straight to files, as fast as it can be computed."""

import contextlib
import itertools
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.bands import record_time_s
from daq.recorder import Recorder
from daq.wav import Layout
from hardware_sim import adc, instruments
from hardware_sim.card import Card
from hardware_sim.draws import BATCH
from hardware_sim.scenario import AircraftKind, Cue, Flight, Scenario, Site
from noyse.day.loaded_plan import LoadedPlan
from noyse.day.recorded import raw_folder
from noyse.errors import InputError
from noyse.field.feeds import readings, stored
from noyse.store import messages
from noyse.store.journal import FILE_NAME, NODE, Entry, Journal
from noyse.store.messages import STATION_STOPPED, Action, Message, Record, Take, TakeEnd, pack
from noyse.store.takes import TakeAnalyser, write_manifest
from sync.feeds import FeedSettings
from sync.readings import Arrival

TRACKER = FeedSettings(name="tracker", kind="track", port="", columns=instruments.TRACKER_COLUMNS)
MAST = FeedSettings(name="mast", kind="weather", port="")
CALIBRATOR_DB = 94.0


def write_flyover(folder: Path, aircraft: AircraftKind, seed: int) -> list[str]:
    """Write one microphone's day as separate recordings: calibration, ambient, a flyover, calibration."""
    cues = tuple(Cue("calibrator", at_s, 13.0, size=CALIBRATOR_DB) for at_s in (2.0, 102.0))
    scenario = Scenario(seed=seed, duration_s=118, aircraft=aircraft, flights=(Flight(70.0),), cues=cues)
    card = Card(scenario, scenario.sites[0])
    parts = {"cal-before.wav": (0, 17), "ambient.wav": (18, 33), "flyover.wav": (33, 100), "cal-after.wav": (100, 117)}
    for name, (start_s, end_s) in parts.items():
        card.write(folder / name, start_s, end_s)
    return list(parts)


def write_sites(scenario: Scenario, folder: Path) -> list[str]:
    """Write each site's whole day as a WAV file, and what the instruments send."""
    outputs: dict[str, instruments.Instrument] = {
        "tracker.csv": "tracker",
        "aircraft.nmea": "aircraft-gps",
        "weather.nmea": "weather",
    }
    recordings = [f"{Path(site.name).name}.wav" for site in scenario.sites]
    for site, name in zip(scenario.sites, recordings, strict=True):
        Card(scenario, site).write(folder / name)
    for name, instrument in outputs.items():
        data = b"".join(data for _, data in instruments.output(scenario, instrument))
        if instrument == "tracker":
            data = ",".join(instruments.TRACKER_COLUMNS).encode() + b"\r\n" + data
        (folder / name).write_bytes(data)
    return [*recordings, *outputs]


def copy_plan(path: Path, files: list[Path], folder: Path) -> Path:
    """Copy a plan and its files into an empty folder. Return the copy."""
    for file in (path, *files):
        if not file.resolve().is_relative_to(path.parent.resolve()):
            raise InputError(
                f"{file}: it lies outside the plan's folder, so the plan cannot be copied. Move it beside the plan."
            )
        if not file.exists():
            raise InputError(f"{file}: there is no such file. Check the path in {path.name}.")
        target = folder / file.resolve().relative_to(path.parent.resolve())
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, target)
    return folder / path.name


def record_day(
    scenario: Scenario,
    loaded: LoadedPlan,
    audio: bool = False,
    progress: Callable[[float], None] = lambda seconds: None,
) -> None:
    """Write the journal that a node would have after the day, with perfect clocks, and the raw audio if asked."""
    streams = {}
    for site in scenario.sites:
        home = raw_folder(loaded.folder, site.name) if audio else None
        streams[site.name] = _site(scenario, site, home, progress)
    streams[NODE] = itertools.chain(_instruments(scenario), _masses(scenario, loaded), _ambient_marks(scenario))
    with contextlib.closing(Journal(loaded.folder / FILE_NAME)) as journal:
        journal.set("plan", loaded.path.name)
        for station, stream in streams.items():
            journal.store(
                Entry(station, "simulated", seq, message, messages.encode(message))
                for seq, message in enumerate(stream, 1)
            )


def _site(scenario: Scenario, site: Site, home: Path | None, progress: Callable[[float], None]) -> Iterator[Message]:
    site = msgspec.structs.replace(site, pulse=False)
    card = Card(scenario, site)
    converter = site.converter
    names = [microphone.name for microphone in site.microphones]
    layout = Layout(converter.rate_hz, card.channels, "int24" if converter.bits == 24 else "int16")
    take = Take(
        id="simulated",
        device=site.name,
        layout=layout,
        channels=names,
        inputs=list(range(len(names))),
        start_utc=scenario.start_utc,
    )
    analyser = TakeAnalyser(take)
    recorder = None
    count = 0
    yield take
    if home:
        yield stored(home, write_manifest(home / "audio" / take.id, take))
        recorder = Recorder(home / "audio" / take.id, layout, take.start_utc, 60)
    for codes in _blocks(card):
        data = adc.pack(converter, codes)
        if home and recorder:
            yield from (stored(home, path) for path in recorder.write(data))
        records = analyser.push(layout.decode(data))
        for row in range(len(records)):
            utc = scenario.start_utc + float(record_time_s(count)) * converter.rate_hz / card.rate_hz
            yield Record(take.id, count, utc, "pulse", 1e-4, *pack(records, row))
            count += 1
        progress(len(codes) / converter.rate_hz)
    if home and recorder:
        yield from (stored(home, path) for path in recorder.close())
    yield TakeEnd(take.id, count, STATION_STOPPED)


def _blocks(card: Card) -> Iterator[NDArray[np.int32]]:
    """A card's codes in blocks of a second or two, which are quicker to analyse than single chunks."""
    chunks = card.chunks()
    while batch := list(itertools.islice(chunks, BATCH)):
        yield np.concatenate(batch)


def _instruments(scenario: Scenario) -> list[Message]:
    """Each stage is run to its end before the next, which is far quicker than taking them in turn for each line."""
    found: list[Message] = []
    for settings, output in (
        (TRACKER, list(instruments.output(scenario, "tracker"))),
        (MAST, list(instruments.output(scenario, "weather"))),
    ):
        parser = settings.parser()
        for time_s, data in output:
            found += readings(settings, parser.push(data, Arrival(scenario.start_utc + time_s, time_s)), None, 0)
    return found


def _masses(scenario: Scenario, loaded: LoadedPlan) -> Iterator[Message]:
    """The engineer enters the certification mass for each run, and marks those for a curve."""
    aircraft = loaded.plan.aircraft
    for flight in scenario.flights:
        mass = aircraft.mass_at("approach" if flight.climb_deg < 0 else "flyover")
        utc = scenario.start_utc + flight.at_s + 1
        site = loaded.site(next(iter(flight.heard_at or loaded.microphones), ""))
        if flight.for_curve:
            yield Action("describe", utc + flight.reach_s, site, utc, curve=True, version=5)
        if mass:
            yield Action("describe", utc + flight.reach_s, site, utc, mass_kg=float(mass))


def _ambient_marks(scenario: Scenario) -> Iterator[Message]:
    for cue in scenario.cues:
        if cue.kind == "quiet":
            start_utc = scenario.start_utc + cue.at_s
            end_utc = start_utc + cue.duration_s
            yield Action("ambient", end_utc + 1, start_utc=start_utc, end_utc=end_utc)

"""Looking through a folder of cards and logs, and drafting a plan for what is there."""

import glob
import itertools
import json
import os
import re
from pathlib import Path

import msgspec

from daq.files import AudioFile, describe
from noyse.config.plan import details_to_fill_in
from noyse.errors import InputError
from noyse.formats.inspection import inspect
from noyse.formats.sniff import UnknownFormat
from noyse.recordings.cards import channel_names
from noyse.recordings.takes import Part, assemble, natural, split_takes
from noyse.store import journal
from noyse.store.output_kinds import EXPORT_MARKER
from sync.timescales import iso, zone_name

MAX_FILES = 20_000
_KEYS = {"spectra": "meter", "aloft": "aloft", "track": "track", "run-log": "run_log", "weather": "readings"}


class Draft(msgspec.Struct, frozen=True):
    """A plan's text, what its user must still fill in, and the files that it does not use."""

    text: str
    to_fill_in: list[str]
    unused: list[str]


def draft_plan(folder: Path, home: Path) -> Draft:
    """Return a plan, to be kept in `home`, for the files under `folder`."""
    if not folder.is_dir():
        raise InputError(f"{folder}: it is not a folder. Give the one that holds the cards and logs.")
    seen = (path for path in folder.rglob("*") if path.is_file() and _may_be_an_input(path, folder))
    paths = sorted(itertools.islice(seen, MAX_FILES + 1), key=natural)
    if len(paths) > MAX_FILES:
        raise InputError(f"{folder}: it holds more than the limit of {MAX_FILES} files. Give the folder of one test.")
    audio, found, unused = _sort(paths)
    if not audio and not found["meter"]:
        raise InputError(f"{folder}: it holds no audio and no log of spectra that can be read. Check the path.")

    def name(path: Path, tail: str = "") -> str:
        try:
            text = Path(os.path.relpath(path, home)).as_posix()
        except ValueError:  # On another drive.
            text = path.resolve().as_posix()
        return json.dumps((glob.escape(text) + "/" + tail).removeprefix("./") if tail else text, ensure_ascii=False)

    def key(kind: str, example: str, lack: str) -> str:
        unused.extend(
            f"{path}: the plan takes one such file, and has {found[kind][0].name}." for path in found[kind][1:]
        )
        todo.extend([] if found[kind] else [f"{kind}: {lack}; none was found."])
        return f"{kind} = {name(found[kind][0])}" if found[kind] else f'# {kind} = "{example}"'

    todo = list(_ALWAYS)
    head = _HEAD.format(
        details=details_to_fill_in(),
        track=key("track", "track.gpx", "the aircraft's track"),
        run_log=key("run_log", "runs.csv", "each run's time, point and mass"),
        readings=key("readings", "weather.csv", "the weather at the mast"),
        aloft=key("aloft", "aloft.csv", "temperature and humidity by height"),
    )
    stations: dict[str, str] = {}
    recorders = list(_recorders(folder, audio)) if audio else []
    for place, files in recorders:
        station, parts = _station(place, stations), assemble(files)
        deep = "**/" * any(file.path.parent != place for file in files)
        patterns = [
            name(place, f"{deep}*{suffix}")
            for suffix in sorted({file.path.suffix.lower(): file.path.suffix for file in files}.values())
        ]
        shared = sum(other == place for other, _ in recorders) > 1
        stations[station] = _recording(
            station, [name(file.path) for file in files] if shared else patterns, parts, todo
        )
    for place, logs in itertools.groupby(found["meter"], lambda path: path.parent):
        if any(place == other for other, _ in recorders):
            unused.extend(f"{path}: the audio beside it is used instead." for path in logs)
        else:
            station = _station(place, stations)
            stations[station] = _recording(station, list(map(name, logs)), [], todo)
    return Draft(head + "".join(stations.values()), todo, unused)


def _may_be_an_input(path: Path, folder: Path) -> bool:
    """Hidden files are not, and nor are a report's tables or the monitor's clips."""
    parts = path.relative_to(folder).parts
    is_exported = any((parent / EXPORT_MARKER).exists() for parent in path.parents[:2])
    is_a_clip = path.parent.name == "clips" and (path.parent.parent / journal.FILE_NAME).exists()
    return not (is_exported or is_a_clip or any(part.startswith(".") for part in parts))


def _sort(paths: list[Path]) -> tuple[list[AudioFile], dict[str, list[Path]], list[str]]:
    audio, unused = [], []
    found: dict[str, list[Path]] = {key: [] for key in _KEYS.values()}
    for path in (path for path in paths if path.suffix != ".toml" and ".sqlite" not in path.suffix):
        try:
            account = inspect(path)
            if account.kind == "audio":
                audio.append(describe(path))
            elif account.kind in _KEYS and (isinstance(account.start, str) or account.kind in ("aloft", "run-log")):
                found[_KEYS[account.kind]].append(path)
            else:
                unused.append(f"{path}: a table of {account.kind} with no dates.")
        except UnknownFormat:
            unused.append(f"{path}: it is no audio, track, weather log, run log or log of spectra.")
        except InputError as error:
            unused.append(str(error))
    return audio, found, unused


def _recorders(folder: Path, files: list[AudioFile]) -> list[tuple[Path, list[AudioFile]]]:
    """One recorder may keep a folder for each take, but cannot be in two folders at the same time."""
    homes: dict[Path, list[AudioFile]] = {}
    for file in files:
        inside = file.path.relative_to(folder).parts
        homes.setdefault(folder / inside[0] if len(inside) > 1 else folder, []).append(file)
    makes = {(file.bext.originator if file.bext else "", file.rate_hz) for file in files}
    if list(homes) == [folder]:
        return [
            (folder, [f for f in files if (f.bext.originator if f.bext else "", f.rate_hz) == make])
            for make in sorted(makes)
        ]
    starts = [[part for part in assemble(own) if part.start is not None] for own in homes.values()]
    spans = sorted(
        (own[0].start or 0, (own[-1].start or 0) + own[-1].lead.frames / own[-1].lead.rate_hz) for own in starts if own
    )
    if len(homes) > 1 and len(makes) == 1 and all(b[0] > a[1] - 1 for a, b in itertools.pairwise(spans)):
        return [(folder, files)]
    return [each for home, own in homes.items() for each in _recorders(home, own)]


def _station(place: Path, taken: dict[str, str]) -> str:
    base = re.sub(r"[^a-z0-9_-]+", "-", place.resolve().name.casefold()).strip("-_")[:28] or "card"
    return next(name for name in (base, *(f"{base}-{k}" for k in range(2, len(taken) + 3))) if name not in taken)


def _recording(station: str, files: list[str], parts: list[Part], todo: list[str]) -> str:
    names = list(channel_names((), max((part.names for part in parts), key=len, default=("",))).values())
    timed, zone_s = [part for part in parts if part.start is not None], parts[0].slate.zone_s if parts else None
    about = "A meter's log of spectra."
    if parts:
        about = f"{len(split_takes(timed)[0])} take(s) at {parts[0].lead.rate_hz} Hz"
        about += f", from {iso(timed[0].start or 0)[:19]} on its own clock." if timed else "; the files state no time."
    if len(timed) < len(parts):
        todo.append(
            f"{station}: the date and time in the name of each file that states none, like 20260621_093000.wav."
        )
    if parts and parts[0].slate.full_scale:
        about += f" The files state a full scale of {parts[0].slate.full_scale} dB."
    zone = (
        '# utc_offset = "+02:00"          # of its clock'
        if zone_s is None
        else f"# The files state {zone_name(zone_s)}."
    )
    todo.append(f"{station}: {'utc_offset, ' * (zone_s is None)}clock_error_s and clock_uncertainty_s.")
    todo.append(
        f"{', '.join(f'{station}.{each}' for each in names)}: the position, or the surveyed place, "
        "and the band corrections."
    )
    text = _RECORDING.format(
        about=about, station=station, files=", ".join(files), channels=json.dumps(names), zone=zone
    )
    return text + "".join(_MICROPHONE.format(channel=f"{station}.{each}") for each in names)


_ALWAYS = (
    "[aircraft] and [profile]: the category, the mass, and the performance at reference conditions.",
    "[runway]: its heading, and the place of the origin.",
    "[calibrator]: its level.",
    "[weather]: whether there was precipitation.",
    "[[equipment]] and [details]: what the report asks for.",
)
_HEAD = """\
# Drafted from a folder of cards and logs. Fill in what is commented out, then run `noyse certify` on this folder.
version = 1
name = "Noise test"
{track}
{run_log}

[aircraft]
category = "jet"                  # or helicopter, light-helicopter, tiltrotor, propeller, propeller-f
# mass = "78000 kg"               # maximum take-off mass

# [profile]                       # the applicant's performance at reference conditions
# approach_speed = "145 kt"

# [runway]                        # x runs along it, y to the left and z up, in metres
# heading_deg = 90.0
# latitude = 47.0                 # the origin
# longitude = 8.0
# height_msl_m = 400.0

# [calibrator]                    # its tones are found on the cards
# level_db = 94.0

[weather]
{readings}
{aloft}
# precipitation = false

[details]                         # text for the report
{details}
"""
_RECORDING = """
[[recordings]]                    # {about}
station = "{station}"
files = [{files}]
channels = {channels}
{zone}
# clock_error_s = 0.0             # its clock less the true time; without it, an estimate is offered
# clock_uncertainty_s = 0.05
"""
_MICROPHONE = """
[[microphones]]
channel = "{channel}"
# position = [0.0, 0.0, 1.2]      # or latitude, longitude and height_msl_m, of the diaphragm
"""

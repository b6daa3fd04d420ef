"""Looking through a folder of cards and logs, and drafting a plan for what is there."""

import glob
import itertools
import json
import os
import re
from pathlib import Path
from typing import NamedTuple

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
"""What the plan calls each kind of file."""
_LONGEST_STATION = 28
"""It leaves room in a name for a number."""
_STAMP_ROUNDING_S = 1


class Draft(msgspec.Struct, frozen=True):
    """A plan's text, what its user must still fill in, and the files that it does not use."""

    text: str
    to_fill_in: list[str]
    unused: list[str]


class _Recorder(NamedTuple):
    """The audio of one recorder, and the folder that holds all of it."""

    place: Path
    files: list[AudioFile]


def draft_plan(folder: Path, home: Path) -> Draft:
    """Return a plan, to be kept in `home`, for the files under `folder`."""
    audio, found, unused = _sort_by_kind(_possible_inputs(folder))
    if not audio and not found["meter"]:
        raise InputError(f"{folder}: it holds no audio and no log of spectra that can be read. Check the path.")
    drafter = _Drafter(home, unused)
    head = _HEAD.format(
        details=details_to_fill_in(),
        track=drafter.file_setting("track", found, "track.gpx", "the aircraft's track"),
        run_log=drafter.file_setting("run_log", found, "runs.csv", "each run's time, point and mass"),
        readings=drafter.file_setting("readings", found, "weather.csv", "the weather at the mast"),
        aloft=drafter.file_setting("aloft", found, "aloft.csv", "temperature and humidity by height"),
    )
    recorders = _recorders(folder, audio) if audio else []
    places = [recorder.place for recorder in recorders]
    for recorder in recorders:
        drafter.add_recorder(recorder, shares_folder=places.count(recorder.place) > 1)
    for place, logs in itertools.groupby(found["meter"], lambda path: path.parent):
        if place in places:
            drafter.unused.extend(f"{path}: the audio beside it is used instead." for path in logs)
        else:
            drafter.add_meter(place, list(logs))
    return Draft(head + "".join(drafter.stations.values()), drafter.to_fill_in, drafter.unused)


class _Drafter:
    """Writes the parts of a plan, and notes what each leaves to the user."""

    def __init__(self, home: Path, unused: list[str]) -> None:
        self._home = home
        self.unused = unused
        self.to_fill_in = list(_ALWAYS)
        self.stations: dict[str, str] = {}
        """The text of each station's tables."""

    def file_setting(self, key: str, found: dict[str, list[Path]], example: str, meaning: str) -> str:
        """Return the line for a setting that names one file; a comment if there is none."""
        if not found[key]:
            self.to_fill_in.append(f"{key}: {meaning}; none was found.")
            return f'# {key} = "{example}"'
        first, *others = found[key]
        self.unused.extend(f"{path}: the plan takes one such file, and has {first.name}." for path in others)
        return f"{key} = {_quoted(self._relative(first))}"

    def add_recorder(self, recorder: _Recorder, shares_folder: bool) -> None:
        station = self._new_station(recorder.place)
        parts = assemble(recorder.files)
        if any(part.start is None for part in parts):
            self.to_fill_in.append(
                f"{station}: the date and time in the name of each file that states none, like 20260621_093000.wav."
            )
        files = self._patterns(recorder)
        if shares_folder:  # A pattern would match the other recorder's files too.
            files = [self._relative(file.path) for file in recorder.files]
        tracks = max((part.names for part in parts), key=len)
        self._add_station(station, _describe_audio(parts), files, tracks, parts[0].metadata.zone_s)

    def add_meter(self, place: Path, logs: list[Path]) -> None:
        files = [self._relative(path) for path in logs]
        self._add_station(self._new_station(place), "A meter's log of spectra.", files, tracks=("",), zone_s=None)

    def _add_station(
        self, station: str, about: str, files: list[str], tracks: tuple[str, ...], zone_s: float | None
    ) -> None:
        if zone_s is None:
            zone = '# utc_offset = "+02:00"          # of its clock'
            self.to_fill_in.append(f"{station}: utc_offset, clock_error_s and clock_uncertainty_s.")
        else:
            zone = f"# The files state {zone_name(zone_s)}."
            self.to_fill_in.append(f"{station}: clock_error_s and clock_uncertainty_s.")
        names = list(channel_names((), tracks).values())
        channels = [f"{station}.{name}" for name in names]
        self.to_fill_in.append(f"{', '.join(channels)}: the position, or the surveyed place, and the band corrections.")
        text = _RECORDING.format(
            about=about,
            station=station,
            files=", ".join(map(_quoted, files)),
            channels=json.dumps(names),
            zone=zone,
        )
        self.stations[station] = text + "".join(_MICROPHONE.format(channel=channel) for channel in channels)

    def _new_station(self, place: Path) -> str:
        """Return a free name, after the folder."""
        base = re.sub(r"[^a-z0-9_-]+", "-", place.resolve().name.casefold())
        base = base.strip("-_")[:_LONGEST_STATION] or "card"
        name = base
        number = 1
        while name in self.stations:
            number += 1
            name = f"{base}-{number}"
        return name

    def _patterns(self, recorder: _Recorder) -> list[str]:
        """Return a pattern for each ending among a recorder's files. One serves for both letter cases."""
        folder = glob.escape(self._relative(recorder.place)) + "/"
        folder = folder.removeprefix("./")
        if any(file.path.parent != recorder.place for file in recorder.files):
            folder += "**/"
        suffixes = {file.path.suffix.lower(): file.path.suffix for file in recorder.files}
        return [f"{folder}*{suffix}" for suffix in sorted(suffixes.values())]

    def _relative(self, path: Path) -> str:
        try:
            return Path(os.path.relpath(path, self._home)).as_posix()
        except ValueError:  # On another drive.
            return path.resolve().as_posix()


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _describe_audio(parts: list[Part]) -> str:
    timed = [part for part in parts if part.start is not None]
    takes, _ = split_takes(timed)
    about = f"{len(takes)} take(s) at {parts[0].lead.rate_hz} Hz"
    if timed:
        about += f", from {iso(timed[0].start or 0)[:19]} on its own clock."
    else:
        about += "; the files state no time."
    if parts[0].metadata.full_scale:
        about += f" The files state a full scale of {parts[0].metadata.full_scale} dB."
    return about


def _possible_inputs(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder}: it is not a folder. Give the one that holds the cards and logs.")
    seen = (path for path in folder.rglob("*") if path.is_file() and _may_be_an_input(path, folder))
    paths = sorted(itertools.islice(seen, MAX_FILES + 1), key=natural)
    if len(paths) > MAX_FILES:
        raise InputError(f"{folder}: it holds more than the limit of {MAX_FILES} files. Give the folder of one test.")
    return paths


def _may_be_an_input(path: Path, folder: Path) -> bool:
    """Hidden files are not, and nor are a report's tables or the monitor's clips."""
    is_hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
    is_exported = any((parent / EXPORT_MARKER).exists() for parent in path.parents[:2])
    is_a_clip = path.parent.name == "clips" and (path.parent.parent / journal.FILE_NAME).exists()
    return not (is_hidden or is_exported or is_a_clip)


def _sort_by_kind(paths: list[Path]) -> tuple[list[AudioFile], dict[str, list[Path]], list[str]]:
    """Return the audio, the other files by their key in a plan, and why the rest cannot be used."""
    audio = []
    found: dict[str, list[Path]] = {key: [] for key in _KEYS.values()}
    unused = []
    for path in paths:
        if path.suffix == ".toml" or ".sqlite" in path.suffix:
            continue
        try:
            summary = inspect(path)
            is_dated = isinstance(summary.start, str)
            needs_no_date = summary.kind in ("aloft", "run-log")
            if summary.kind == "audio":
                audio.append(describe(path))
            elif summary.kind in _KEYS and (is_dated or needs_no_date):
                found[_KEYS[summary.kind]].append(path)
            else:
                unused.append(f"{path}: a table of {summary.kind} with no dates.")
        except UnknownFormat:
            unused.append(f"{path}: it is no audio, track, weather log, run log or log of spectra.")
        except InputError as error:
            unused.append(str(error))
    return audio, found, unused


def _recorders(folder: Path, files: list[AudioFile]) -> list[_Recorder]:
    """One recorder may keep a folder for each take, but cannot be in two folders at the same time."""
    by_folder: dict[Path, list[AudioFile]] = {}
    by_make: dict[tuple[str, int], list[AudioFile]] = {}
    for file in files:
        by_folder.setdefault(_subfolder(folder, file.path), []).append(file)
        originator = file.bext.originator if file.bext else ""
        by_make.setdefault((originator, file.rate_hz), []).append(file)
    if list(by_folder) == [folder]:
        return [_Recorder(folder, by_make[make]) for make in sorted(by_make)]
    if len(by_folder) > 1 and len(by_make) == 1 and _follow_each_other(list(by_folder.values())):
        return [_Recorder(folder, files)]
    recorders = []
    for subfolder, inside in by_folder.items():
        recorders += _recorders(subfolder, inside)
    return recorders


def _subfolder(folder: Path, path: Path) -> Path:
    """Return the folder, one level down at most, under which a file lies."""
    if path.parent == folder:
        return folder
    return folder / path.relative_to(folder).parts[0]


def _follow_each_other(groups: list[list[AudioFile]]) -> bool:
    """Return whether no two groups of files were recorded at the same time."""
    spans = []
    for files in groups:
        timed = [(part.start, part.lead) for part in assemble(files) if part.start is not None]
        if timed:
            start, _ = timed[0]
            last_start, last_file = timed[-1]
            spans.append((start, last_start + last_file.frames / last_file.rate_hz))
    spans.sort()
    return all(start > end - _STAMP_ROUNDING_S for (_, end), (start, _) in itertools.pairwise(spans))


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

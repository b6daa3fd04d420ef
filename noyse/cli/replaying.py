"""`noyse replay`."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
import typer

from noyse.cli import output
from noyse.cli.output import log
from noyse.errors import InputError, explained

if TYPE_CHECKING:
    from calibration.response import Corrections
    from calibration.sensitivity import Sensitivity
    from daq.files import Recording
    from daq.records import Records
    from noyse.recordings.audio import Settings
    from noyse.reduction.correct import Corrected


def _file(text: str, kind: str = "AUDIO") -> Any:
    return typer.Option(metavar=kind, help=text)


def replay(
    audio: Annotated[
        list[Path], typer.Argument(metavar="AUDIO… | DIR", help="Consecutive audio files, or a test's folder.")
    ],
    full_scale: Annotated[
        float | None, typer.Option(metavar="DB", help="The level in dB re 20 µPa of a sample value of 1.0.")
    ] = None,
    cal_before: Annotated[Path | None, _file("The calibrator's tone before the runs.")] = None,
    cal_after: Annotated[Path | None, _file("The calibrator's tone after the runs.")] = None,
    cal_level: Annotated[float | None, typer.Option(metavar="DB", help="The calibrator's level on the day.")] = None,
    ambient: Annotated[
        Path | None, _file("10 s or more of ambient noise; otherwise the quiet before each run.")
    ] = None,
    system: Annotated[Path | None, _file("Band corrections for the system.", "TABLE")] = None,
    pink_noise: Annotated[Path | None, _file("Pink noise through the system, in place of --system.")] = None,
    pink_certificate: Annotated[Path | None, _file("The noise generator's band levels.", "TABLE")] = None,
    free_field: Annotated[Path | None, _file("Band corrections for the microphone.", "TABLE")] = None,
    windscreen: Annotated[Path | None, _file("The windscreen's insertion loss.", "TABLE")] = None,
    channel: output.Channel = None,
    helicopter: output.Helicopter = False,
    pseudo_tones: output.PseudoTones = "",
    slow: output.Slow = None,
    limit_db: output.LimitDb = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="The time of the first sample; otherwise the BWF time.")
    ] = None,
    out: Annotated[Path | None, _file("Write each channel's table and a picture of each event here.", "DIR")] = None,
    speed: Annotated[
        float | None,
        typer.Option(min=0.01, max=1000, metavar="X", help="Play into a node as a station, at this speed."),
    ] = None,
    node: Annotated[str, typer.Option(metavar="ADDRESS", help="The node for --speed.")] = "tcp://127.0.0.1:5750",
    name: Annotated[str, typer.Option(help="The station's name for --speed.")] = "replay",
    keys: Annotated[Path | None, _file("The station's keys for --speed.", "DIR")] = None,
    json: output.Json = False,
) -> None:
    """Find and measure each flyover in audio, or compute a recorded test again from its raw files.

    Example: noyse replay flyover.wav --full-scale 120 --out out/
    """
    from noyse import api
    from noyse.recordings import audio as recordings
    from noyse.recordings import companions

    if len(audio) == 1 and (audio[0].is_dir() or audio[0].suffix == ".toml"):
        given = (
            full_scale,
            cal_before,
            cal_after,
            cal_level,
            ambient,
            system,
            pink_noise,
            free_field,
            windscreen,
            channel,
            slow,
            limit_db,
            start,
            speed,
        )
        if helicopter or pseudo_tones or any(option is not None for option in given):
            raise InputError(
                f"{audio[0]}: a recorded test takes its settings from its plan. "
                "Leave out all options but --out and --json."
            )
        _replay_test(audio[0], out, json)
        return
    recording = recordings.open_recording(audio)
    channels = recordings.pick_channels(recording, channel)
    if speed is not None:
        _play(recording, channels, {"name": name, "node": node, "keys": keys and str(keys.resolve())}, speed, out)
        return
    rule, equation = api.tone_rule(helicopter, output.bands_hz(pseudo_tones)), output.slow_equation(slow)
    started, findings = _start(recording, start), recordings.file_findings(recording)
    gains = _sensitivities(audio[0], channels, full_scale, cal_before, cal_after, cal_level, limit_db)
    corrections = _corrections(channels, system, pink_noise, pink_certificate, free_field, windscreen)
    quiet = companions.ambient_in(ambient, channels) if ambient else None
    with output.progress("Analysing", recording.frames) as advance:
        records = recordings.analyse_recording(recording, channels, limit_db, advance)
    for finding in findings:
        log.warning("%s", finding.message)

    results = []
    for k, number in enumerate(channels):
        settings = recordings.Settings(gains[k], rule, corrections[k], quiet and quiet[k], equation, limit_db, findings)  # type: ignore[arg-type]
        found = recordings.flyovers(records.channel(k), settings)
        if out:
            _write(out, str(number + 1), records.channel(k), settings, found, audio[0].name)
        results.append(
            {
                "name": str(number + 1),
                "full_scale": gains[k].full_scale,
                "events": [each.measured.event for each in found],
            }
        )
    if json:
        output.print_json({"channels": results, "start": started})
        return
    if started:
        print(f"Time 0 is {started['utc']}, from {started['source']}.")
    for result in results:
        for index, event in enumerate(result["events"], 1):  # type: ignore[arg-type]
            output.print_event(f"Channel {result['name']}, event {index}", event)
        if not result["events"]:
            print(f"Channel {result['name']}: no flyover. Nothing rises and falls by 10 dB as an aircraft does.")


def _start(recording: "Recording", text: str | None) -> dict[str, str] | None:
    from sync.timescales import iso, parse_time

    with explained("--start"):
        found = recording.start() if text is None else (parse_time(text), "--start")
    return {"utc": iso(found[0]), "source": found[1]} if found else None


def _sensitivities(
    audio: Path, channels: list[int], full_scale: float | None, before: Path | None, after: Path | None,
    level_db: float | None, limit_db: float | None,
) -> "list[Sensitivity]":  # fmt: skip
    from calibration.sensitivity import Calibration, Calibrator, sensitivity
    from noyse.api import check_level
    from noyse.recordings.companions import calibrations_in

    if full_scale is not None:
        if before or after or level_db is not None:
            raise InputError("--full-scale and the --cal options both set the sensitivity. Give one or the other.")
        return [sensitivity(None, None, check_level("--full-scale", full_scale))] * len(channels)
    if before is None or level_db is None:
        raise InputError(
            f"{audio}: there is no calibration. Give --full-scale DB, or --cal-before AUDIO with --cal-level DB."
        )
    calibrator = Calibrator(check_level("--cal-level", level_db))

    def read(path: Path | None) -> list[Calibration | None]:
        found: list[Any] = (
            calibrations_in(path, channels, calibrator, limit_db=limit_db) if path else [None] * len(channels)
        )
        for number, each in zip(channels, found, strict=True):
            if isinstance(each, str):
                raise InputError(f"{path}, channel {number + 1}: {each}.")
        return found

    return [sensitivity(*pair) for pair in zip(read(before), read(after), strict=True)]


def _corrections(
    channels: list[int],
    system: Path | None,
    pink: Path | None,
    certificate: Path | None,
    free_field: Path | None,
    windscreen: Path | None,
) -> "list[Corrections]":
    from calibration.response import Corrections
    from noyse.formats.bands import read_band_table
    from noyse.recordings.companions import pink_corrections

    if (pink is None) != (certificate is None) or (pink and system):
        raise InputError(
            "the system's correction comes from --system, or from --pink-noise with --pink-certificate. "
            "Give one of those."
        )
    own, *shared = (read_band_table(path) if path else None for path in (system, free_field, windscreen))
    systems = pink_corrections(pink, certificate, channels, 1000) if pink and certificate else [own] * len(channels)
    return [Corrections(each, *shared) for each in systems]


def _write(
    folder: Path, name: str, records: "Records", settings: "Settings", found: "list[Corrected]", source: str
) -> None:
    from noyse.formats.spectra import write_history
    from calibration.history import History

    write_history(
        folder / f"{name}.csv",
        History.from_records(records, settings.sensitivity.full_scale or 0.0, settings.slow),
        settings.rule,
    )
    # Pictures of events that an earlier replay found would pass for this one's.
    for old in folder.glob(f"{name}-event-[0-9]*"):
        if old.suffix in (".png", ".csv"):
            old.unlink()
    for index, each in enumerate(found, 1):
        from noyse.report import pictures

        pictures.save(
            pictures.event_figure(each.measured, f"{source}, channel {name}, event {index}"),
            folder / f"{name}-event-{index}.png",
        )
        if each.applied or each.rebuilt is not None:
            write_history(
                folder / f"{name}-event-{index}-corrected.csv", each.measured.history, settings.rule, each.rebuilt
            )


def _replay_test(place: Path, out: Path | None, json: bool) -> None:
    from noyse.day.judge import Judge
    from noyse.day.materials import find_plan, read_materials
    from noyse.day.recorded import Audit, open_day
    from noyse.report.exports import write_stages

    materials, audit = read_materials(find_plan(place)), Audit()
    with explained(), output.progress("Replaying", None) as advance, open_day(materials, audit, advance) as day:
        for run, group in zip(day.runs, day.groups, strict=True) if out else ():
            for working in Judge(day.evidence, group).workings():
                write_stages(Path(out or "") / f"run-{run.number:03d}", working, materials.plan.aircraft.tone_rule)
    log.info(
        "%d records and %d readings were computed again from raw files.",
        audit.records_from_audio,
        audit.readings_from_logs,
    )
    if audit.records_from_journal:
        log.warning(
            "%d records have no raw audio here, so the journal's were used. See `noyse fetch`.",
            audit.records_from_journal,
        )
    if audit.records_changed:
        log.warning(
            "%d records differ from the journal's, as their last bits may on another kind of processor.",
            audit.records_changed,
        )
    for path in audit.damaged_files:
        log.warning("%s fails its checksum and was not used. Copy it from the station again.", path)
    if json:
        output.print_json({"runs": day.runs})
    else:
        output.print_runs(day.runs)


def _play(
    recording: "Recording", channels: list[int], settings: dict[str, Any], speed: float, out: Path | None
) -> None:
    from noyse.config.station import Station
    from noyse.config.toml import convert
    from noyse.field.inbox import stop_on_signal
    from noyse.station.supervisor import run_station

    device = {
        "name": "recording", "channels": [str(k + 1) if k in channels else "" for k in range(recording.channels)],
        "rate_hz": recording.rate_hz, "format": "float32", "play_speed": speed,
        "play": [str(file.path.resolve()) for file in recording.files],
    }  # fmt: skip
    config = convert(msgspec.to_builtins(settings | {"devices": [device]}), Station, Path("replay --speed"))
    with tempfile.TemporaryDirectory(prefix="noyse-") as scratch:
        if backlog := run_station(config, out or Path(scratch), stop_on_signal()):
            raise InputError(
                f"{config.node}: {backlog} messages did not reach a node there. "
                "Start `noyse node` first, and check --node."
            )

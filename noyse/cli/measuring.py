"""`noyse epnl`, `verify`, `calibrate` and `track`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
import typer

from noyse.cli import output
from noyse.errors import InputError, explained

if TYPE_CHECKING:
    from calibration.checks import Check
    from calibration.hardware import Test

_SIGNAL_RATE_HZ = 384_000


def epnl(
    table: Annotated[Path, typer.Argument(help="CSV, text or .xlsx, with the 24 bands or a pnlt column.")],
    helicopter: output.Helicopter = False,
    pseudo_tones: output.PseudoTones = "",
    slow: output.Slow = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each record's PNL, tone correction and PNLT.")
    ] = None,
    json: output.Json = False,
) -> None:
    """Measure one run from a table of slow-weighted spectra or of PNLT.

    Example: noyse epnl run-07.csv --out run-07-pnlt.csv
    """
    from noyse.api import tone_rule
    from noyse.formats.spectra import read_history, write_history
    from noyse.reduction.measure import measure

    rule, equation, history = (
        tone_rule(helicopter, output.bands_hz(pseudo_tones)),
        output.slow_equation(slow),
        read_history(table),
    )
    if out and out.exists() and out.samefile(table):
        raise InputError(f"{out}: that is the input table, which would be lost. Give --out another name.")
    with explained(table):
        history = history.slowed(equation) if equation else history
    event = measure(history, rule).event
    if out:
        write_history(out, history, rule)
    if json:
        output.print_json(event)
    else:
        output.print_event(table.name, event)


def _recording(text: str) -> Any:
    return typer.Option(metavar="AUDIO", help=f"Judge the converter's {text} from its recording of the test signal.")


def verify(
    rate: Annotated[int, typer.Option(metavar="HZ", help="The sampling rate to test.")] = 48_000,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the filters in their mask.")] = None,
    bands: Annotated[bool, typer.Option("--bands", help="List every check, not only the table of margins.")] = False,
    write_signals: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the three test signals for a converter at --rate.")
    ] = None,
    response: Annotated[Path | None, _recording("frequency response")] = None,
    linearity: Annotated[Path | None, _recording("linearity")] = None,
    aliasing: Annotated[Path | None, _recording("anti-alias filter")] = None,
    channel: Annotated[int, typer.Option(metavar="N", help="The channel of those recordings.")] = 1,
    json: output.Json = False,
) -> None:
    """Test the analysis chain, and if given recordings the converter too, against the rule.

    Example: noyse verify --rate 51200 --plot filters.png
    """
    from calibration.selftest import self_test

    recordings: dict[Test, Path | None] = {"response": response, "linearity": linearity, "aliasing": aliasing}
    converter = [check for test, path in recordings.items() if path for check in _check_converter(test, path, channel)]
    with explained("--rate"):
        result = self_test(rate)
    for test in recordings if write_signals else ():
        _write_signal(Path(write_signals or "") / f"{test}.wav", test, rate)
    if plot:
        from noyse.report import pictures

        pictures.save(pictures.self_test_figure(result, rate), plot)
    checks = result.checks + converter
    passed = all(check.passed for check in checks)
    if json:
        output.print_json({"passed": passed, "rate_hz": rate, "checks": checks})
    else:
        _print_checks(checks, bands)
        good = sum(check.passed for check in checks)
        print(f"\n{'Passed' if passed else 'FAILED'}: {good} of {len(checks)} checks pass at {rate} Hz.")
    raise typer.Exit(0 if passed else 1)


def _check_converter(test: "Test", path: Path, channel: int) -> "list[Check]":
    import numpy as np

    from calibration.hardware import check_converter
    from noyse.recordings.audio import open_recording, pick_channels

    recording = open_recording([path])
    (column,) = pick_channels(recording, channel)
    if recording.frames > 300 * recording.rate_hz:
        raise InputError(f"{path}: longer than the limit of 5 minutes. Cut it to the test signal.")
    with explained():
        samples = np.nan_to_num(
            np.concatenate([block[:, column].copy() for block in recording.blocks()]), posinf=0, neginf=0
        )
    with explained(path):
        return check_converter(test, samples, recording.rate_hz)


def _write_signal(path: Path, test: "Test", rate_hz: int) -> None:
    import soundfile

    from calibration.hardware import synthesise
    from noyse.formats.text import replacing

    signal_hz = _SIGNAL_RATE_HZ if rate_hz > 88_200 else _SIGNAL_RATE_HZ // 2
    with replacing(path) as scratch:
        soundfile.write(scratch, synthesise(test, rate_hz, signal_hz), signal_hz, "PCM_24")


def _print_checks(checks: "list[Check]", every: bool) -> None:
    from analysis.bands import NOMINAL_HZ
    from calibration.checks import worst_of_each

    margins = {(check.name, check.band_hz): check.margin for check in checks}
    names = [name for name in dict.fromkeys(check.name for check in checks) if (name, 400) in margins]
    print("Margins in dB, band by band")
    short = [name.replace("filter ", "").replace("effective ", "") for name in names]
    output.print_table(
        ["Hz", *short], ([hz, *(output.number(margins.get((name, hz))) for name in names)] for hz in NOMINAL_HZ)
    )
    print()
    output.print_table(
        ("Check", "Clause", "Band" if every else "Worst band", "Measured", "Margin", "Result"),
        (
            (
                c.name,
                c.clause,
                c.band_hz or "-",
                f"{output.number(c.measured, 3)} {c.unit}",
                output.number(c.margin, 3),
                "pass" if c.passed else "FAIL",
            )
            for c in (checks if every else worst_of_each(checks))
        ),
    )


def calibrate(
    audio: Annotated[Path, typer.Argument(help="A recording with 10 s or more of the calibrator.")],
    level: Annotated[float, typer.Option(metavar="DB", help="The calibrator's stated level.")],
    channel: output.Channel = None,
    pistonphone: Annotated[
        bool, typer.Option("--pistonphone", help="Its level is in proportion to the air pressure.")
    ] = False,
    pressure: Annotated[float | None, typer.Option(min=400, max=1100, metavar="HPA", help="The air pressure.")] = None,
    temperature: Annotated[
        float | None, typer.Option(min=-50, max=60, metavar="°C", help="The air temperature.")
    ] = None,
    db_per_hpa: Annotated[float, typer.Option(min=-1, max=1, help="The maker's pressure coefficient.")] = 0.0,
    db_per_c: Annotated[float, typer.Option(min=-1, max=1, help="The maker's temperature coefficient.")] = 0.0,
    limit_db: output.LimitDb = None,
    json: output.Json = False,
) -> None:
    """Find a calibrator's tone, and give each channel's full scale.

    Example: noyse calibrate cal-before.wav --level 94
    """
    from calibration.sensitivity import Calibrator
    from noyse.api import check_level
    from noyse.recordings.audio import open_recording, pick_channels
    from noyse.recordings.companions import calibrations_in

    channels = pick_channels(open_recording([audio]), channel)
    calibrator = Calibrator(check_level("--level", level), None, pistonphone, db_per_hpa, db_per_c)
    found = dict(
        zip(channels, calibrations_in(audio, channels, calibrator, pressure, temperature, limit_db), strict=True)
    )
    if all(isinstance(each, str) for each in found.values()):
        number, cause = max(found.items(), key=lambda item: "refused" in str(item[1]))
        raise InputError(f"{audio}, channel {number + 1}: {cause}.")
    results: list[dict[str, Any]] = []
    for number, each in found.items():
        values = (
            {"full_scale": None, "frequency_hz": None, "refusal": each}
            if isinstance(each, str)
            else msgspec.structs.asdict(each)
        )
        results.append({"name": str(number + 1)} | values)
        if not json and isinstance(each, str):
            print(f"Channel {number + 1}: {each}.")
        elif not json and not isinstance(each, str):
            print(
                f"Channel {number + 1}: full scale {each.full_scale:.2f} dB, from {each.level_db:.2f} dB "
                f"at {each.frequency_hz:.1f} Hz; headroom {each.headroom_db:.1f} dB"
            )
            output.print_findings(each.findings)
    if json:
        output.print_json({"channels": results})


def track(
    log: Annotated[Path, typer.Argument(help="NMEA, GPX, a table, or a part of a raw serial log.")],
    date: Annotated[
        str | None,
        typer.Option(metavar="DAY", help="The UTC day on which it starts, if it does not say or has rolled over."),
    ] = None,
    json: output.Json = False,
) -> None:
    """List the fixes in a receiver's or tracker's log, and what was skipped.

    Example: noyse track aircraft.nmea --json
    """
    from noyse.formats.logs import read_log
    from sync.timescales import DAY_S, iso, parse_date

    with explained("--date"):
        noon_utc = None if date is None else parse_date(date) + DAY_S / 2
    found = read_log(log, noon_utc)
    if json:
        output.print_json(
            {
                "fixes": [msgspec.structs.asdict(fix) | {"utc": iso(fix.utc)} for fix in found.fixes],
                "skipped": found.skipped,
            }
        )
        return
    shown = found.fixes if len(found.fixes) <= 10 else [*found.fixes[:5], *found.fixes[-5:]]
    rows = (
        (
            iso(f.utc),
            output.number(f.latitude, 7),
            output.number(f.longitude, 7),
            output.number(f.height_msl_m),
            output.number(f.height_ellipsoid_m),
            f.local or "-",
            f.quality or "-",
        )
        for f in shown
    )
    output.print_table(("UTC", "Latitude", "Longitude", "MSL, m", "Ellipsoid, m", "x, y, z", "Quality"), rows)
    print(f"{len(found.fixes)} fixes{'; --json lists them all' if shown != found.fixes else ''}.")
    print("Skipped: " + (", ".join(f"{count} {reason}" for reason, count in found.skipped.items()) or "nothing") + ".")

"""`noyse epnl`, `verify` and `calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
import typer

import noyse
from noyse.cli import output, reading

if TYPE_CHECKING:
    from calibration.checks import Check


def epnl(
    table: Annotated[Path, typer.Argument(help="A meter's log, or a table with the 24 bands or a pnlt column.")],
    helicopter: output.Helicopter = False,
    pseudo_tones: output.PseudoTones = "",
    slow: output.Slow = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each record's PNL, tone correction and PNLT.")
    ] = None,
    sheet: reading.Sheet = None,
    step: reading.Step = None,
    column: reading.Column = None,
    unit: reading.Unit = None,
    utc_offset: reading.Offset = None,
    read: reading.Read = None,
    json: output.Json = False,
) -> None:
    """Measure one run from a table of spectra or of PNLT.

    Example: noyse epnl run-07.csv --out run-07-pnlt.csv
    """
    tones_hz = output.bands_hz(pseudo_tones)
    hints = reading.hints(sheet, step, column, unit, utc_offset, read)
    event = noyse.epnl_from_table(
        table, helicopter=helicopter, pseudo_tones_hz=tones_hz, slow=slow, out=out, hints=hints
    )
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
    result = noyse.verify(
        rate,
        plot=plot,
        write_signals=write_signals,
        response=response,
        linearity=linearity,
        aliasing=aliasing,
        channel=channel,
    )
    checks = result.typed.checks
    passed = result.typed.passed
    if json:
        output.print_json(result)
    else:
        _print_checks(checks, bands)
        good = sum(check.passed for check in checks)
        print(f"\n{'Passed' if passed else 'FAILED'}: {good} of {len(checks)} checks pass at {rate} Hz.")
    raise typer.Exit(0 if passed else 1)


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
    calibrator = noyse.Calibrator(level, None, pistonphone, db_per_hpa, db_per_c)
    found = noyse.calibrate(
        audio, calibrator, channel=channel, pressure_hpa=pressure, temperature_c=temperature, limit_db=limit_db
    )
    if json:
        refused = {"full_scale": None, "frequency_hz": None}
        own = {
            name: refused | {"refusal": c} if isinstance(c, str) else msgspec.to_builtins(c)
            for name, c in found.items()
        }
        output.print_json({"channels": [{"name": name} | values for name, values in own.items()]})
        return
    for name, each in found.items():
        if isinstance(each, str):
            print(f"Channel {name}: {each}.")
            continue
        print(
            f"Channel {name}: full scale {each.full_scale:.2f} dB, from {each.level_db:.2f} dB "
            f"at {each.frequency_hz:.1f} Hz; headroom {each.headroom_db:.1f} dB"
        )
        output.print_findings(each.findings)

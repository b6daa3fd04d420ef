"""`noyse adjust`, `limits` and `certify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import noyse
from noyse.cli import output
from noyse.errors import InputError, explained
from noyse.printable import plain

if TYPE_CHECKING:
    from noyse.api.common import Document
    from noyse.certification.each_day import DayResult


def adjust(
    run: Annotated[Path, typer.Argument(metavar="RUN.toml", help="One microphone's run.")], json: output.Json = False
) -> None:
    """Take one run to reference conditions, by both methods.

    Example: noyse adjust run-07.toml
    """
    result = noyse.adjust(run)
    if json:
        output.print_json(result)
        return
    output.print_event("Measured", result["measured"] | {"findings": []})
    if simple := result["simplified"]:
        terms = ", ".join(
            f"{name} {output.number(simple[name])}" for name in ("delta_1", "delta_peak", "delta_2", "delta_3")
        )
        print(f"Simplified: {simple['epnl']:.2f} EPNdB ({terms})\nIntegrated: {result['integrated']['epnl']:.2f} EPNdB")
    terms = ", ".join(f"{name} {output.number(value)}" for name, value in result["terms"].items())
    verdict = "valid" if result["valid"] else "INVALID"
    print(f"At reference: {result['level']:.2f} dB by the {result['method']} method ({terms}), {verdict}")
    output.print_findings(result["findings"])


def limits(
    category: Annotated[
        str, typer.Option(metavar="C", help="jet, helicopter, light-helicopter, tiltrotor, propeller or propeller-f.")
    ],
    mass: Annotated[str, typer.Option(help="The maximum take-off mass with its unit: kg, t or lb.")],
    stage: Annotated[
        int | None,
        typer.Option(metavar="N", help="2 to 5 for a jet, by default 3; 2 or 3 for a helicopter, by default 2."),
    ] = None,
    engines: Annotated[
        int | None, typer.Option(metavar="N", help="By default 2 for a jet and 1 for a propeller airplane.")
    ] = None,
    earlier_type: Annotated[
        bool, typer.Option("--earlier-type", help="A single-engine propeller type under G36.301(b).")
    ] = False,
    json: output.Json = False,
) -> None:
    """Give the noise limits for an aircraft.

    Example: noyse limits --category jet --mass 78000kg --stage 5 --engines 2
    """
    from noyse.api.certifying import rules_for
    from sync.units import quantity

    with explained("--mass"):
        mass_kg = quantity(mass, "mass")
    rules = rules_for(category, mass_kg, stage, engines, earlier_type)
    found = {point: float(db) for point, db in rules.limits.items()}
    rule = rules.trade_off().describe()
    if json:
        about = {"metric": rules.name, "unit": rules.unit, "stage": rules.stage, "engines": rules.engines}
        output.print_json({"limits": found, **about, "rule": rule, "notes": rules.notes()})
        return
    title = f"{rules.aircraft.category}, {mass_kg:.0f} kg, {rules.engines} engine"
    if rules.engines > 1:
        title += "s"
    if rules.stage:
        title += f", Stage {rules.stage}"
    print(title)
    rows = [(point, output.number(limit_db)) for point, limit_db in found.items()]
    output.print_table(("Point", f"{rules.name}, {rules.unit}"), rows)
    print(rule)
    output.print_findings(rules.notes())


def certify(
    folder: Annotated[
        list[Path], typer.Argument(metavar="DIR…", help="A test's folder or plan. Several are the days of a campaign.")
    ],
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the HTML report, with CSV and JSON beside it.")
    ] = None,
    json: output.Json = False,
) -> None:
    """Average a test's runs, and judge them against the limits.

    Example: noyse certify test-day/ --report report.html
    """
    result = noyse.certify(folder, report)
    if json:
        output.print_json(result)
    else:
        output.print_results(result)
        print()
        _print_verdict(result)
    raise typer.Exit(0 if result["passed"] else 1)


def _print_verdict(result: "Document") -> None:
    from noyse.cli.run_table import print_briefly
    from noyse.node.pilot_callouts import still_to_fly

    if len(result.typed.days) > 1:
        _print_days(result.typed.days)
    rows = []
    for point, series in result["points"].items():
        figures = [output.number(series[key]) for key in ("mean", "confidence", "limit", "margin")]
        rows.append((point, series["runs"], *figures, result.typed.points[point].to_fly))
    output.print_table(("Point", "Runs", result["metric"], "90 %, ±", "Limit", "Margin", "More runs"), rows)
    for point, series in result.typed.points.items():
        for curve in series.curves:
            if curve.coefficients:
                at_reference = f"{curve.coefficients[0]:.2f} ± {curve.confidence:.2f} dB at {curve.reference:.4g}"
                print(
                    f"The {point}'s {curve.name} curve, of {len(curve.points)} runs: {curve.level_name} {at_reference}"
                )
        if series.curve_runs_needed:
            print(f"To fly at the {point}: {still_to_fly(series, 'aviation')}")
    print()
    output.print_wrapped(result["summary"])
    if result["state"] == "incomplete":  # The summary of a test that has passed or failed names the rule itself.
        print(f"Judged under {plain(result['judged_under'])}.")
    for line in result["differences"]:
        print(f"  {line}")
    # A run's own copy of a notice has been printed with the notices.
    noticed = {notice.message for notice in result.typed.notices if notice.code != "fault"}
    unsaid = [finding for finding in (*result.typed.findings, *result.typed.notes) if finding.message not in noticed]
    print_briefly(unsaid, result.typed.causes)
    missing = result["missing"]
    if len(missing) > 1 and result["causes"] and all(series["mean"] is None for series in result["points"].values()):
        missing = [f"{len(missing)} items for the report. They are listed once there is a mean, and by --json."]
    for item in missing:
        output.print_wrapped(item, "  lacks     ")


def _print_days(days: "list[DayResult]") -> None:
    rows = []
    for day in days:
        means = [f"{output.number(at.mean)} ({at.runs})" if at.runs else "-" for at in day.points.values()]
        rows.append((day.name, day.date or "-", f"{day.counted} of {day.runs}", *means))
    output.print_table(("Day", "Date", "Count", *(f"{point.capitalize()} (runs)" for point in days[0].points)), rows)
    print()


def _two_tests(words: list[str]) -> tuple[list[str], list[str]]:
    if len(words) == 2:
        return words[:1], words[1:]
    between = [place for place, word in enumerate(words) if word.casefold() == "vs"]
    if len(between) != 1 or between[0] in (0, len(words) - 1):
        raise InputError(
            "compare: it needs two tests. Give two folders, or put vs between the days of one aircraft and those of "
            "the other: noyse compare before/day-1 before/day-2 vs after/day-1 after/day-2"
        )
    return words[: between[0]], words[between[0] + 1 :]


def compare(
    a: Annotated[str, typer.Argument(metavar="A", help="The test of the aircraft as it was, or its campaign.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The test of the changed aircraft, or its campaign.")],
    more: Annotated[
        list[str] | None, typer.Argument(metavar="[…]", help="For several days of each, write A1 A2 vs B1 B2.")
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(metavar="DB", help="The increase that matters; by default 0.3 for a helicopter, or else 0.1."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an HTML report, with JSON beside it.")
    ] = None,
    json: output.Json = False,
) -> None:
    """Say whether a changed aircraft is louder, and whether it still meets its limits and its stage.

    Example: noyse compare before/ after/ --report change.html
    """
    result = noyse.compare(*_two_tests([a, b, *(more or [])]), threshold_db=threshold, report=report)
    if json:
        output.print_json(result)
        return
    rows = []
    for point, change in result.typed.points.items():
        figures = map(output.number, (change.a.mean, change.b.mean, change.difference, change.confidence))
        rows.append((point, *figures, change.verdict))
    output.print_table(("Point", f"A, {result.typed.unit}", "B", "B less A", "90 %, ±", "Verdict"), rows)
    compliance = result.typed.compliance
    for line in (*result.typed.differences, compliance.summary):
        print(plain(line))
    output.print_findings([*(one for one in compliance.findings if one.code != "stage"), *result.typed.findings])

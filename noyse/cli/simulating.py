"""`noyse simulate` and `demo`."""

import contextlib
import re
import signal
import tempfile
import time
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

import noyse
from noyse.cli import output
from noyse.cli.output import log
from noyse.errors import InputError

Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same day.")]


def simulate(
    source: Annotated[
        Path | None,
        typer.Argument(
            metavar="[PLAN | SCENARIO]", help="A plan to fly, or a scenario. Without one, a single flyover."
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where the files go.")] = None,
    aircraft: Annotated[str, typer.Option(metavar="jet|propeller|helicopter", help="For a single flyover.")] = "jet",
    runs: Annotated[int, typer.Option(min=1, max=100, metavar="N", help="Runs at each of a plan's points.")] = 6,
    audio: Annotated[bool, typer.Option("--audio", help="Keep the raw audio of a plan's day too.")] = False,
    cards: Annotated[
        bool, typer.Option("--cards", help="Write a plan's day as recorders' cards, a GPX track and logs.")
    ] = False,
    seed: Seed = 1,
    serve: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND[:SITE]@PORT",
            help="Stand in for gps, aircraft-gps, tracker or weather, on a TCP port or a pseudo-terminal's path.",
        ),
    ] = None,
    start: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --serve, wait for this file to hold the time of the start."),
    ] = None,
    speed: Annotated[
        float, typer.Option(min=0.01, max=100, metavar="X", help="With --serve, the pace of the day.")
    ] = 1.0,
    json: output.Json = False,
) -> None:
    """Write simulated recordings, fly a whole plan, or stand in for serial instruments.

    Example: noyse simulate examples/jet.toml --out out/jet
    """
    if serve:
        _serve(source, serve, start, speed)
        return
    if out is None:
        raise InputError("there is nowhere to write. Give --out DIR, or --serve to stand in for instruments.")
    files = noyse.simulate(out, source, aircraft=aircraft, runs=runs, audio=audio, cards=cards, seed=seed)
    if source is None:
        hint = (
            f"noyse replay {files[2]} --cal-before {files[0]} --cal-after {files[3]} --cal-level 94 --ambient "
            f"{files[1]}"
        )
    else:
        hint = (
            f"noyse certify {out} --report {out / 'report.html'}"
            if files == [out]
            else f"noyse replay {files[0]} --full-scale DB"
        )
    if json:
        output.print_json({"files": list(map(str, files))})
    else:
        print(f"Wrote {', '.join(map(str, files))}\nNext: {hint}")


def _serve(source: Path | None, specs: list[str], start: Path | None, speed: float) -> None:
    from hardware_sim import instruments, ports
    from hardware_sim.scenario import Scenario
    from noyse.config.plan import Simulation
    from noyse.config.toml import File, load
    from noyse.field.timebase import Timebase

    scenario = load(source, Scenario) if source else Scenario()
    began_s = time.monotonic()
    timebase = Timebase(Simulation(scenario=File(source), start=File(start), speed=speed)) if source and start else None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        feeds = []
        for spec in specs:
            match = re.fullmatch(r"([a-z-]+)(?::([^@]+))?@(.+)", spec)
            if (
                not match
                or match[1] not in get_args(instruments.Instrument)
                or (match[3].isdecimal() and (len(match[3]) > 5 or int(match[3]) > 65535))
            ):
                raise InputError(
                    f"--serve: '{spec}' is not understood. Write it like tracker@4001 or gps:centre@gps-port."
                )
            outlet: Any = (
                ports.SocketOutlet(int(match[3])) if match[3].isdecimal() else ports.TerminalOutlet(Path(match[3]))
            )
            stack.callback(outlet.close)
            log.info("%s is at %s", match[1], outlet.url)
            feeds.append((instruments.output(scenario, match[1], match[2] or ""), outlet))  # type: ignore[arg-type]
        ports.play(feeds, timebase.monotonic_s if timebase else lambda: (time.monotonic() - began_s) * speed, speed)


def demo(
    headless: Annotated[bool, typer.Option("--headless", help="Open no page, and stop when the day is done.")] = False,
    runs: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=100,
            metavar="N",
            help="Fly only N flyovers. From three on, the second overloads and the third loses a link.",
        ),
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(min=0.1, max=30, metavar="X", help="By default 5; 2 with --runs; 10 with --headless."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the test, with its report, here.")] = None,
    seed: Seed = 1,
    json: output.Json = False,
) -> None:
    """Run a simulated test day on real processes, and show it on the monitor.

    Example: noyse demo --headless --runs 1 --speed 10
    """
    from noyse.simulation.demo import build, fly

    def interrupt(*_: object) -> None:
        for each in stoppers:  # A second Ctrl-C must not cut the clearing up short.
            signal.signal(each, signal.SIG_IGN)
        raise KeyboardInterrupt

    stoppers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    for each in stoppers:
        signal.signal(each, interrupt)
    with contextlib.ExitStack() as stack:
        folder = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="noyse-demo-")))
        rig = stack.enter_context(build(folder, runs, speed or (10.0 if headless else 2.0 if runs else 5.0), seed))
        results = fly(rig, open_page=not headless)
        if json:
            output.print_json(results)
        else:
            output.print_results(results)
            print(rig.get("/api/runs")["series"]["summary"])
        if out:
            noyse.certify(folder, folder / "report.html")
        if not headless:
            log.info("The report is at http://%s/report. Press Ctrl-C to stop.", rig.address)
            with contextlib.suppress(KeyboardInterrupt):
                while True:
                    time.sleep(1)

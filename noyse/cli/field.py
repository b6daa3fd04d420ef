"""The field commands: `init`, `devices`, `keys`, `station`, `node`, `monitor` and `fetch`."""

import contextlib
import threading
import time
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from noyse.cli import output
from noyse.cli.output import log
from noyse.errors import InputError, explained

_STARTERS = Path(__file__).parent.parent / "starters"
Place = Annotated[Path, typer.Argument(metavar="PLAN", help="A test's plan, or its folder.")]


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")] = Path("."),
    systemd: Annotated[
        bool, typer.Option("--systemd", help="Write units that start a station and a node at boot, instead.")
    ] = False,
) -> None:
    """Write commented starter files, station.toml and test.toml. Nothing is overwritten.

    Example: noyse init test-day/
    """
    from noyse.formats.text import replacing

    sources = sorted(_STARTERS.glob("*.service" if systemd else "*.toml"))
    for source in sources:
        if (folder / source.name).exists():
            raise InputError(f"{folder / source.name}: it exists, and was left alone. Choose another folder.")
    for source in sources:
        with replacing(folder / source.name) as scratch:
            scratch.write_bytes(source.read_bytes())
        print(f"Wrote {folder / source.name}")


def devices(json: output.Json = False) -> None:
    """List sound inputs with their rates, and serial ports.

    Example: noyse devices
    """
    from serial.tools.list_ports import comports

    from daq.capture import list_inputs
    from daq.errors import AudioError

    try:
        inputs, trouble = list_inputs(), None
    except AudioError as error:
        inputs, trouble = [], str(error)
        log.warning("%s", trouble)
    ports = [{"port": port.device, "description": port.description} for port in comports()]
    if json:
        output.print_json({"inputs": inputs, "serial_ports": ports, "error": trouble})
        return
    rows = [
        (each.name, each.host, each.channels, ", ".join(map(str, each.rates_hz)), each.warning or "") for each in inputs
    ]
    output.print_table(("Input", "Host", "Channels", "Rates, Hz", "Warning"), rows or [("none", "", "", "", "")])
    print()
    output.print_table(("Serial port", "Description"), [tuple(port.values()) for port in ports] or [("none", "")])


def keys(
    stations: Annotated[list[str] | None, typer.Argument(metavar="STATION…", help="The stations to enrol.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the keys go.")] = Path("keys"),
) -> None:
    """Make CURVE keys for the node and its stations. Run it again to enrol more.

    Example: noyse keys centre left right
    """
    from noyse.link.keys import enrol

    enrol(out, stations or [])
    print(f'In the plan, under [node]: keys = "{(out / "node").as_posix()}" and listen = "tcp://0.0.0.0:5750"')
    for name in stations or []:
        print(f'Copy {out / name} to station {name}, and there set keys = "{(out / name).as_posix()}"')


def station(
    config: Annotated[Path, typer.Argument(help="The station's configuration.")],
    check: Annotated[
        bool, typer.Option("--check", help="Test device, rate, ports, disk, clock and link, and stop.")
    ] = False,
    json: output.Json = False,
) -> None:
    """Capture microphones, record them, and send their levels to the node.

    Example: noyse station station.toml
    """
    from noyse.config.station import Station
    from noyse.config.toml import load
    from noyse.field.inbox import stop_on_signal

    settings = load(config, Station)
    if check:
        from noyse.station.preflight import preflight

        items = preflight(settings, settings.folder(config))
        passed = all(item.passed for item in items)
        if json:
            output.print_json({"passed": passed, "checks": items})
        else:
            output.print_table(
                ("Result", "Check", ""),
                (("ok" if item.passed else "FAILED", item.name, item.message) for item in items),
            )
        raise typer.Exit(0 if passed else 1)
    stop = stop_on_signal()
    from daq.capture import require_portaudio
    from noyse.station.supervisor import run_station

    if settings.simulation is None and any(not device.play for device in settings.devices):
        with explained(config):
            require_portaudio()
    output.start_logging(timed=True)
    if backlog := run_station(settings, settings.folder(config), stop):
        log.warning("%d messages have not reached the node. Start the station again to send them.", backlog)


def _serve(place: Path, listening: bool, address: str | None = None) -> None:
    from noyse.field.inbox import stop_on_signal

    stop = stop_on_signal()
    from rich.console import Console

    from noyse.day.materials import find_plan, read_materials
    from noyse.day.recorded import journal_paths
    from noyse.monitor.server import serving
    from noyse.node import terminal
    from noyse.node.node import Node
    from noyse.node.views import Views

    materials = read_materials(find_plan(place))
    if not listening and not journal_paths(materials.folder):
        raise InputError(f"{materials.folder}: nothing has been recorded here. Run `noyse node` for a live test.")
    settings = msgspec.structs.replace(materials.plan.node, monitor=address or materials.plan.node.monitor)
    output.start_logging(timed=True)
    with contextlib.ExitStack() as stack:
        running = Node(materials, stack, listening)
        views = Views(running)
        if settings.monitor:
            log.info("The monitor is at %s", stack.enter_context(serving(running, views, settings)))
        if listening:
            log.info("Stations can join at %s", settings.listen)
            screen = threading.Thread(target=terminal.watch, args=(running, views, Console(), stop), daemon=True)
            screen.start()
            stack.callback(screen.join, 3)
            stack.callback(stop.set)
        running.run(stop)


def node(config: Place) -> None:
    """Journal the stations' records, judge each run as it ends, and serve the monitor.

    Example: noyse node test.toml
    """
    _serve(config, listening=True)


def monitor(
    place: Place, address: Annotated[str, typer.Option(help="Where to serve the page.")] = "127.0.0.1:8750"
) -> None:
    """Open a recorded test on the monitor's page.

    Example: noyse monitor test-day/
    """
    _serve(place, listening=False, address=address)


def fetch(place: Place) -> None:
    """Have the running node fetch every closed raw file from its stations, from now on, and wait for those there are.

    Example: noyse fetch test.toml
    """
    from noyse.config.plan import Plan
    from noyse.config.toml import load
    from noyse.day.materials import find_plan
    from noyse.monitor.client import call

    settings = load(find_plan(place), Plan).node
    try:
        call(settings.monitor, "/api/actions", {"do": "fetch"}, settings.token)
        waiting = None
        while (state := call(settings.monitor, "/api/state", token=settings.token))["files_to_fetch"]:
            if state["files_to_fetch"] != waiting:
                log.info("%d files to go", waiting := state["files_to_fetch"])
            time.sleep(0.5)
    except OSError as error:
        raise InputError(f"{settings.monitor}: no node answers there ({error}). Start `noyse node` first.") from None
    for alarm in state["alarms"]:
        if alarm["id"] == "fetch":
            raise InputError(f"{alarm['message']} Copy that station's folder by hand.")
    print("Every closed raw file is in the test's folder.")

"""The field commands: `devices`, `keys`, `station`, `node`, `monitor` and `fetch`."""

import threading
from pathlib import Path
from typing import Annotated

import typer

import noyse
from noyse.cli import output
from noyse.cli.output import log

Place = Annotated[Path, typer.Argument(metavar="PLAN", help="A test's plan, or its folder.")]


def devices(json: output.Json = False) -> None:
    """List sound inputs with their rates, and serial ports.

    Example: noyse devices
    """
    from daq.capture import list_inputs
    from daq.errors import AudioError
    from sync.ports import list_ports

    try:
        inputs = list_inputs()
        trouble = None
    except AudioError as error:
        inputs = []
        trouble = str(error)
        log.warning("%s", trouble)
    ports = list_ports()
    if json:
        output.print_json({"inputs": inputs, "serial_ports": ports, "error": trouble})
        return
    rows = []
    for device in inputs:
        rates = ", ".join(map(str, device.rates_hz))
        rows.append((device.stable_name or device.name, device.name, device.host, device.channels, rates))
    output.print_table(("Name to use", "Input", "Host", "Channels", "Rates, Hz"), rows or [("none", "", "", "", "")])
    for device in inputs:
        if device.warning:
            print(device.warning)
    print()
    serial = [(port.stable_name or port.port, port.port, port.description) for port in ports]
    output.print_table(("Name to use", "Serial port", "Description"), serial or [("none", "", "")])


def keys(
    stations: Annotated[list[str] | None, typer.Argument(metavar="STATION…", help="The stations to enrol.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the keys go.")] = Path("keys"),
    https: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST", help="Also make the monitor a certificate for this address or name."),
    ] = None,
) -> None:
    """Make CURVE keys for the node and its stations. Run it again to enrol more.

    Example: noyse keys centre left right
    """
    from noyse.link.keys import enrol

    enrol(out, stations or [])
    print(f'In the plan, under [node]: keys = "{(out / "node").as_posix()}" and listen = "tcp://0.0.0.0:5750"')
    if https:
        from noyse.monitor.certificate import make_certificate

        certificate, key, fingerprint = make_certificate(out / "node", https)
        print(f'There too: certificate = "{certificate.as_posix()}", certificate_key = "{key.as_posix()}"')
        print(f'and hosts = ["{https[0]}"]. A browser warns of it once; its SHA-256 fingerprint is {fingerprint}')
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
    if check:
        items = noyse.check_station(config)
        passed = all(item.passed for item in items)
        if json:
            output.print_json({"passed": passed, "checks": items})
        else:
            rows = [("ok" if item.passed else "FAILED", item.name, item.message) for item in items]
            output.print_table(("Result", "Check", ""), rows)
        raise typer.Exit(0 if passed else 1)
    stop = _field_process()
    backlog = noyse.run_station(config, stop)
    if backlog:
        log.warning("%d messages have not reached the node. Start the station again to send them.", backlog)


def _field_process() -> threading.Event:
    from noyse.field.inbox import stop_on_signal

    output.start_logging(timed=True)
    return stop_on_signal()


def node(
    config: Place,
    earlier: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="An earlier day to count too, if no campaign's plan lists it. Repeat it."),
    ] = None,
) -> None:
    """Journal the stations' records, judge each run as it ends, and serve the monitor.

    Example: noyse node test.toml
    """
    stop = _field_process()
    noyse.run_node(config, stop, earlier or ())


def monitor(
    place: Annotated[
        list[Path], typer.Argument(metavar="DIR…", help="A test's folder or plan. Several are the days of a campaign.")
    ],
    address: Annotated[str, typer.Option(help="Where to serve the page.")] = "127.0.0.1:8750",
) -> None:
    """Open a recorded test on the monitor's page.

    Example: noyse monitor test-day/
    """
    stop = _field_process()
    noyse.run_monitor(place, stop, address)


def fetch(place: Place) -> None:
    """Have the running node fetch all that its stations have recorded, and go on fetching from then on.

    Example: noyse fetch test.toml
    """
    noyse.fetch(place)
    print("Everything recorded so far is in the test's folder.")

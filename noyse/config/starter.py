"""The starter files of a live test: `station.toml` and `test.toml`, for real hardware or for a rehearsal."""

from analysis.aircraft import Category
from hardware_sim.instruments import TRACKER_COLUMNS
from noyse.config import starter_keys
from noyse.config.plan import PLAN_NAME
from noyse.config.starter_keys import CATEGORY_KEYS, Stand
from noyse.config.starter_text import Key, Need, Table, given, giving, quoted, quoted_list, render
from noyse.config.station import REHEARSAL_DEVICE

STATION_NAME = "station.toml"
SCENARIO_NAME = "scenario.toml"
REHEARSAL_STATION = "rehearsal"
_PORTS = {"listen": 5750, "publish": 5751, "monitor": 8750}
_REHEARSAL_PORTS = {"listen": 5760, "publish": 5761, "monitor": 8760, "gps": 5762, "aircraft": 5763, "mast": 5764}
"""Other ports than a real test's, so that neither's stations ever reach the other's node."""
_PLAN_INTRODUCTION = """\
The test plan. Start it with `noyse node test.toml`; its folder becomes the test's folder.
The node notices when this file is saved, and judges every run again.
Every figure is an example: put your own in its place. A comment says what waits for a key that is left out."""
_REHEARSAL_INTRODUCTION = """\
A rehearsal's plan: the starter of a live test, with its feeds and its clock joined to simulated hardware.
Start `noyse node test.toml`, `noyse station station.toml` and `noyse simulate test.toml --rehearse`.
Its runs are simulated, and stay marked so. Start a real test in a new folder."""


def starter_files(category: Category, campaign: str | None = None, rehearse: bool = False) -> dict[str, str]:
    """Return each file's text. With the path to a `campaign`, the plan has only a day's keys."""
    stands = CATEGORY_KEYS[category].stands
    wired = [stand for stand in stands if stand.points == stands[0].points]  # Other points lie kilometres away.
    station = "centre"
    inputs = ["mic"]
    if len(wired) > 1:
        station = "field"
        inputs = [stand.name for stand in wired]
    if rehearse:
        station = REHEARSAL_STATION
    microphones = [_wired_microphone(f"{station}.{name}", stand) for name, stand in zip(inputs, wired, strict=True)]
    microphones += [_far_microphone(stand) for stand in stands if stand not in wired]
    return {
        STATION_NAME: _station(station, inputs, rehearse),
        PLAN_NAME: _plan(category, microphones, campaign, rehearse),
    }


def _wired_microphone(channel: str, stand: Stand) -> Table:
    table = _with_examples(starter_keys.microphone_table(channel, stand))
    return table._replace(keys=[*table.keys, Key("full_scale", "120.0", "gives levels before the first calibration")])


def _far_microphone(stand: Stand) -> Table:
    table = starter_keys.microphone_table(f"{stand.name}.mic", stand)
    channel, *rest = table.keys
    return table._replace(keys=[channel._replace(given=False, about=f"of a station called {stand.name}"), *rest])


def _with_examples(table: Table) -> Table:
    """A starter runs as it is, so the examples stand for all that a mean needs."""
    return giving(table, *(key.name for key in table.keys if key.need is Need.MEAN))


def _plan(category: Category, microphones: list[Table], campaign: str | None, rehearse: bool) -> str:
    top = [given("version", "1")]
    shared: list[Table] = []
    if campaign:
        top.append(given("campaign", quoted(campaign), "it has the aircraft, the calibrator and the equipment"))
    else:
        top.append(given("name", quoted("Rehearsal, simulated" if rehearse else "Noise test")))
        top.append(given("units", '"aviation"', 'for the pilot\'s call; or "metric"'))
        shared += map(_with_examples, starter_keys.aircraft_tables(category))
        shared.append(giving(starter_keys.calibrator_table(Need.MEAN), "level_db", "frequency_hz"))
    tables = [
        Table("", top),
        *shared,
        _with_examples(starter_keys.runway_table(Need.MEAN, origin_need=None)),
        *microphones,
        starter_keys.weather_table(category),
        _feed("aircraft", "track", "/dev/ttyUSB0", 115200, rehearse),
        _feed("mast", "weather", "/dev/ttyUSB1", 4800, rehearse),
        *([] if campaign else starter_keys.equipment_tables()),
        starter_keys.details_table(category, shared=not campaign),
        _node(rehearse),
    ]
    if rehearse:
        return render(_REHEARSAL_INTRODUCTION, [*tables, _simulation()])
    return render(_PLAN_INTRODUCTION, tables)


def _feed(name: str, kind: str, port: str, baud: int, rehearse: bool) -> Table:
    """In a rehearsal the feed stands, on the port of a simulated instrument."""
    if rehearse:
        port = f"socket://127.0.0.1:{_REHEARSAL_PORTS[name]}"
    keys = [
        Key("name", quoted(name)),
        Key("kind", quoted(kind)),
        Key("port", quoted(port), "from `noyse devices`; or COM3, gpsd://localhost, socket://host:port"),
        Key("baud", str(baud)),
    ]
    if kind == "track":
        keys.append(Key("columns", quoted_list(TRACKER_COLUMNS), "leave it out for NMEA"))
    about = {"clock": "a receiver that tells the time", "track": "the tracker", "weather": "the 10 m mast"}
    return Table("[[feeds]]", [key._replace(given=rehearse) for key in keys], about[kind])


def _address(name: str, rehearse: bool) -> str:
    ports = _REHEARSAL_PORTS if rehearse else _PORTS
    return f"127.0.0.1:{ports[name]}"


def _node(rehearse: bool) -> Table:
    keys = [
        given("listen", f'"tcp://{_address("listen", rehearse)}"', "any other address needs keys: see `noyse keys`"),
        given("publish", f'"tcp://{_address("publish", rehearse)}"'),
        given("monitor", f'"{_address("monitor", rehearse)}"', "any other address needs a token"),
        Key("keys", '"keys/node"'),
        Key("token", '"twelve characters or more"'),
        Key("certificate", '"keys/node/monitor.crt"', "for HTTPS: see `noyse keys --https`"),
        Key("certificate_key", '"keys/node/monitor.pem"'),
    ]
    return Table("[node]", keys)


def _simulation() -> Table:
    keys = [
        given("scenario", quoted(SCENARIO_NAME)),
        given("start", '"started"', "written when the day begins"),
        given("speed", "1.0", f"times real speed; the same in {PLAN_NAME} and {STATION_NAME}"),
    ]
    return Table("[simulation]", keys, "the simulated day, whose clock every program reads")


def _station(name: str, inputs: list[str], rehearse: bool) -> str:
    top = [
        given("version", "1"),
        given("name", quoted(name), f"unique in the test; channels are called {name}.{inputs[0]} and so on"),
        given("node", f'"tcp://{_address("listen", rehearse)}"', "any other address needs keys: see `noyse keys`"),
        Key("keys", f'"keys/{name}"'),
        Key("data", f'"stations/{name}"', "raw audio and the journal; use a new folder for each test"),
    ]
    clock = Key("host_clock", '"auto"', 'or "disciplined" or "free"; auto asks the NTP daemon')
    card = given("name", '"hw:CARD=Name,DEV=0"', "the name to use from `noyse devices`")
    if rehearse:
        clock = given("host_clock", '"disciplined"', "the simulated computer keeps the day's time")
        card = given("name", quoted(REHEARSAL_DEVICE))
    device = [
        card,
        given("channels", quoted_list(inputs), 'a name for each input from the first; "" records it unanalysed'),
        given("rate_hz", "48000"),
        given("format", '"int24"', "the converter's own: int16, int24, int32 or float32"),
        Key("pulse_input", str(len(inputs) + 1), "it carries a GPS pulse per second, or IRIG-B", given=rehearse),
        Key("limit_db", "-2.0", "the peak, re full scale, at which the preamplifier overloads"),
    ]
    tables = [
        Table("", [*top, clock]),
        Table("[[devices]]", device),
        _feed("gps", "clock", "/dev/serial/by-id/NAME", 9600, rehearse),
    ]
    if rehearse:
        return render("A rehearsal's station. Its sound card and its receiver are simulated.", [*tables, _simulation()])
    return render(
        "One station: its sound cards and serial feeds. Try it with `noyse station station.toml --check`.", tables
    )

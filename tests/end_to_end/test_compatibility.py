"""What a release has offered keeps working, and what it has stored keeps opening.

`fixtures/offered.txt` may gain lines and never loses one. Run with NOYSE_PIN=1 to add what is new.
`fixtures/recorded-1` is a simulated test on real processes, with only the first 2 s of its audio kept.
`fixtures/recorded-2` is the journal of a simulated test whose records carry detail, with an accepted intrusion.
"""

import inspect
import json
import os
import tarfile
import typing

import msgspec
import pytest
import soundfile
import typer

import noyse
from noyse.cli import app
from noyse.config.plan import Plan
from noyse.config.run import RunFile
from noyse.config.station import Station
from noyse.day.materials import read_materials
from noyse.day.recorded import Audit, open_day
from noyse.link import wire
from noyse.monitor.routes import Routes
from noyse.store import messages
from tests.flights import fly
from tests.support import ROOT, run, run_json, shared, sine

FIXTURES = ROOT / "tests/fixtures"


@pytest.fixture
def recorded(tmp_path):
    with tarfile.open(FIXTURES / "recorded-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "recorded-1"


def test_recorded_test_of_format_1_certifies_alike_and_its_raw_files_are_read(recorded):
    expected, result = json.loads((FIXTURES / "recorded-1.json").read_text("utf-8")), noyse.certify(recorded)
    with open_day(read_materials(recorded / "test.toml"), audit := Audit()) as day:
        replayed = msgspec.to_builtins(day.runs)
    pairs = [(result["points"]["flyover"], expected["points"]["flyover"])]
    pairs += zip(result["runs"] + replayed, expected["runs"] * 2, strict=True)
    for found, wanted in pairs:
        # That release took the true airspeed from the ground speed and the mast's wind, so its Δ3 was out.
        assert {key: found[key] for key in wanted} == pytest.approx(wanted, abs=0.35)
        assert found.get("measured") == pytest.approx(wanted.get("measured"), abs=0.01)
    assert result["passed"] == expected["passed"]
    assert audit.records_from_audio >= 3 and audit.readings_from_logs > 1000 and not audit.damaged_files


def test_recorded_test_with_detail_and_rulings_is_judged_alike(tmp_path):
    with tarfile.open(FIXTURES / "recorded-2.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    (run,) = noyse.certify(tmp_path / "recorded-2")["runs"]
    (intrusion,) = (each for each in run["findings"] if each["code"] == "intrusion")
    assert run["counts"] and run["measured"] == pytest.approx(90.620, abs=0.01)
    assert intrusion["measured"] > 0.3 and "A lark" in intrusion["message"]


def keys(place, value):
    """Yield a place and its keys for each object in a document."""
    if isinstance(value, list):
        for item in value:
            yield from keys(f"{place}[]", item)
    elif isinstance(value, dict):
        yield place, list(value)
        for key, item in value.items():
            yield from keys(f"{place}.{key}", item)


def fields(info):
    """Yield the name and fields of each struct within a type."""
    if isinstance(info, msgspec.inspect.StructType):
        yield f"fields {info.tag or info.cls.__name__}", [field.encode_name for field in info.fields]
    inner = [field.type for field in getattr(info, "fields", ())] + list(getattr(info, "types", ()))
    for each in filter(None, [*inner, getattr(info, "item_type", None), getattr(info, "value_type", None)]):
        yield from fields(each)


def offered(recorded, bench):
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}", [option for parameter in command.params for option in parameter.opts]
    yield "api", noyse.__all__
    for name in noyse.__all__:
        if inspect.isfunction(function := getattr(noyse, name)):
            parameters = inspect.signature(function).parameters.values()
            yield (
                f"api {name}",
                [p.name if p.kind == p.KEYWORD_ONLY else f"{k}:{p.name}" for k, p in enumerate(parameters)],
            )
    frames = (wire.Hello, wire.Data, wire.Chunk, wire.Ack, wire.Fetch, wire.Refusal)
    for kind in (Plan, Station, RunFile, *frames, *typing.get_args(messages.Message)):
        yield from fields(msgspec.inspect.type_info(kind))
    yield "routes", [route.path for route in Routes(None, None, None).application().routes]

    run_file, tone = fly(bench.folder / "run"), bench.folder / "tone.wav"
    soundfile.write(tone, sine(1000, 12, 0.1), 48000)
    for status, *arguments in (
        (0, "replay", shared("flyovers/jet-landing.ogg"), "--full-scale", 110),
        (0, "replay", recorded),
        (0, "epnl", run_file.with_name("spectra.csv")),
        (0, "verify"),
        (0, "calibrate", tone, "--level", 94),
        (0, "track", shared("nmea/nmea-rtk.nmea")),
        (0, "adjust", run_file),
        (0, "limits", "--category", "jet", "--mass", "78t"),
        (1, "certify", recorded),
    ):
        yield from keys(f"json {arguments[0]} ", run_json(*arguments, status=status))
    bench.noyse("monitor", recorded, "--address", bench.address)
    bench.until(lambda: bench.get("/api/state")["settled"] and len(bench.get("/api/results")["runs"]) == 3)
    for route in ("/api/state", "/api/runs", "/api/runs/1"):
        yield from keys(f"json {route} ", bench.get(route))


def test_commands_flags_keys_routes_and_api_are_all_still_there(recorded, bench):
    path, now = FIXTURES / "offered.txt", {}
    for place, names in offered(recorded, bench):
        now.setdefault(place.strip(), set()).update(names)
    pinned = {
        place: set(names.split("  ")) - {""}
        for place, _, names in (line.partition(" = ") for line in path.read_text().splitlines())
    }
    assert {place: gone for place, names in pinned.items() if (gone := names - now.get(place, set()))} == {}
    if os.environ.get("NOYSE_PIN"):
        path.write_text("".join(f"{place} = {'  '.join(sorted(now[place]))}\n" for place in sorted(now) if now[place]))
    assert len(pinned) > 100


@pytest.mark.parametrize("name", typer.main.get_command(app).commands)
def test_help_has_an_example(name):
    assert f"Example: noyse {name}" in run(name, "--help").stdout

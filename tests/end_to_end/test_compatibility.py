"""What a release has offered keeps working, and what it has stored keeps opening.

`fixtures/offered.txt` may gain lines and never loses one. Run with NOYSE_PIN=1 to add what is new.
`fixtures/recorded-1` is a simulated test on real processes, with only the first 2 s of its audio kept.
`fixtures/recorded-2` is the journal of a simulated test whose records carry detail, with an accepted intrusion.
`fixtures/recorded-3` holds one simulated test twice, `live` and from `cards`, with actions of version 1 that were
entered through the monitor. Its `outputs` are reports and tables that have no list of what noyse made beside them.
`fixtures/recorded-4` has actions of version 2: on the test of recorded-2, and in a journal for the card of recorded-3.
Its `outputs` are a table and the list that names it.
`fixtures/recorded-6` is three runs. The first was accepted for its birds, with an action of version 4, before the
others showed that it also reads low.
`fixtures/recorded-7` is one slow flyover, which an action of version 5 marks as flown for the curve.
"""

import functools
import inspect
import json
import os
import shutil
import typing

import msgspec
import pytest
import soundfile
import typer

import noyse
from analysis.tones import ToneRule
from harness.flights import fly
from harness.signals import sine
from noyse.certification.verdict import results_of_test
from noyse.cli import app
from noyse.config.plan import Plan
from noyse.config.run import RunFile
from noyse.config.station import Station
from noyse.day.loaded_plan import load_plan
from noyse.day.recorded import Audit, open_day
from noyse.link import wire
from noyse.monitor.routes import Routes
from noyse.store import messages
from tests.support import FIXTURES, editing, run, run_json, shared, unpack_fixture


@pytest.fixture
def recorded(tmp_path):
    return unpack_fixture("recorded-1", tmp_path)


@pytest.fixture
def by_earlier_methods(monkeypatch, tmp_path):
    """Judge a test without rounding for tones and by our own ambient method, so that its recorded levels hold."""
    monkeypatch.setenv("NOYSE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("analysis.appendices.base.ToneRule", functools.partial(ToneRule, rounds=False))

    def with_our_method(folder):
        with editing(folder / "test.toml") as plan:
            plan["ambient_method"] = "noyse"
        return folder

    return with_our_method


def test_recorded_test_of_format_1_certifies_alike_and_its_raw_files_are_read(recorded, by_earlier_methods):
    by_earlier_methods(recorded)
    expected, result = json.loads((FIXTURES / "recorded-1.json").read_text("utf-8")), noyse.certify(recorded)
    with open_day(load_plan(recorded / "test.toml"), audit := Audit()) as day:
        replayed = msgspec.to_builtins(results_of_test(day.contents.plan, day.results()).runs)
    pairs = [(result["points"]["flyover"], expected["points"]["flyover"])]
    pairs += zip(result["runs"] + replayed, expected["runs"] * 2, strict=True)
    for found, wanted in pairs:
        # That release took the true airspeed from the ground speed and the mast's wind, so its Δ3 was out.
        assert {key: found[key] for key in wanted} == pytest.approx(wanted, abs=0.35)
        assert found.get("measured") == pytest.approx(wanted.get("measured"), abs=0.01)
    assert result["passed"] == expected["passed"]
    assert audit.records_from_audio >= 3 and audit.readings_from_logs > 1000 and not audit.damaged_files


def test_recorded_test_with_detail_and_rulings_is_judged_alike(tmp_path):
    (run,) = noyse.certify(unpack_fixture("recorded-2", tmp_path))["runs"]
    (intrusion,) = (each for each in run["findings"] if each["code"] == "intrusion")
    assert run["counts"] and run["measured"] == pytest.approx(90.620, abs=0.01)
    assert intrusion["measured"] > 0.3 and "A lark" in intrusion["message"]


@pytest.mark.parametrize("kind", ["live", "cards"])
@pytest.mark.parametrize("command", [noyse.certify, noyse.replay_test])
def test_recorded_test_with_every_kind_of_action_is_judged_alike(kind, command, by_earlier_methods, tmp_path):
    expected = json.loads((FIXTURES / "recorded-3.json").read_text("utf-8"))[kind]
    result = command(by_earlier_methods(unpack_fixture("recorded-3", tmp_path) / kind))
    for found, wanted in zip(result["runs"], expected["runs"], strict=True):
        assert {key: found[key] for key in wanted} == pytest.approx(wanted, abs=0.01)
    assert [each["reason"] for each in result["set_aside"] if each["sound"] != "calibrator"] == expected["set_aside"]
    assert not result["notices"]


def test_actions_of_version_2_are_found_in_a_take_and_on_a_card_whose_clock_was_corrected(tmp_path):
    recorded = unpack_fixture("recorded-4", tmp_path)
    assert [run["excluded"] for run in noyse.certify(recorded / "live")["runs"]] == ["A car"]
    cards = unpack_fixture("recorded-3", tmp_path) / "cards"
    shutil.copy(recorded / "cards/journal.sqlite", cards)
    with editing(cards / "test.toml") as plan:
        plan["recordings"][0]["utc_offset"] = "+01:00"
    result = noyse.certify(cards)
    assert [(run["name"], run["excluded"], run["listened"]) for run in result["runs"]] == [
        ("Run 1", None, True),
        ("Second", None, False),
        ("Run 3", "A car passed", False),
    ]
    assert not result["unsettled"]


def test_action_of_version_3_still_sets_its_microphone_aside(tmp_path):
    (run,) = noyse.certify(unpack_fixture("recorded-5", tmp_path))["runs"]
    assert [channel["set_aside"] for channel in run["channels"]] == [None, "Its gain was wrong"]
    assert run["counts"] and run["adjusted"] == run["channels"][0]["adjusted"]["level"]


def test_action_of_version_4_still_accepts_its_sound_and_no_later_doubt(tmp_path):
    run = noyse.certify(unpack_fixture("recorded-6", tmp_path))["runs"][0]
    messages_by_code = {finding["code"]: finding["message"] for finding in run["findings"]}
    assert run["counts"] and run["doubtful"]
    assert "A lark" in messages_by_code["intrusion"] and "A lark" not in messages_by_code["disagreement"]


def test_action_of_version_5_still_marks_its_run_for_the_curve(tmp_path):
    (run,) = noyse.certify(unpack_fixture("recorded-7", tmp_path))["runs"]
    assert run["counts"] and run["curve_only"] and run["measured"] == pytest.approx(86.42, abs=0.01)


def test_list_of_outputs_of_version_1_still_tells_an_edited_table(tmp_path):
    table = unpack_fixture("recorded-4", tmp_path) / "outputs/pnlt.csv"
    spectra, written = fly(tmp_path, seed=2).with_name("spectra.csv"), table.read_bytes()
    table.write_bytes(written.replace(b"7", b"8"))
    with pytest.raises(noyse.InputError, match="changed since"):
        noyse.epnl_from_table(spectra, out=table)
    table.write_bytes(written)
    noyse.epnl_from_table(spectra, out=table)
    assert table.read_bytes() != written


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
    """Yield the fields of each struct within a type, and the words that each field takes."""
    if isinstance(info, msgspec.inspect.StructType):
        yield f"fields {info.tag or info.cls.__name__}", [field.encode_name for field in info.fields]
        for field in info.fields:
            kinds = getattr(field.type, "types", [field.type])
            words = [str(word) for kind in kinds for word in getattr(kind, "values", ())]
            yield f"values {info.tag or info.cls.__name__}.{field.encode_name}", words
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
    for name in ("ReplayOptions", "Hints", "Calibrator", "Event", "Finding"):
        yield f"api {name}", getattr(noyse, name).__struct_fields__
    yield "routes", [route.path for route in Routes(None, None, None).application().routes]

    run_file, tone = fly(bench.folder / "run"), bench.folder / "tone.wav"
    soundfile.write(tone, sine(1000, 12, 0.1), 48000)
    later, report = unpack_fixture("recorded-3", bench.folder), bench.folder / "report.html"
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
        (1, "certify", later / "cards", "--report", report),
        (0, "compare", later / "live", later / "cards"),
        (0, "passes", later / "cards"),
        (0, "passes", shared("flyovers/drone-hover.wav"), "--full-scale", 110, "--hover"),
        (0, "inspect", later / "cards/weather.csv", tone),
        (0, "init", bench.folder / "draft", "--from", later / "cards"),
        (0, "simulate", "--out", bench.folder / "simulated"),
    ):
        yield from keys(f"json {arguments[0]} ", run_json(*arguments, status=status, fresh=True))
    yield from keys("json report ", json.loads(report.with_suffix(".json").read_text("utf-8")))
    routes = ("/api/state", "/api/runs", "/api/runs/1", "/api/results", "/api/microphone", "/api/microphone/code")
    routes += ("/api/runs/1/curve", "/api/runs/1/spectrogram")
    for folder in (recorded, later / "cards"):
        monitor = bench.noyse("monitor", folder, "--address", bench.address)
        bench.until(lambda: bench.get("/api/state")["settled"] and len(bench.get("/api/results")["runs"]) == 3)
        for route in routes:
            yield from keys(f"json {route} ", bench.get(f"{route}?channel=centre.mic"))
        monitor.terminate()
        monitor.wait(30)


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
    assert f"Example: noyse {name}" in run(name, "--help", fresh=True).stdout

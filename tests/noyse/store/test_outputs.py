"""No command replaces or deletes what a user made."""

import json
import os
import random
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import soundfile

import noyse
from harness.flights import fly
from harness.programs import COMMAND, ROOT
from harness.signals import swell
from harness.tables import read_rows
from noyse.link.keys import enrol
from noyse.monitor.certificate import make_certificate
from noyse.simulation import demo
from noyse.simulation.rig import write_toml
from tests.days import decide
from tests.support import refusal, unpack_fixture
from tests.users_files import STEMS, USERS_NAMES, contents, strew

JET = {"aircraft": {"category": "jet", "mass": "78000 kg"}}
HELICOPTER = ROOT / "examples/light-helicopter.toml"


@pytest.fixture
def recorded(tmp_path):
    return unpack_fixture("recorded-3", tmp_path)


@pytest.fixture
def cards(recorded):
    """A test from a card, with a track, a weather log and a run log."""
    folder = recorded / "cards"
    (folder / "runs.csv").write_text("run,time,point,mass_kg\nFirst,09:01:00,flyover,1500\n")
    write_toml(folder / "test.toml", tomllib.loads((folder / "test.toml").read_text("utf-8")) | {"run_log": "runs.csv"})
    return folder


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """A test from tables, a live one, a recording, and a plan with cards to simulate."""
    folder = tmp_path_factory.mktemp("sources")
    run_file = fly(folder / "tables")
    plan = JET | {"reference": {"flyover": tomllib.loads(run_file.read_text())["reference"]}}
    write_toml(folder / "tables/test.toml", plan)
    soundfile.write(folder / "pass.wav", swell(rate=32000), 32000)
    unpack_fixture("recorded-2", folder)
    unpack_fixture("recorded-3", folder)
    return folder


@pytest.fixture
def tables(sources, tmp_path):
    return shutil.copytree(sources / "tables", tmp_path / "tables")


@pytest.mark.slow
def test_report_does_not_replace_the_run_log(cards):
    before = (cards / "runs.csv").read_bytes()
    message = refusal("certify", cards, "--report", cards / "runs.html")
    assert f"{cards / 'runs.csv'}: it is an input of this job" in message
    assert (cards / "runs.csv").read_bytes() == before
    assert not list(cards.glob("runs[.-][!c]*"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["flyover.csv", "flyover.json", "flyover.html", "flyover-data/notes.txt"])
def test_report_does_not_replace_a_file_that_it_did_not_write(name, tables):
    (tables / name).parent.mkdir(exist_ok=True)
    (tables / name).write_text("time_s,pnlt\n0,80\n")
    before = contents(tables)
    with pytest.raises(noyse.InputError, match=Path(name).parts[0]):
        noyse.certify(tables, tables / "flyover.html")
    assert contents(tables) == before


@pytest.mark.slow
def test_report_does_not_replace_a_table_that_another_command_wrote(tables):
    noyse.epnl_from_table(tables / "spectra.csv", out=tables / "flyover.csv")
    with pytest.raises(noyse.InputError, match=r"flyover\.csv: it holds the results of another command"):
        noyse.certify(tables, tables / "flyover.html")


@pytest.mark.slow
def test_report_is_written_again_until_one_of_its_files_is_edited(tables):
    report = tables / "report.html"
    noyse.certify(tables, report)
    write_toml(tables / "test.toml", tomllib.loads((tables / "test.toml").read_text()) | {"name": "Second try"})
    noyse.certify(tables, report)
    assert "Second try" in report.read_text("utf-8")
    with (tables / "report.csv").open("a") as table:
        table.write("checked against the flight log\n")
    with pytest.raises(noyse.InputError, match=r"report\.csv: it has been changed since noyse wrote it"):
        noyse.certify(tables, report)


@pytest.mark.slow
def test_outputs_of_a_release_that_kept_no_list_are_written_again(recorded, sources):
    outputs = recorded / "outputs"
    before = contents(outputs)
    noyse.certify(recorded / "live", outputs / "report.html")
    noyse.compare(recorded / "cards", recorded / "live", report=outputs / "change.html")
    noyse.replay_test(sources / "recorded-2", outputs / "stages")
    noyse.replay(sources / "pass.wav", 120, out=outputs / "levels")
    noyse.epnl_from_table(sources / "tables/spectra.csv", out=outputs / "pnlt.csv")
    for name in ("change.json", "stages/run-001/centre.mic-measured.csv", "levels/1.csv", "pnlt.csv"):
        assert (outputs / name).read_bytes() != before[outputs / name]


@pytest.mark.slow
@pytest.mark.parametrize("listed", [True, False])
def test_report_and_comparison_do_not_replace_each_other(listed, tables):
    noyse.certify(tables, tables / "report.html")
    noyse.compare(tables, tables, report=tables / "change.html")
    if not listed:
        (tables / ".noyse-outputs").unlink()
    with pytest.raises(noyse.InputError, match=r"report\.html"):
        noyse.compare(tables, tables, report=tables / "report.html")
    with pytest.raises(noyse.InputError, match=r"change\.html"):
        noyse.certify(tables, tables / "change.html")


@pytest.mark.slow
def test_edit_to_a_report_of_a_release_that_kept_no_list_is_never_lost(recorded):
    page = recorded / "outputs/report.html"
    before = page.stat()
    signed = page.read_bytes().replace(b"</h1>", b"</h1><p>Checked and signed</p>")
    page.write_bytes(signed)
    with pytest.raises(noyse.InputError, match=r"report\.html"):
        noyse.certify(recorded / "live", page)
    os.utime(page, ns=(before.st_atime_ns, before.st_mtime_ns))
    for _ in range(2):
        noyse.certify(recorded / "live", page)
    assert [copy.read_bytes() for copy in page.parent.glob(".noyse-replaced-*/report.html")] == [signed]


@pytest.mark.slow
def test_names_in_an_old_encoding_are_listed_for_a_card_and_refused_for_an_output(crew):
    crew.write(os.fsdecode(b"T\xe9.WAV"), reference=False)
    crew.certify()
    decide(crew.folder, "exclude", 1, reason="A \x1b[2Jcar")
    assert noyse.certify(crew.folder, crew.folder / "report.html")["runs"][0]["excluded"]
    page, table = ((crew.folder / name).read_text("utf-8") for name in ("report.html", "report.csv"))
    assert r"card/T\xe9.WAV" in page and "\x1b" not in page + table
    with pytest.raises(noyse.InputError, match=r"caf\\xe9\.html: its name is not valid UTF-8"):
        noyse.certify(crew.folder, crew.folder / os.fsdecode(b"caf\xe9.html"))


@pytest.mark.slow
def test_draft_of_a_plan_takes_no_output_for_a_recorder(cards, tmp_path):
    noyse.certify(cards, cards / "report.html")
    noyse.init_from(cards, tmp_path / "draft")
    assert [each["station"] for each in tomllib.loads((tmp_path / "draft/test.toml").read_text())["recordings"]] == [
        "card"
    ]


@pytest.mark.parametrize("link", [None, Path.symlink_to, Path.hardlink_to])
def test_table_is_not_written_over_its_own_input_under_any_name(link, tables):
    table = tables / "mine.csv"
    noyse.epnl_from_table(tables / "spectra.csv", out=table)
    other = table
    if link:
        other = tables / "other.csv"
        link(other, table)
    before = contents(tables)
    with pytest.raises(noyse.InputError, match="it is an input of this job"):
        noyse.epnl_from_table(table, slow="continuous", out=other)
    assert contents(tables) == before


@pytest.mark.slow
def test_simulated_day_leaves_the_real_logs_of_its_plan_alone(cards, tmp_path):
    plan = tomllib.loads((cards / "test.toml").read_text("utf-8"))
    (tmp_path / "logs").mkdir()
    for name in (plan["track"], plan["run_log"], plan["weather"]["readings"]):
        (cards / name).rename(tmp_path / "logs" / name)
    real = cards.rename(tmp_path / "real")
    plan["track"] = f"../logs/{plan['track']}"
    plan["run_log"] = str(tmp_path / "logs" / plan["run_log"])
    plan["weather"]["readings"] = f"../logs/{plan['weather']['readings']}"
    plan["recordings"][0]["files"] = ["../real/card/*"]
    write_toml(real / "test.toml", plan)
    before = contents(tmp_path)
    noyse.simulate(tmp_path / "try", real / "test.toml", runs=1)
    assert {path: own for path, own in contents(tmp_path).items() if tmp_path / "try" not in path.parents} == before
    assert [run["counts"] for run in noyse.certify(tmp_path / "try")["runs"]] == [True] * 3


@pytest.mark.slow
def test_simulated_flyover_replaces_only_a_simulated_one(tmp_path):
    soundfile.write(tmp_path / "flyover.wav", swell(5), 48000)
    before = contents(tmp_path)
    assert "flyover.wav: noyse did not write it" in refusal("simulate", "--out", tmp_path)
    assert contents(tmp_path) == before
    first = noyse.simulate(tmp_path / "new")[2].read_bytes()
    assert noyse.simulate(tmp_path / "new", seed=2)[2].read_bytes() != first


@pytest.mark.slow
def test_two_reports_at_once_leave_one_whole_report(recorded, tmp_path):
    report = tmp_path / "out/report.html"
    tests = (recorded / "live", unpack_fixture("recorded-2", tmp_path), recorded / "live")
    processes = [subprocess.Popen([*COMMAND, "certify", test, "--report", report]) for test in tests]
    assert [process.wait(400) for process in processes] == [1, 1, 1]
    runs = json.loads(report.with_suffix(".json").read_text("utf-8"))["runs"]
    folders = sorted((tmp_path / "out/report-data").glob("run-*"))
    assert len(folders) == len(runs) == report.read_text("utf-8").count('<section class="run"')
    for folder, run in zip(folders, runs, strict=True):
        inputs = {row["name"]: row["value"] for row in read_rows(folder / "centre.mic-inputs.csv")}
        assert float(inputs["measured.epnl"]) == pytest.approx(run["measured"])
        assert (folder / "centre.mic-measured.csv").exists()


def test_stages_of_runs_that_no_longer_exist_go_and_notes_beside_them_stay(recorded, sources, tmp_path):
    out = tmp_path / "stages"
    noyse.replay_test(recorded / "live", out)
    (out / "run-003/notes.csv").write_text("A car passed\n")
    noyse.replay_test(sources / "recorded-2", out)
    assert sorted(path.name for path in out.glob("run-*")) == ["run-001", "run-003"]
    assert [path.name for path in (out / "run-003").iterdir()] == ["notes.csv"]


@pytest.mark.slow
def test_microphones_whose_run_files_share_a_name_each_keep_their_tables(tables):
    fly(tables / "second", seed=2)
    plan = tomllib.loads((tables / "test.toml").read_text())
    write_toml(tables / "test.toml", plan | {"runs": [{"files": ["run.toml", "second/run.toml"]}]})
    noyse.certify(tables, tables / "report.html")
    assert len({path.read_bytes() for path in tables.glob("report-data/run-001/*-measured.csv")}) == 2


def test_secret_keys_are_private_and_are_kept_when_more_stations_are_enrolled(tmp_path):
    enrol(tmp_path, ["centre"])
    secrets = {path: path.read_bytes() for path in tmp_path.rglob("*.key_secret")}
    enrol(tmp_path, ["centre", "left"])
    assert len(secrets) == 2 and (tmp_path / "node/left.key").exists()
    for path, secret in secrets.items():
        assert path.read_bytes() == secret
        assert (path.stat().st_mode & 0o777, path.parent.stat().st_mode & 0o777) == (0o600, 0o700)


WRITERS = {
    "certify": lambda src, out, stem: noyse.certify(src / "tables", out / f"{stem}.html"),
    "compare": lambda src, out, stem: noyse.compare(src / "tables", src / "tables", report=out / f"{stem}.html"),
    "epnl": lambda src, out, stem: noyse.epnl_from_table(src / "tables/spectra.csv", out=out / f"{stem}.csv"),
    "replay audio": lambda src, out, stem: noyse.replay(src / "pass.wav", 120, out=out),
    "replay test": lambda src, out, stem: noyse.replay_test(src / "recorded-2", out),
    "verify": lambda src, out, stem: noyse.verify(32000, plot=out / f"{stem}.png", write_signals=out),
    "init": lambda src, out, stem: noyse.init(out),
    "init units": lambda src, out, stem: noyse.init(out, systemd=True),
    "init from": lambda src, out, stem: noyse.init_from(src / "recorded-3/cards", out),
    "keys": lambda src, out, stem: enrol(out, ["centre"]),
    "keys https": lambda src, out, stem: make_certificate(out, ["localhost"]),
    "simulate": lambda src, out, stem: noyse.simulate(out),
    "simulate scenario": lambda src, out, stem: noyse.simulate(out, scenario_file(src)),
    "simulate plan": lambda src, out, stem: noyse.simulate(out, HELICOPTER, runs=1),
    "simulate audio": lambda src, out, stem: noyse.simulate(out, HELICOPTER, runs=1, audio=True),
    "demo": lambda src, out, stem: demo.build(out, 1, 10, 1).__exit__(),
}


def scenario_file(folder):
    write_toml(folder / "short.toml", {"duration_s": 3.0, "sites": [{"name": "site"}]})
    return folder / "short.toml"


@pytest.mark.slow
@pytest.mark.parametrize("command", WRITERS)
def test_every_command_leaves_a_users_files_unchanged(command, sources, tmp_path):
    """The user has files beside the outputs, in place of all of them, in place of one, and at random."""
    rng = random.Random(command)
    stem = rng.choice(STEMS)
    names = [name.replace("STEM", stem) for name in USERS_NAMES]
    WRITERS[command](sources, tmp_path / "empty/work", stem)
    written = [path.relative_to(tmp_path / "empty/work").as_posix() for path in contents(tmp_path / "empty")]
    tops = {name.split("/")[0] for name in written}
    tops |= {"journal.sqlite", "logs", "serial", "started", "starting"}  # A demo writes these once it flies.
    bystanders = [name for name in names if name.split("/")[0] not in tops]
    outcomes = []
    for number, chosen in enumerate([bystanders, names, [rng.choice(sorted(written))], rng.sample(names, 8)]):
        folder = tmp_path / str(number)
        strew(folder, chosen, rng)
        before = contents(folder)
        try:
            WRITERS[command](sources, folder / "work", stem)
        except noyse.InputError as error:
            assert str(folder) in str(error)
            assert contents(folder) == before, "something was written before the refusal"
            outcomes.append("refused")
        else:
            assert contents(folder).items() >= before.items()
            outcomes.append("written")
    assert outcomes[:2] == ["written", "refused"]


@pytest.mark.parametrize("seed", range(4))
def test_simulated_cards_and_ports_are_refused_the_place_of_a_users_files(seed, tmp_path):
    rng = random.Random(seed)
    stem = rng.choice(STEMS)
    names = [name.replace("STEM", stem) for name in rng.sample(USERS_NAMES, 8)]
    strew(tmp_path, names, rng)
    before = contents(tmp_path)
    work = tmp_path / "work"
    assert str(work) in refusal("simulate", HELICOPTER, "--cards", "--out", work)
    refusal("simulate", "--serve", f"gps@{work / names[0]}")
    assert contents(tmp_path) == before

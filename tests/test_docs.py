import json
import re
import shlex
import shutil

import pytest

import noyse
from analysis.appendices import APPENDICES
from harness.flights import fly
from harness.programs import ROOT
from harness.tables import read_rows, write_rows
from noyse.config.plan import DETAILS
from tests.support import run, shared, unpack_fixture

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub("[',]", "", heading).replace(" ", "-") for heading in headings]


def test_api_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text("utf-8"), re.DOTALL)[1], {})
    assert "valid: True" in capsys.readouterr().out


@pytest.mark.slow
def test_first_steps_print_what_they_say(tmp_path):
    text = (ROOT / "docs/first-steps.md").read_text("utf-8")
    commands, *outputs = re.findall(r"```\w*\n(.*?)```", text, re.DOTALL)
    simulate, certify = (line.replace("out/", f"{tmp_path}/").split()[1:] for line in commands.splitlines())
    run(*simulate, cwd=ROOT)
    assert outputs[0] in run(*certify).stdout
    plan = tmp_path / "day/light-helicopter.toml"
    plan.write_text(plan.read_text().replace('serial = "None"', ""))
    assert outputs[1] in (done := run(*certify[:2])).stdout and done.returncode == 0


def test_every_key_of_details_is_in_the_manual_and_a_starter(tmp_path):
    manual = (ROOT / "docs/configuration.md").read_text("utf-8")
    starter = "".join(noyse.init(tmp_path / name, category=name)[1].read_text() for name in APPENDICES)
    assert all(f"`{key}`" in manual and f"# {key} = " in starter for key in DETAILS)


def shell_lines(page, heading):
    """The commands under one heading of the manual, without their comments."""
    section = section_of(page, heading)
    blocks = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)
    lines = [line for block in blocks for line in block.replace("\\\n", " ").splitlines()]
    lines += re.findall(r"`(noyse [^`]*)`", section.replace("\n", " "))
    return [shlex.split(line, comments=True)[1:] for line in lines]


def section_of(page, heading):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.search(rf"^#+ {heading}\n(.*?)(?=^## |\Z)", text, re.DOTALL | re.MULTILINE)[1]


def run_all(commands, folder):
    for arguments in commands:
        done = run(*arguments, cwd=folder)
        assert done.returncode in ((0, 1) if arguments[0] == "certify" else (0,)), (arguments, done.stderr)
        assert "unexpected" not in done.stdout + done.stderr and "Traceback" not in done.stderr


@pytest.mark.slow
def test_manuals_run_file_is_adjusted_and_certified_beside_a_plan_with_only_the_aircraft(tmp_path):
    heading = "One run to reference conditions"
    folder = fly(tmp_path / "DIR").parent
    rows = [
        (row["time_s"], float(row["x_m"]) + 6500, row["y_m"], row["z_m"]) for row in read_rows(folder / "track.csv")
    ]
    write_rows(folder / "track.csv", ("time_s", "x_m", "y_m", "z_m"), rows)
    (folder / "run.toml").write_text(re.search(r"```toml\n(.*?)```", section_of("replay.md", heading), re.DOTALL)[1])
    (folder / "test.toml").write_text('[aircraft]\ncategory = "jet"\nmass = "78000 kg"\n')
    adjust, certify, limits = shell_lines("replay.md", heading)
    run_all([adjust], folder)
    run_all([certify, certify, limits], tmp_path)
    report = json.loads((tmp_path / "report.json").read_text("utf-8"))
    assert report["runs"][0]["counts"] and report["error_budget"]["flyover"]["terms"]["track"] > 0
    assert "data:image/png" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_manuals_commands_for_audio_tables_and_the_converter_run(tmp_path):
    shutil.copy(shared("class-1-meter/2026-02-06_SLM_004_RTA_3rd_Log.txt"), tmp_path / "meter-log.txt")
    shutil.copy(shared("exports/garmin-g1000.csv"), tmp_path / "flight.csv")
    for heading in ("Audio", "Tables", "Checking the chain and your converter"):
        run_all(shell_lines("replay.md", heading), tmp_path)
    assert all((tmp_path / name).exists() for name in ("out/1-event-1.png", "filters.png", "signals"))


@pytest.mark.slow
def test_manuals_commands_for_cards_run(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    init, certify, _monitor, simulate = shell_lines("replay.md", "From cards to the report")
    run_all(
        [[*simulate, "--runs", "1"], [word.replace("/media/cards", "out/cards") for word in init], certify], tmp_path
    )
    assert len(json.loads((tmp_path / "my-test/report.json").read_text("utf-8"))["runs"]) >= 1


@pytest.mark.slow
def test_manuals_campaign_prints_what_it_says_and_a_part_of_it_does_not_pass(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    commands, table, *_ = re.findall(r"```\w*\n(.*?)```", (ROOT / "docs/campaigns.md").read_text("utf-8"), re.DOTALL)
    simulated, whole, part = (run(*line.split()[1:], cwd=tmp_path) for line in commands.splitlines())
    assert (simulated.returncode, whole.returncode, part.returncode) == (0, 0, 1)
    assert table in whole.stdout and (tmp_path / "out/campaign/report.html").exists()
    assert "day-3" in part.stdout


@pytest.mark.slow
def test_field_guides_commands_for_setting_up_and_reporting_run(tmp_path):
    day = unpack_fixture("recorded-3", tmp_path) / "live"
    _fetch, *reporting = shell_lines("field-guide.md", "Report it")
    run_all(reporting, day)
    shutil.copytree(day, tmp_path / "before")
    day.rename(tmp_path / "after")
    _init, _devices, keys = shell_lines("field-guide.md", "Set it up")
    run_all([keys, *shell_lines("field-guide.md", "Compare two aircraft")], tmp_path)
    assert all((tmp_path / name).exists() for name in ("after/report.html", "change.html", "keys/left"))


def test_the_conformance_page_lists_every_duty():
    page = (ROOT / "docs/conformance.md").read_text("utf-8")
    assert [
        duty for each in APPENDICES.values() for duty in each.duties if f"| {duty.clause} | {duty.what} |" not in page
    ] == []

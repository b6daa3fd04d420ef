"""The node and its page stay in reach, whatever else connects and whatever goes wrong in one run."""

import contextlib
import http.client
import io
import json
import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect
from rich.console import Console

import noyse
from harness.browser import browser_page
from harness.programs import COMMAND, ROOT
from noyse.monitor.client import call
from noyse.node import terminal
from noyse.node.views import Views
from tests.days import OVERHEAD_S, START, Trial, decide, monitor_of, rewrite, settle, with_parameter
from tests.support import editing, make_read_only, run, unpack_fixture, without_roots_rights

ESCAPES = "A\x1b[2J\x9b31m\x07\n09:00:00 Run 9: Counts"
WITH_A_FAULT = f"""
from noyse.reduction import reduce

def reduce_run(run, real=reduce.reduce_run):
    return 1 / 0 if run.label.utc_start < {START + OVERHEAD_S} < run.label.utc_end else real(run)

reduce.reduce_run = reduce_run
"""


@pytest.fixture
def false_jinja(bench, monkeypatch):
    """Once this file is written, the process that makes a report runs it in place of the library."""
    (bench.folder / "hiding").mkdir()
    monkeypatch.setenv("PYTHONPATH", str(bench.folder / "hiding"), prepend=":")
    return bench.folder / "hiding/jinja2.py"


def fetch(bench, path, **headers):
    with contextlib.closing(http.client.HTTPConnection(bench.address, timeout=200)) as connection:
        connection.request("GET", path, headers=headers)
        answer = connection.getresponse()
        return answer.status, answer.headers["content-type"], answer.read()


def open_monitor(bench, folder=".", before=()):
    process = bench.start("monitor", *before, *COMMAND, "monitor", folder, "--address", bench.address)
    bench.until(lambda: bench.get("/api/runs")["runs"] and bench.get("/api/state")["settled"])
    return process


@pytest.mark.parametrize("https", [False, True])
@pytest.mark.parametrize("opening", [b"", b"GET / HTTP/1.1\r\nHost: "], ids=["silent", "half a request"])
def test_idle_connections_without_a_token_shut_nobody_out(opening, https, bench):
    Trial(bench.folder).record()
    token, certificate = "t" * 12, bench.folder / "keys/node/monitor.crt" if https else None
    with editing(bench.folder / "test.toml") as plan:
        plan["node"] = {"token": token}
        if https:
            run("keys", "--https", "localhost", "--out", bench.folder / "keys")
            plan["node"] |= {"certificate": str(certificate), "certificate_key": "keys/node/monitor.pem"}
    few_files = ("sh", "-c", 'ulimit -n 256; exec "$@"', "sh")
    bench.start("monitor", *few_files, *COMMAND, "monitor", ".", "--address", bench.address)
    bench.until(lambda: call(bench.address, "/api/runs", token=token, certificate=certificate)["runs"])
    host, port = bench.address.split(":")
    with contextlib.ExitStack() as stack:
        for _ in range(500):
            stack.enter_context(socket.create_connection((host, port))).sendall(b"\x16\x03" if https else opening)
        assert call(bench.address, "/api/actions", {"do": "dry"}, token, 30, certificate) == {"done": "dry"}
    assert "Too many open files" not in bench.log("monitor")


def test_action_is_answered_with_many_tabs_open_in_one_browser(bench):
    Trial(bench.folder).record()
    open_monitor(bench)
    with browser_page() as page:
        context = page.context.browser.new_context()
        tabs = [context.new_page() for _ in range(8)]
        for tab in tabs:
            tab.goto(f"http://{bench.address}/")
            expect(tab.locator("#runs")).to_contain_text("Counts", timeout=30_000)
        tabs[0].get_by_role("button", name="Report dry").click()
        expect(tabs[0].locator("#notice")).to_have_text("Dry weather is on record.", timeout=30_000)


def test_saving_a_note_enters_nothing_else(bench):
    Trial(bench.folder).record()
    open_monitor(bench)
    with browser_page() as page:
        page.goto(f"http://{bench.address}/")
        page.get_by_role("button", name="Run 1").click()
        page.get_by_label("Notes").fill("Gusty")
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#detail-notice")).to_have_text("Saved.", timeout=30_000)
    saved = bench.until(lambda: [each for each in bench.get("/api/runs/1")["actions"] if "notes" in each])
    assert not saved[0].keys() & {"name", "point", "mass_kg", "engine_setting"}


def test_unsettled_action_is_shown_on_the_page_and_withdrawn_there(bench):
    Trial(bench.folder).record().act("exclude", run_utc=START + 5, reason="<b>A car</b>")
    open_monitor(bench)
    assert any("A car" in alarm["message"] for alarm in bench.get("/api/state")["alarms"])
    with browser_page() as page:
        page.goto(f"http://{bench.address}/")
        expect(page.locator("#unsettled")).to_contain_text("<b>A car</b>", timeout=30_000)
        expect(page.locator("#summary")).to_contain_text("must be settled")
        page.once("dialog", lambda dialog: dialog.accept("It was no run"))
        page.get_by_role("button", name="Withdraw").click()
        expect(page.locator("#unsettled")).to_be_hidden(timeout=30_000)
    assert not bench.get("/api/state")["alarms"]


def test_exclusion_follows_a_clock_that_is_corrected_while_the_monitor_runs(bench):
    cards = unpack_fixture("recorded-3", bench.folder) / "cards"
    open_monitor(bench, cards)
    first, second, third = bench.get("/api/runs")["runs"]
    bench.get("/api/actions", {"do": "exclude", "site": first["site"], "run_utc": first["utc"], "reason": "A dog"})
    with editing(cards / "test.toml") as plan:
        plan["recordings"][0]["clock_error_s"] -= 15

    def excluded():
        return [(each["excluded"], each["utc"] - 15) for each in bench.get("/api/runs")["runs"]]

    bench.until(lambda: excluded() == [("A dog", first["utc"]), (None, second["utc"]), ("A car passed", third["utc"])])


def test_node_starts_and_judges_with_an_impossible_temperature_in_its_journal(bench):
    trial = Trial(bench.folder).record()
    rewrite(bench.folder, "fixes", with_parameter("oat", -99999.0), at=START + OVERHEAD_S)
    bench.node(trial.plan)
    assert bench.until(lambda: bench.get("/api/runs")["runs"])[0]["counts"]


def test_exception_in_one_run_is_an_alarm_and_the_node_goes_on(bench, monkeypatch):
    Trial(bench.folder, runs=2).record()
    bench.expects_faults = True
    (bench.folder / "staged").mkdir()
    (bench.folder / "staged/sitecustomize.py").write_text(WITH_A_FAULT)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(bench.folder / "staged"), str(ROOT)]))
    monkeypatch.setenv("NOYSE_CACHE", str(bench.folder / "cache"))
    open_monitor(bench)
    first, second = bench.until(lambda: bench.get("/api/state")["settled"] and bench.get("/api/runs")["runs"])
    assert "ZeroDivisionError" in first["verdict"] and second["counts"]
    assert any("Run 1: It could not be judged" in alarm["message"] for alarm in bench.get("/api/state")["alarms"])
    assert bench.get("/api/runs/1")["history"] is None
    bench.get("/api/actions", {"do": "exclude", "site": "", "run_utc": second["utc"], "reason": "A car"})
    bench.until(lambda: bench.get("/api/runs")["runs"][1]["excluded"])


def test_exception_in_the_main_loop_is_an_alarm_and_the_rest_of_it_goes_on(tmp_path, monkeypatch):
    Trial(tmp_path).record()
    with monitor_of(tmp_path) as node:
        monkeypatch.setattr(node.fetcher, "step", lambda: 1 / 0)
        monkeypatch.setattr("gc.set_threshold", lambda *_: None)
        stop, turns = threading.Event(), []
        monkeypatch.setattr(node.feeds, "tick", lambda: turns.append(1) or (len(turns) > 2 and stop.set()))
        node.run(stop)
        (alarm,) = Views(node).state().alarms
    assert "trouble fetching" in alarm.message and "ZeroDivisionError" in alarm.message


def test_monitor_of_a_read_only_folder_shows_plays_and_reports_but_takes_no_action(bench):
    cards = unpack_fixture("recorded-3", bench.folder) / "cards"
    make_read_only(cards)
    before = sorted(cards.rglob("*"))
    open_monitor(bench, cards, without_roots_rights())
    state = bench.get("/api/state")
    assert (state["read_only"], state["may_act"], state["alarms"]) == (True, False, [])
    assert bench.get("/api/runs")["runs"][2]["excluded"] == "A car passed"
    assert fetch(bench, "/api/runs/1/audio")[2][:4] == b"RIFF"
    assert b"A car passed" in fetch(bench, "/report")[2]
    with pytest.raises(noyse.InputError, match="it is read-only"):
        bench.get("/api/actions", {"do": "dry"})
    assert sorted(cards.rglob("*")) == before


def test_report_is_a_page_beside_another_report_and_never_replaces_a_users_file(bench):
    Trial(bench.folder).record()
    open_monitor(bench)
    other = bench.noyse("certify", ".", "--report", "report.html")
    status, kind, page = fetch(bench, "/report")
    assert (status, kind, other.wait(200)) == (200, "text/html; charset=utf-8", 1) and b"Run 1" in page
    (bench.folder / "report.csv").write_text("My own sums\n")
    bench.get("/api/actions", {"do": "describe", "site": "", "run_utc": START + OVERHEAD_S, "name": "Renamed"})
    assert b"Renamed" in fetch(bench, "/report")[2]
    assert (bench.folder / "report.csv").read_text() == "My own sums\n"


@pytest.mark.parametrize("failure", ["raise ZeroDivisionError('<b>staged')", "raise SystemExit('<b>staged')"])
def test_report_that_crashes_is_said_to_have_and_the_old_one_is_not_served(failure, bench, false_jinja):
    Trial(bench.folder).record()
    open_monitor(bench)
    assert fetch(bench, "/report")[0] == 200
    false_jinja.write_text(failure)
    bench.get("/api/actions", {"do": "dry"})
    status, kind, page = fetch(bench, "/report", Accept="text/html")
    assert (status, kind) == (500, "text/html; charset=utf-8") and b"&lt;b&gt;staged" in page
    assert "could not be made" in json.loads(fetch(bench, "/report")[2])["error"]


def test_every_request_that_a_stopping_node_has_taken_is_answered(bench):
    node, statuses = bench.node(), []

    def keep_asking():
        with contextlib.suppress(OSError, http.client.HTTPException):
            while True:
                statuses.append(fetch(bench, "/api/state")[0])

    with ThreadPoolExecutor() as pool:
        for _ in range(3):
            pool.submit(keep_asking)
        bench.until(lambda: len(statuses) > 10)
        node.terminate()
    assert node.wait(30) == 0 and set(statuses) == {200}


def test_report_cut_short_by_the_monitors_stop_says_so(bench, false_jinja):
    Trial(bench.folder).record()
    monitor = open_monitor(bench)
    false_jinja.write_text("import time; open('drawing', 'w').close(); time.sleep(100)")
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(fetch, bench, "/report")
        bench.until((bench.folder / "drawing").exists)
        monitor.terminate()
    status, _, body = answer.result()
    assert status == 503 and "The node stopped" in json.loads(body)["error"]
    assert monitor.wait(30) == 0


def test_numbers_of_thousands_of_digits_are_refused_by_the_monitor(bench):
    Trial(bench.folder).record()
    open_monitor(bench)
    assert fetch(bench, f"/api/runs/{'9' * 5000}")[0] == fetch(bench, f"/api/state?page={'9' * 5000}")[0] == 400
    assert (
        "not an address"
        in run("monitor", unpack_fixture("recorded-2", bench.folder), "--address", f"localhost:{'9' * 5000}").stderr
    )


def test_runs_name_reaches_the_log_and_the_terminal_as_plain_text(bench):
    Trial(bench.folder).record()
    decide(bench.folder, "describe", 1, name=ESCAPES)
    decide(bench.folder, "exclude", 1, reason=ESCAPES)
    with monitor_of(bench.folder) as node:
        settle(node)
        views, screen = Views(node), io.StringIO()
        Console(file=screen, color_system=None).print(terminal.render(views.state(), views.runs()))
    open_monitor(bench)
    (line,) = (each for each in bench.until(lambda: bench.log("monitor").split("\n")) if "Run 9" in each)
    assert line.isprintable() and screen.getvalue().replace("\n", "").isprintable()

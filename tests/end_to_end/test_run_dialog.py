"""A run's dialog on the monitor, in a real browser."""

from playwright.sync_api import expect

from harness.browser import browser_page
from harness.flights import fly
from tests.arrays import widen
from tests.days import Trial
from tests.support import editing


def test_microphone_is_set_aside_and_taken_back_and_a_run_from_tables_is_shown_without_forms(bench):
    trial = widen(Trial(bench.folder).record(), 3, overloaded=[1, 2])
    with editing(fly(bench.folder / "table")) as run_file:
        run_file.pop("aircraft", None)
    trial.plan["runs"] = [{"files": ["table/run.toml"], "name": "From the van"}]
    trial.loaded()
    bench.noyse("monitor", ".", "--address", bench.address)
    bench.until(lambda: bench.get("/api/state")["settled"])
    with browser_page() as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(f"http://{bench.address}/")
        verdict = page.locator("#detail-verdict")
        reason = page.get_by_label("Reason, which stays on record")
        expect(page.locator("#call")).to_contain_class("error")
        page.get_by_role("button", name="Run 1").click()
        expect(page.locator("#detail-channel")).to_have_value("centre.1")
        page.locator("#detail-channel").select_option("centre.2")
        reason.fill("Wet")
        page.get_by_role("button", name="Set centre.2 aside").click()
        expect(verdict).to_contain_text("centre.2 was set aside", timeout=60_000)
        page.locator("#detail-channel").select_option("centre.1")
        reason.fill("Its gain was wrong")
        page.get_by_role("button", name="Set centre.1 aside").click()
        expect(verdict).to_contain_text("Counts. centre.1 was set aside: Its gain was wrong", timeout=60_000)
        expect(page.locator("#call")).to_contain_class("warning")
        reason.fill("It was right")
        page.get_by_role("button", name="Take centre.1 back").click()
        expect(verdict).to_contain_text("Does not count. centre.1: The converter overloaded", timeout=60_000)

        page.locator("#close").click()
        page.get_by_role("button", name="From the van").click()
        expect(page.locator("#detail-title")).to_contain_text("from tables")
        expect(page.locator("#history")).to_be_visible()
        expect(reason).to_be_hidden()
        assert not errors


def test_run_is_marked_for_the_curve_and_the_page_says_where_runs_are_still_needed(bench):
    trial = Trial(bench.folder)
    trial.change(flight={"speed_mps": trial.scenario.flights[0].speed_mps - 10}).record()
    trial.plan["reference"] = {"flyover": {"procedure": "curve-from-runs", "curve_speeds": ["101 kt", "132 kt"]}}
    trial.plan["units"] = "aviation"
    trial.loaded()
    bench.noyse("monitor", ".", "--address", bench.address)
    bench.until(lambda: bench.get("/api/state")["settled"])
    with browser_page() as page:
        page.goto(f"http://{bench.address}/")
        expect(page.locator("#series")).to_contain_text("for the curve, 2 at 101 kt true and 2 at 132 kt true")
        page.get_by_role("button", name="Run 1").click()
        expect(page.locator("#detail-verdict")).to_contain_text("Does not count")
        page.get_by_label("Flown for the curve").check()
        page.locator("#describe").get_by_role("button", name="Save").click()
        expect(page.locator("#detail-verdict")).to_contain_text("Counts for the curve", timeout=60_000)
        page.locator("#close").click()
        expect(page.locator("#series")).to_contain_text("for the curve, 1 at 101 kt true and 2 at 132 kt true")

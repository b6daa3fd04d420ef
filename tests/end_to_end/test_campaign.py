"""A campaign on real processes, and in a real browser."""

import pytest
from playwright.sync_api import expect

import noyse
from harness.browser import browser_page
from harness.campaign import EXAMPLE, fly, last_day_live
from harness.truth import true_level
from tests.campaigns import day_of, list_days


def test_two_days_from_cards_and_one_live_at_another_airfield_give_the_true_level(tmp_path):
    folder = tmp_path / "campaign"
    with last_day_live(folder, seed=1, speed=8) as rig:
        before = rig.get("/api/runs")
        assert len(before["runs"]) == 12 and before["to_fly"]["takeoff"] == "2"
        fly(rig)
        live = rig.get("/api/runs")
    assert set(live["to_fly"].values()) == {"none"} and "That was the last." in live["call"]["aviation"]
    whole = noyse.certify(folder)
    assert whole["passed"] and [day["counted"] for day in whole["days"]] == [6, 6, 6]
    for point, series in whole["points"].items():
        assert series["mean"] == live["series"]["points"][point]["mean"]
        assert series["mean"] == pytest.approx(true_level(EXAMPLE / "day-1/test.toml", point), abs=0.2)


def test_the_monitor_opens_any_days_run_and_acts_on_it(bench):
    days = [day_of(bench.folder, number, audio=number == 1) for number in (1, 2)]
    list_days(bench.folder, *days)
    bench.noyse("monitor", ".", "--address", bench.address)
    bench.until(lambda: bench.get("/api/state")["settled"])
    with browser_page() as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(f"http://{bench.address}/")
        expect(page.locator("#days tbody tr")).to_have_count(2)
        page.locator("#runs tr", has_text="day-1").get_by_role("button", name="Run 2").click()
        expect(page.locator("#detail-title")).to_contain_text("Run 2 of day-1")
        expect(page.locator("#narrow")).to_be_visible(timeout=60_000)
        page.get_by_label("Reason, which stays on record").fill("A car")
        page.get_by_role("button", name="Exclude").click()
        expect(page.locator("#detail-verdict")).to_contain_text("Excluded: A car", timeout=60_000)
        expect(page.locator("#detail-title")).to_contain_text("Run 2 of day-1")
        report = page.request.get(f"http://{bench.address}/report", timeout=240_000)
        assert "Run 2 of day-1 is valid, but was left out" in report.text()
        assert not errors
    assert [run["excluded"] for run in noyse.certify(bench.folder)["runs"]] == [None, "A car", None, None]

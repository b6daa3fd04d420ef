"""A run's dialog on the monitor, in a real browser."""

import re

import pytest
from playwright.sync_api import expect

import noyse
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
        expect(page.locator("#history-title")).to_contain_text("PNLT")
        expect(page.locator("#narrow-title")).to_contain_text("The raw audio of this run is not in the test's folder")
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
        expect(page.locator("#narrow-title")).to_contain_text("from another analyser's tables, which hold no audio")
        expect(page.locator("#narrow")).to_be_hidden()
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


def pixels(page, canvas, rgb):
    """How many of a canvas's pixels have a colour."""
    count = """(canvas, rgb) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((alpha, k) => k % 4 === 3 && alpha > 200
            && rgb.every((value, part) => Math.abs(data[k - 3 + part] - value) < 4)).length;
    }"""
    return page.locator(canvas).evaluate(count, rgb)


def test_sel_test_shows_la_a_spectrogram_that_can_be_read_and_the_runs_that_are_chosen(bench):
    trial = Trial(bench.folder, runs=2).record(audio=True)
    trial.plan["aircraft"] |= {"category": "light-helicopter", "mass": "1900 kg"}
    del trial.plan["reference"]
    trial.loaded()
    bench.noyse("monitor", ".", "--address", bench.address)
    bench.until(lambda: bench.get("/api/state")["settled"])
    for top_hz in ("0", "nan", "high"):
        with pytest.raises(noyse.InputError, match="top_hz must be a number"):
            bench.get(f"/api/runs/1/spectrogram?top_hz={top_hz}")
    with browser_page() as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(f"http://{bench.address}/")
        page.get_by_role("button", name="Run 1").click()
        expect(page.locator("#history-title")).to_contain_text("LA, dB(A)")
        expect(page.locator("#figures")).to_contain_text("LAmax")
        expect(page.locator("#narrow-title")).to_contain_text("in a bandwidth of 18.8 Hz", timeout=60_000)
        page.get_by_label("Spectrogram up to").select_option("500 Hz")
        expect(page.locator("#narrow-title")).to_contain_text("in a bandwidth of 1.88 Hz", timeout=60_000)

        # Under the history's peak, and half way up.
        judged = bench.get("/api/runs/1/curve")["judged"]
        sent = bench.get("/api/runs/1/spectrogram?top_hz=500")["spectrogram"]
        share = (judged["peak_utc"] - judged["utc"][0]) / (judged["utc"][-1] - judged["utc"][0])
        box = page.locator("#narrow").bounding_box()
        page.locator("#narrow").hover(position={"x": 38 + share * (box["width"] - 90), "y": (box["height"] - 13) / 2})
        reading = re.findall(r"-?[\d.]+", page.locator("#narrow-reading").inner_text())
        time_s, frequency_hz, level_db = map(float, reading)
        assert abs(time_s) <= sent["step_s"] and frequency_hz == pytest.approx(250, abs=3)
        column = round((judged["peak_utc"] + time_s - sent["first_utc"]) / sent["step_s"])
        assert level_db == sent["levels"][column][round(frequency_hz / sent["spacing_hz"])]

        first_colour = [0xC2, 0x50, 0x0A]
        page.get_by_text("Lay other runs over this one").click()
        expect(page.locator("#together-key li")).to_have_count(1)
        assert pixels(page, "#together-chart", first_colour) == 0
        page.get_by_role("checkbox", name="Run 2").check()
        page.get_by_label("Align on").select_option("the closest approach")
        expect(page.locator("#together-title")).to_contain_text("closest approach", timeout=60_000)
        other_db = max(bench.get("/api/runs/2/curve")["judged"]["levels"])
        shown = page.locator("#together-key li").last.inner_text()
        assert shown.startswith("Run 2, centre.mic") and float(shown.split()[-1]) == pytest.approx(other_db, abs=0.051)
        assert pixels(page, "#together-chart", first_colour) > 20
        page.get_by_role("button", name="None").click()
        expect(page.locator("#together-key li")).to_have_count(1)
        assert not errors

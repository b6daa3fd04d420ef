"""The demo, followed in real Chromium."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from noyse.simulation import demo
from tests.browser import browser_page

MARKUP = "<img src=x onerror=alert(1)><b>gusty</b>"
expect.set_options(timeout=90_000)


@pytest.fixture
def page():
    with browser_page() as own:
        own.errors, own.urls = [], []
        own.on("console", lambda message: message.type == "error" and own.errors.append(message.text))
        own.on("pageerror", lambda error: own.errors.append(str(error)))
        own.on("request", lambda request: own.urls.append(request.url))
        yield own


def test_engineer_follows_the_demo(page, bench):
    with ThreadPoolExecutor(1) as pool, demo.build(bench.folder, runs=3, speed=4, seed=1) as rig:
        flying, rows = pool.submit(demo.fly, rig, open_page=False), page.locator("#runs tbody tr")
        bench.address = rig.address
        bench.until(lambda: rig.now_s > 0, 240)
        page.goto(f"http://{rig.address}/")
        expect(page.locator("#ready-line")).to_contain_text("Yes")
        curve = page.locator(".microphone canvas").first
        before = curve.evaluate("canvas => canvas.toDataURL()")
        expect(page.locator(".lamp.lit")).to_have_count(0)
        expect(rows.filter(has_text="Run 1")).to_contain_text("Counts")
        assert curve.evaluate("canvas => canvas.toDataURL()") != before
        expect(page.locator(".lamp.lit").first).to_be_visible()
        expect(rows.filter(has_text="Run 2")).to_contain_text("overloaded")
        assert [run["counts"] for run in flying.result()["runs"]] == [True, False, True]
        expect(page.locator(".lamp.lit").first).to_be_visible()

        page.get_by_role("button", name="Run 1").focus()
        page.keyboard.press("Enter")
        page.get_by_label("Notes").fill(MARKUP)
        page.keyboard.press("Enter")
        page.get_by_label("Reason").fill(MARKUP)
        page.keyboard.press("Enter")
        expect(page.locator("#detail-verdict")).to_contain_text(f"Excluded: {MARKUP}")
        page.locator("#audio").evaluate("audio => audio.load() || audio.play()")
        assert page.locator("#audio").evaluate("audio => audio.duration") > 10
        page.keyboard.press("Escape")
        expect(page.locator("#runs .notes").filter(has_text=MARKUP)).to_have_count(1)
        assert page.locator("img, .notes b").count() == 0 and page.errors == []

        rig.kill("node")
        expect(page.locator("body.stale")).to_have_count(1)
        rig.start("node")
        expect(page.locator("body.stale")).to_have_count(0)
        page.reload()
        expect(rows.filter(has_text="Run 1")).to_contain_text("Excluded")
        page.set_viewport_size({"width": 375, "height": 700})
        page.wait_for_function("() => document.documentElement.scrollWidth <= 375")
        with page.expect_popup(timeout=120_000) as report:
            page.locator("#report").click()
        expect(report.value.locator("body")).to_contain_text(MARKUP)
        assert report.value.locator("img[src=x]").count() == 0

        rig.stop("node")
        bench.noyse("monitor", ".", "--address", rig.address)
        expect(page.locator("#link")).to_contain_text("Recorded")
        expect(rows).to_have_count(3)
    assert all("net::ERR" in error for error in page.errors), "only the node's absence may be an error"
    assert all(url.startswith((f"http://{rig.address}/", "data:")) for url in page.urls)
    assert "Traceback" not in (bench.folder / "logs/node.log").read_text()

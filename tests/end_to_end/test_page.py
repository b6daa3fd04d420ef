"""The demo, followed in real Chromium."""

import functools
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from hardware_sim.scenario import Cue
from harness.browser import browser_page
from noyse.monitor.client import call
from noyse.simulation import demo
from tests.days import OVERHEAD_S, Trial
from tests.support import refusal, run

MARKUP = "<img src=x onerror=alert(1)><b>gusty</b>"
WATCH = """id => {
    const [element, seen] = [document.getElementById(id), (window[`seen ${id}`] = new Set())];
    new MutationObserver(() => seen.add(element.textContent)).observe(element, { childList: true, subtree: true });
}"""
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
        phone = page.context.browser.new_page(viewport={"width": 375, "height": 700})
        phone.goto(f"http://{rig.address}/microphone?channel=left.mic")
        for each, id_ in ((phone, "step"), (page, "call"), (page, "ready-line"), (page, "caption"), (page, "gauges")):
            each.evaluate(WATCH, id_)
        expect(page.locator("#ready-line")).to_contain_text("Yes")
        curve = page.locator(".microphone canvas").first
        before = curve.evaluate("canvas => canvas.toDataURL()")
        expect(page.locator(".lamp.lit")).to_have_count(0)
        expect(rows.filter(has_text="Run 1")).to_contain_text("Counts")
        assert curve.evaluate("canvas => canvas.toDataURL()") != before
        expect(page.locator(".lamp.lit").first).to_be_visible()
        expect(rows.filter(has_text="Run 2")).to_contain_text("overloaded")
        assert [run["counts"] for run in flying.result()["runs"]] == [True, False, True]
        expect(page.locator("#ready-line")).to_contain_text("stations have stopped")
        expect(page.locator("#summary")).to_contain_text("and 16 more are needed; flyover is")
        expect(page.locator("#series")).to_contain_text("1 into the wind, 1 downwind and 2 either way")
        expect(page.locator("#alarms li")).to_have_count(0)
        for each, id_, pattern in (
            (phone, "step", r"Tone steady, \d of 10 s"),
            (phone, "step", r"Accepted, drift 0\.0\d dB"),
            (page, "call", r"Run 1 counts\. \d+ ft low, \d+ ft left, 119 kt\. Next: flyover, downwind\."),
            (page, "call", r"Run 2 does not count\..* calibrate, lower the gain"),
            (page, "call", r"Run 3: stand by\. Waiting for right\.mic"),
            (page, "ready-line", r"No\. The calibrator is still on"),
            (page, "ready-line", r"the gain has not changed"),
            (page, "caption", r"Staged: the radio link"),
            (page, "gauges", r"Height, -30 to \+30\d+ ft low.*True airspeed, 117 to 126122 kt.*Wind, up to 10\.0"),
        ):
            assert re.search(pattern, "\n".join(each.evaluate(f"[...window['seen {id_}']]")))
        assert not any("Run 3 does not" in text for text in page.evaluate("[...window['seen call']]"))
        page.get_by_role("button", name="At the microphone").click()
        assert page.get_by_alt_text("QR code for centre.mic").evaluate(
            "image => image.decode().then(() => image.width)"
        )
        page.keyboard.press("Escape")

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
        assert page.locator("img[src=x], .notes b").count() == 0 and page.errors == []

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
        report.value.wait_for_load_state()
        report.value.pdf()
        assert report.value.locator("nav .page").first.text_content() == "1"

        rig.stop("node")
        bench.noyse("monitor", ".", "--address", rig.address)
        expect(page.locator("#link")).to_contain_text("Recorded")
        expect(rows).to_have_count(3)
    assert all("net::ERR" in error for error in page.errors), "only the node's absence may be an error"
    assert all(url.startswith((f"http://{rig.address}/", "data:")) for url in page.urls)
    assert not re.search("Traceback|Something unexpected", (bench.folder / "logs/node.log").read_text())


def test_intruder_is_heard_and_accepted_and_a_phone_joins_over_https(page, bench):
    trial = Trial(bench.folder).change(cues=(Cue("chirps", OVERHEAD_S - 1, 5, size=76),)).record(audio=True)
    assert "fingerprint" in run("keys", "--https", "noyse.example", "--out", bench.folder / "keys").stdout
    tokens = {"token": "acts-" * 3, "view_token": "looks-" * 3}
    trial.plan["node"] = tokens | {"certificate": "keys/node/monitor.crt", "certificate_key": "keys/node/monitor.pem"}
    trial.loaded()
    bench.noyse("monitor", ".", "--address", bench.address)
    ask = functools.partial(
        call, bench.address, token=tokens["token"], certificate=bench.folder / "keys/node/monitor.crt"
    )
    bench.until(lambda: ask("/api/runs")["runs"])
    phone, laptop = (page.context.browser.new_page(ignore_https_errors=True) for _ in range(2))
    phone.goto(url := ask("/api/microphone/code?channel=centre.mic")["url"])
    expect(phone.locator("#name")).to_have_text("centre.mic")
    assert url.startswith("https://") and "looks-" in url and "token" not in phone.url
    assert phone.context.cookies()[0]["secure"]

    laptop.goto(f"https://{bench.address}/?token={tokens['token']}")
    laptop.get_by_role("button", name="Run 1").click()
    laptop.get_by_role("button", name="Play the other sound").click()
    audio = laptop.locator("#audio")
    bench.until(lambda: audio.evaluate("audio => audio.played.length"))
    clip_s = ask("/api/runs/1")["history"]["utc"][0] + 0.25 - trial.scenario.start_utc
    assert 0 < OVERHEAD_S - 1 - clip_s - audio.evaluate("audio => audio.played.start(0)") < 3.5
    bench.until(lambda: audio.evaluate("audio => audio.played.end(0) - audio.played.start(0)") > 4)
    laptop.get_by_label("Reason").fill("A lark")
    laptop.get_by_role("button", name="Accept the other sound").click()
    expect(laptop.locator("#detail-verdict")).to_contain_text(
        re.compile(r"Counts.* dB\. Accepted after listening: A lark")
    )
    laptop.once("dialog", lambda dialog: dialog.accept("To hear it again"))
    laptop.get_by_role("button", name="Withdraw").last.click()
    expect(laptop.locator("#detail-verdict")).to_contain_text("Does not count")
    laptop.keyboard.press("Escape")
    laptop.get_by_role("button", name="Run 1").click()
    laptop.get_by_label("Reason").fill("Surely a lark")
    laptop.get_by_role("button", name="Accept the other sound").click()
    expect(laptop.locator("#runs")).to_contain_text(re.compile(r"Counts.* dB\. Accepted: Surely a lark"))
    laptop.get_by_label("Reason").fill("Another aircraft")
    laptop.get_by_role("button", name="Not a test pass").click()
    expect(laptop.locator("#aside-count")).to_contain_text("1 set aside")


def test_certificate_that_cannot_be_read_is_refused(tmp_path):
    (tmp_path / "test.toml").write_text(
        '[node]\nlisten = "tcp://127.0.0.1:0"\npublish = ""\ncertificate = "test.toml"\n'
    )
    assert "noyse keys --https" in refusal("node", tmp_path)

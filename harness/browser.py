"""Real Chromium."""

import contextlib

from playwright.sync_api import sync_playwright

from harness.programs import program


@contextlib.contextmanager
def browser_page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        yield browser.new_page(viewport={"width": 1440, "height": 900})
        browser.close()

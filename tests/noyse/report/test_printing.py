"""The report on A4, from a real Chromium."""

import re

import pytest
from playwright.sync_api import expect

import noyse
from harness.browser import browser_page
from harness.flights import fly
from harness.printing import print_a4, too_wide
from noyse.simulation.rig import write_toml
from tests.reports import section, text_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """One run of 30 microphones, with the longest names, and a text that fills more than a page."""
    folder = tmp_path_factory.mktemp("crowded")
    run_file = fly(folder)
    files = [f"{'W' * 60}{number}.toml" for number in range(30)]
    for name in files:
        (folder / name).write_text(run_file.read_text())
    details = {"engines": "Two of them. " * 900, "site": "X" * 300, "k" * 90: "A key of the applicant's own"}
    runs = [{"files": files, "name": "N" * 200}]
    write_toml(
        folder / "test.toml", {"name": "T" * 120, "aircraft": {"mass": "78 t"}, "details": details, "runs": runs}
    )
    noyse.certify(folder, folder / "report.html")
    return folder


@pytest.fixture
def page():
    with browser_page() as page:
        yield page


def squeezed(text):
    return "".join(text.split())


@pytest.mark.parametrize("test", ["troubled", "campaign", "crowded"])
def test_pages_are_full_headings_keep_their_tables_and_the_contents_give_the_true_pages(test, page, request):
    sheets = print_a4(page, request.getfixturevalue(test) / "report.html")
    *fills, last = [sheet.fill for sheet in sheets]
    assert min(fills) >= 0.6 and last >= 0.3, (fills, last)

    openers = page.locator("h2, h3, caption, thead tr, .lead").all_text_contents()
    last_lines = {squeezed(sheet.lines[-1]) for sheet in sheets}
    assert [line for line in last_lines for text in openers if squeezed(text).endswith(line) and len(line) > 8] == []

    entries = [" ".join(entry.split()) for entry in page.locator("nav li").all_text_contents()]
    assert [int(entry.split()[0]) for entry in entries] == list(range(1, page.locator("main > section").count() + 1))
    for entry in entries:
        heading, _, number = entry.rpartition(" ")
        assert heading in sheets[int(number) - 1].lines, entry
        assert any(entry in line for line in sheets[0].lines)
    assert too_wide(page) == []


def test_table_of_runs_gives_the_page_of_each_sheet_even_when_printed_again(campaign, page):
    sheets = print_a4(page, campaign / "report.html")
    page.pdf(prefer_css_page_size=True)
    titles = page.locator("#runs td.name").all_text_contents()
    numbers = page.locator("#runs td.page").all_text_contents()
    assert len(titles) == 9
    for title, number in zip(titles, numbers, strict=True):
        assert any(line.startswith(f"{title}: flyover, ") for line in sheets[int(number) - 1].lines)


def test_on_a_screen_every_link_leads_somewhere_and_no_page_number_shows(campaign, page):
    page.goto((campaign / "report.html").as_uri())
    targets = page.locator("a").evaluate_all("(links) => links.map((link) => link.hash)")
    assert len(targets) > 20 and all(page.locator(target).count() == 1 for target in targets)
    page.get_by_role("link", name="Error budget").click()
    expect(page.get_by_role("heading", name=re.compile("Error budget"))).to_be_in_viewport()
    expect(page.locator(".page:visible")).to_have_count(0)


def test_reference_that_only_the_run_files_give_is_reported(crowded):
    assert "Flyover 300.0 0 0.0 80.0 155.5" in text_of(section(crowded / "report.html", "reference"))


def test_comparison_fits_the_paper(campaign, page):
    sheets = print_a4(page, campaign / "change.html")
    assert min(sheet.fill for sheet in sheets) >= 0.25 and too_wide(page) == []

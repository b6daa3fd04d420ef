"""A page as Chromium prints it, read back with poppler."""

import re
import subprocess
from typing import NamedTuple

from harness.programs import program

_TOP_PT = 14 / 25.4 * 72
_HEIGHT_PT = 267 / 25.4 * 72
_WIDTH_PX = 703
"""A4 within the report's margins."""


class Sheet(NamedTuple):
    """One page without its foot. `fill` is how far down its last word lies, as a share of the page."""

    lines: list[str]
    fill: float


def print_a4(page, path):
    """Return the sheets of an HTML file, which stays open in `page` as it was printed."""
    page.goto(path.as_uri())
    pdf = path.with_suffix(".pdf")
    page.pdf(path=pdf, prefer_css_page_size=True)
    sheets = []
    for text, boxes in zip(_read(pdf, "-layout").split("\f"), _read(pdf, "-bbox").split("<page ")[1:], strict=False):
        *lines, _foot = [" ".join(line.split()) for line in text.splitlines() if line.strip()]
        depths = [(float(y_pt) - _TOP_PT) / _HEIGHT_PT for y_pt in re.findall(r'yMax="([\d.]+)"', boxes)]
        sheets.append(Sheet(lines, max(depth for depth in depths if depth <= 1.01)))
    return sheets


def _read(pdf, form):
    return subprocess.run([program("pdftotext"), form, pdf, "-"], capture_output=True, text=True, check=True).stdout


def too_wide(page):
    """Return the first words of whatever would reach past the right margin. Chromium would shrink every page for it."""
    page.emulate_media(media="print")
    page.set_viewport_size({"width": _WIDTH_PX, "height": 900})
    return page.locator("main table, main p, main h1, main h3, main img").evaluate_all(
        """(blocks, width) => blocks
            .filter((block) => block.getBoundingClientRect().left + block.scrollWidth > width + 1)
            .map((block) => block.innerText.slice(0, 60))""",
        _WIDTH_PX,
    )

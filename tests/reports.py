"""Reading a report's page as its reader sees it."""

import html
import re


def text_of(markup):
    """Return the words, with one space between them."""
    return " ".join(html.unescape(re.sub(r"<(style|script)\b.*?</\1>|<[^>]*>", " ", markup, flags=re.DOTALL)).split())


def section(path, name):
    """Return the markup of one numbered section."""
    return path.read_text("utf-8").split(f'<section id="{name}">')[1].partition('<section id="')[0]


def opening(path):
    """Return the markup of the result and the first section, which is all that comes before the aircraft."""
    return path.read_text("utf-8").partition('<section id="aircraft">')[0]

import re

import msgspec

from analysis.codes import Cause, Code
from analysis.findings import Finding
from tests.support import ROOT


def table_under(heading):
    """The rows of the table in one section of the page, without its header."""
    page = (ROOT / "docs/findings.md").read_text("utf-8")
    section = page.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    lines = [line for line in section.splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines[2:]]


def names_in(rows, column):
    return [name for row in rows for name in re.findall(r"`([^`]+)`", row[column])]


def test_page_lists_every_code_once_in_alphabetical_order():
    assert names_in(table_under("Codes"), 0) == sorted(Code)


def test_every_code_has_severities_a_meaning_and_a_remedy():
    for code, severities, meaning, remedy in table_under("Codes"):
        assert set(severities.split(", ")) <= {"error", "warning", "unchecked"}, code
        assert meaning, code
        assert remedy, code


def test_page_lists_every_cause_once_beside_known_codes():
    rows = table_under("Causes")
    assert sorted(names_in(rows, 0)) == sorted(Cause)
    assert set(names_in(rows, 1)) <= set(Code)


def test_page_lists_every_key_of_a_finding():
    keys = [field.encode_name for field in msgspec.structs.fields(Finding)]
    assert names_in(table_under("What a finding holds"), 0) == keys

"""A test's runs in the terminal."""

import msgspec
import pytest
from msgspec.structs import asdict, replace

from analysis.codes import Code
from analysis.findings import check
from noyse.certification.causes import Explained, SharedCause
from noyse.cli.run_table import print_briefly, print_test
from noyse.reduction.lacks import no_position
from tests.runs import finding, heard, run_of


@pytest.fixture(autouse=True)
def eighty_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def printed(capsys, runs, causes=(), notices=()):
    print_test(msgspec.to_builtins(Explained(runs, notices=list(notices), causes=list(causes))))
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    return lines, " ".join(" ".join(lines).split())


def windy(number, wind_kt):
    return run_of(heard(findings=check(Code.WIND, "A36", "The wind", wind_kt, "kt", high=10)), number=number)


def test_cause_comes_first_and_once_and_each_row_names_its_key(capsys):
    lack = no_position("centre")
    runs = [run_of(heard(adjusted=None, overhead=None, findings=[lack]), number=number) for number in (1, 2)]
    cause = SharedCause(**asdict(lack), files=("day/test.toml",), runs=(1, 2))
    lines, text = printed(capsys, runs, [cause])
    assert lines[0] == "Edit day/test.toml:"
    assert text.count("The plan gives no position for centre. That stops 2 runs. Give position") == 1
    assert text.count("Valid, but not adjusted: needs position (see 1).") == 2


def test_row_keeps_its_own_figure_and_leaves_the_remedy_to_the_cause(capsys):
    runs = [windy(1, 12.0), windy(2, 12.0), windy(3, 14.0)]
    _, text = printed(capsys, runs, [SharedCause(**asdict(runs[0].findings[0]), runs=(1, 2, 3))])
    assert text.count("Wait for less wind.") == 1
    assert text.count("Does not count: wind (see 1).") == 2
    assert "Does not count (see 1). The wind is 14.0 kt" in text


def test_run_that_shares_no_cause_says_its_whole_verdict(capsys):
    run = windy(1, 12.0)
    assert run.verdict in printed(capsys, [run])[1]


def test_day_has_a_column_only_among_several_and_is_in_each_message(capsys):
    doubted = heard(findings=[finding(Code.UNIT, "warning")])
    runs = [run_of(day="monday", of_several_days=True), run_of(doubted, day="tuesday", of_several_days=True)]
    lines, text = printed(capsys, runs)
    assert [line.split()[0] for line in lines[:3]] == ["Day", "monday", "tuesday"]
    assert "Run 1 of tuesday: About unit." in text
    assert printed(capsys, [run_of(day="monday")])[0][0].startswith("Run ")


def test_long_list_of_what_was_not_checked_is_printed_once(capsys):
    codes = (Code.EQUIPMENT, Code.ROTOR_SPEED, Code.WEATHER_ALOFT, Code.RESPONSE)
    runs = [run_of(heard(findings=[finding(code, "unchecked") for code in codes]), number=k) for k in (1, 2)]
    _, text = printed(capsys, runs)
    assert text.count("Not checked") == 1 and "Counts, with the same remarks as Run 1." in text


def test_many_findings_of_a_kind_are_counted_but_each_item_of_equipment_is_named(capsys):
    for code, lines in ((Code.RUN_LOG, 1), (Code.EQUIPMENT, 5)):
        print_briefly(replace(finding(code, "warning"), message=f"Row {k}.") for k in range(5))
        out = capsys.readouterr().out
        assert (len(out.splitlines()), "4 more like it" in out) == (lines, lines == 1)


def test_users_words_cannot_act_on_the_terminal(capsys):
    lines, _ = printed(capsys, [run_of(excluded="A bird\n\x1b[2J")])
    assert len(lines) == 2 and "\x1b" not in lines[1]

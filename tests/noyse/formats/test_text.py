import csv

from noyse.formats.text import write_csv


def test_users_text_is_no_formula_in_a_spreadsheet(tmp_path):
    write_csv(tmp_path / "t.csv", ["note", "level"], [["=1+1", -2.5]])
    _, (note, level) = csv.reader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines())
    assert (note, float(level)) == ("'=1+1", -2.5)

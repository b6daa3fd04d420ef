"""TOML files of shapes that would cost the parser its time or its memory."""

import pytest

import noyse
from harness.flights import fly
from noyse.config.plan import Plan
from noyse.config.run import RunFile
from noyse.config.toml import load
from tests.support import refusal


def test_plan_in_a_code_page_is_read_unless_its_text_is_in_doubt(tmp_path):
    (tmp_path / "test.toml").write_bytes("name = 'Test'  # at 23 °C".encode("cp1252"))
    assert load(tmp_path / "test.toml", Plan).name == "Test"
    (tmp_path / "test.toml").write_bytes("name = '噪声试验'".encode("gbk"))
    with pytest.raises(noyse.InputError, match="Save it as UTF-8"):
        load(tmp_path / "test.toml", Plan)


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ("[aircraft]\nmas = '1 t'", "Did you mean 'mass'"),
        ("[aircraft]\nmass = 78000", "unit"),
        ("[aircraft]\ncategory = 'glider'", "Use one of: "),
        ("name = “Test”", "straight quotes"),
        ("version = 2", "version"),
        ("clock_limit_s = nan", "not a usable number"),
    ],
)
def test_mistake_in_a_plan_is_named(plan, cause, tmp_path):
    (tmp_path / "test.toml").write_text(plan)
    with pytest.raises(noyse.InputError, match=cause):
        load(tmp_path / "test.toml", Plan)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a." * 30_000 + "a = 1", "line 2: a key has more than 8 parts"),
        ("[" + '"a" . ' * 30_000 + "'a']", "line 2: a key has more than 8 parts"),
        ("x = {" + "a." * 30_000 + "a = 1}", "line 2: a key has more than 8 parts"),
        ("clock_limit_s = " + "9" * 5000, "line 2: a key or number has more than 100 characters"),
        ("clock_limit_s = 0x" + "f_" * 5000 + "f", "line 2: a key or number has more than 100 characters"),
        ("".join(f"[k{k}.a.b.c.d.e.f]\n" for k in range(40_000)), "more than 200000 dots and brackets"),
        ('notes = """' + '\\"""' * 200_000, "not valid TOML"),
        ('[aircraft]\nmass = "' + "9" * 5000 + ' kg"', "aircraft.mass"),
        ('[aircraft]\nengines = "' + "9" * 5000 + '"', "aircraft.engines"),
    ],
    ids=lambda text: text[:24],
)
def test_toml_of_a_monstrous_shape_is_refused_in_a_line(text, cause, tmp_path):
    (tmp_path / "test.toml").write_text(f"version = 1\n{text}\n")
    message = refusal("certify", tmp_path)
    assert cause in message and len(message.splitlines()) == 1


def test_dots_and_digits_in_text_and_comments_are_not_held_against_a_plan(tmp_path):
    words = "a." * 50 + "9" * 500
    fly(tmp_path)
    texts = f'''a = "\\"{words}"\nb = '{words}'\nc = """\n"{words}"""""\nd = \'\'\'it's\n{words}\'\'\'\n'''
    (tmp_path / "test.toml").write_text(f"# it's {words}\n[details]\n{texts}")
    assert len(noyse.certify(tmp_path)["runs"]) == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[recordings]]\nstation = "Süd Mitte"\nfiles = ["a"]', "station: it cannot be a name. Use up to 32"),
        ('clock_limit_s = "0.1 s"', "clock_limit_s: it is not a number. Write one with no unit"),
        ('[microphones]\nchannel = "a.b"', "microphones: there may be several. Give it double brackets"),
        ("wether = 1", "Did you mean 'weather'?\n"),
        ("[reference.takeoff]\n[reference.flyover]\nheight_m = 'high'", "reference.flyover.height_m: it is not a"),
        ("[files.'a.csv']\nsheet = true", "files.a.csv.sheet: "),
        ("[files.'a.csv']\ncolumns = { time = true }", "files.a.csv.columns.time: "),
        ("[details]\nsite = 'North'\npilot = true", "details.pilot: "),
        ("[basis]\nlimits = { takeoff = 90, flyover = 900 }", "basis.limits.flyover: "),
    ],
)
def test_usual_slips_are_named_in_a_users_words(text, words, tmp_path):
    (tmp_path / "test.toml").write_text(text, "utf-8")
    assert words in refusal("certify", tmp_path)


@pytest.mark.parametrize("key", RunFile.KEYS_OF_THE_PLAN)
def test_key_of_the_plan_in_a_run_file_is_sent_to_its_place(key, tmp_path):
    assert key in Plan.__struct_fields__
    (tmp_path / "run.toml").write_text(f"{key} = 'noyse'")
    with pytest.raises(noyse.InputError, match=f"'{key}' holds for a whole test. Move it to the plan"):
        load(tmp_path / "run.toml", RunFile)

import re

import pytest

import noyse
from noyse.config.plan import DETAILS
from tests.support import ROOT, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [heading.replace("'", "").replace(" ", "-") for heading in headings]


def test_api_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text("utf-8"), re.DOTALL)[1], {})
    assert "valid: True" in capsys.readouterr().out


def test_first_steps_print_what_they_say(tmp_path):
    text = (ROOT / "docs/first-steps.md").read_text("utf-8")
    commands, *outputs = re.findall(r"```\w*\n(.*?)```", text, re.DOTALL)
    simulate, certify = (line.replace("out/", f"{tmp_path}/").split()[1:] for line in commands.splitlines())
    run(*simulate, cwd=ROOT)
    assert outputs[0] in run(*certify).stdout
    plan = tmp_path / "day/light-helicopter.toml"
    plan.write_text(plan.read_text().replace('serial = "None"', ""))
    assert outputs[1] in (done := run(*certify[:2])).stdout and done.returncode == 0


def test_every_key_of_details_is_in_the_manual_and_the_starter(tmp_path):
    manual, starter = (ROOT / "docs/configuration.md").read_text("utf-8"), noyse.init(tmp_path)[1].read_text()
    assert all(f"`{key}`" in manual and f"# {key} = " in starter for key in DETAILS)

import pytest
from msgspec.structs import replace

from harness.flights import fly
from noyse.config.plan import Plan
from noyse.day.runfile import read_run_file, run_of_files
from noyse.reduction.reduce import reduce_with_stages
from noyse.reduction.results import RunLabel
from noyse.report.run_picture import RunFigure, run_picture


def reduced(path):
    return reduce_with_stages(run_of_files([read_run_file(path, Plan())], RunLabel()))


@pytest.mark.slow
def test_picture_shows_nothing_of_the_runs_that_were_drawn_before_it(tmp_path):
    first_run, first = reduced(fly(tmp_path / "first", seed=1))
    second_run, second = reduced(fly(tmp_path / "second", seed=2))
    without_track = [replace(first[0], geometry=None)]
    rules = first[0].rules
    series = [first_run, second_run]

    shared = RunFigure()
    pictures = set()
    for stages in (first, second, without_track, first):
        picture = run_picture(stages, rules, series, shared)
        assert picture == run_picture(stages, rules, series, RunFigure())
        pictures.add(picture)
    assert len(pictures) == 3

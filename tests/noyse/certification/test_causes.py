"""What keeps a test from its result is said once, and all of it at the first try."""

from msgspec.structs import replace

from analysis.codes import Code
from analysis.findings import check
from noyse.certification.causes import shared_causes
from noyse.certification.verdict import assess
from noyse.day.campaign_plans import find_days
from noyse.day.loaded_plan import load_day
from noyse.reduction.lacks import no_position
from noyse.reduction.results import Results
from tests.runs import LIGHT, heard, run_of, series

AIRCRAFT = '[aircraft]\ncategory = "light-helicopter"\n'
MASS = 'mass = "700 kg"\n'
PROFILE = '[profile]\nvh = "100 kt"\nvne = "100 kt"\n'
MICROPHONE = '[[microphones]]\nchannel = "centre.a"\n'
POSITION = "position = [0.0, 0.0, 1.2]\n"


def days_of(folder, plans):
    for name, text in plans.items():
        (folder / name).mkdir(exist_ok=True)
        (folder / name / "test.toml").write_text(text)
    return [load_day(place) for place in find_days([folder])]


def windy(number, wind_kt):
    return run_of(heard(findings=check(Code.WIND, "A36", "The wind", wind_kt, "kt", high=10)), number=number)


def unplaced(number):
    return run_of(heard(adjusted=None, overhead=None, findings=[no_position("centre")]), number=number)


def test_error_in_three_runs_is_one_cause_and_in_two_is_none(tmp_path):
    days = days_of(tmp_path, {".": AIRCRAFT + MASS + PROFILE + MICROPHONE + POSITION})
    runs = [windy(1, 12.0), run_of(number=2), windy(3, 13.0), windy(4, 14.0)]
    (cause,) = shared_causes(days, runs)
    assert (cause.code, cause.runs, cause.files) == (Code.WIND, (1, 3, 4), ())
    assert cause.message == "In Run 1, for one: The wind is 12.0 kt, over the limit of 10 kt. Wait for less wind."
    assert shared_causes(days, [*runs[:3], replace(runs[3], excluded="Too windy")]) == []


def test_campaign_s_plan_is_asked_for_what_the_days_share_and_each_day_s_for_the_rest(tmp_path):
    day = 'campaign = ".."\n' + MICROPHONE
    days = days_of(tmp_path, {".": 'days = ["a", "b", "c"]\n' + AIRCRAFT, "a": day, "b": day + POSITION, "c": day})
    causes = shared_causes(days, [replace(unplaced(1), day="c")])
    campaign, a, c = (str(tmp_path / name / "test.toml") for name in (".", "a", "c"))
    assert [(cause.keys, cause.files, cause.runs) for cause in causes] == [
        (("aircraft.mass",), (campaign,), ()),
        (("profile.vh", "profile.vne"), (campaign,), ()),
        (("microphones.position",), (a, c), (1,)),
    ]


def test_plan_for_runs_from_tables_is_asked_for_no_profile_and_no_position(tmp_path):
    assert shared_causes(days_of(tmp_path, {".": AIRCRAFT + MASS}), series()) == []


def test_run_that_is_not_adjusted_says_why():
    run = unplaced(1)
    assert run.statement == "Valid, but not adjusted. The plan gives no position for centre."
    assert run.verdict == f"{run.statement} {run.unadjusted.remedy}"
    assert run.unadjusted.keys == ("microphones.position",)


def test_unadjusted_runs_stand_in_the_way_once_and_with_their_reason():
    verdict = assess(LIGHT, Results([*series(), *map(unplaced, range(7, 12))]))
    (omitted,) = verdict.findings
    fact = "5 runs are valid but not adjusted, and no result may be left out. The plan gives no position for centre."
    assert (omitted.statement, omitted.keys) == (fact, ("microphones.position",))
    assert (verdict.statement, verdict.summary) == (f"Incomplete. {fact}", f"Incomplete. {omitted.message}")


def test_statements_keep_the_engineer_s_reason_whole():
    left_out = run_of(number=7, excluded="Fly the run again. Restore it")
    verdict = assess(LIGHT, Results([*series(), left_out]))
    assert left_out.statement == "Excluded: Fly the run again. Restore it"
    assert verdict.statement == "Incomplete. Run 7 is valid, but was left out."
    assert verdict.summary.endswith("Restore it, or record an approval with the code omitted.")

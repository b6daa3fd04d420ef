import shutil
import statistics

import pytest
from msgspec.structs import replace
from scipy import stats

import noyse
from harness.flights import fly
from noyse.certification import opened_day
from noyse.certification.effects import effects_of_decisions
from noyse.certification.whole_test import open_certification
from noyse.day import judge
from tests.campaigns import day_of, list_days
from tests.days import decide, rewrite
from tests.support import codes, editing, refusal, run, run_json

pytestmark = pytest.mark.slow


@pytest.fixture
def days(tmp_path):
    return [day_of(tmp_path, number) for number in (1, 2, 3)]


def folders(days):
    return [day.folder for day in days]


def test_days_are_one_series_of_the_runs_that_each_gives_alone(days):
    alone = [one for day in days for one in noyse.certify(day.folder)["runs"]]
    levels = [one["adjusted"] for one in alone]
    whole = run_json("certify", *reversed(folders(days)))
    assert [(one["day"], one["name"], one["adjusted"]) for one in whole["runs"]] == [
        (f"day-{1 + k // 2}", f"Run {1 + k % 2}", level) for k, level in enumerate(levels)
    ]
    assert [one["day"] for one in alone] == [one["day"] for one in whole["runs"]]
    series = whole["points"]["flyover"]
    assert whole["passed"] and series["run_numbers"] == [1, 2, 3, 4, 5, 6]
    assert series["mean"] == pytest.approx(statistics.fmean(levels))
    assert series["confidence"] == pytest.approx(stats.t.ppf(0.95, 5) * stats.sem(levels))
    assert [(day["name"], day["date"], day["counted"], day["stands_apart"]) for day in whole["days"]] == [
        (f"day-{k}", f"2026-06-2{k}", 2, False) for k in (1, 2, 3)
    ]
    second = whole["days"][1]["points"]["flyover"]
    assert second["mean"] == pytest.approx(statistics.fmean(levels[2:4]))
    assert second["difference"] == pytest.approx(second["mean"] - statistics.fmean(levels[:2] + levels[4:]))


def test_a_plan_that_lists_its_days_gives_what_their_folders_give(days, tmp_path):
    given = noyse.certify(folders(days))
    assert noyse.certify(list_days(tmp_path, *days)) == given
    assert "day-2  2026-06-22  2 of 2" in run("certify", tmp_path).stdout


def test_a_day_given_twice_or_copied_counts_once(days, tmp_path):
    once = noyse.certify(folders(days))
    assert noyse.certify([*folders(days), days[0].folder, days[1].folder / "test.toml"]) == once
    shutil.copytree(days[1].folder, tmp_path / "backup")
    plan = tmp_path / "backup/test.toml"
    plan.write_text(plan.read_text().replace("level_db = 94.0", "level_db = 93.8"))
    with_copy = noyse.certify([*folders(days), tmp_path / "backup"])
    assert (with_copy["points"], with_copy["runs"]) == (once["points"], once["runs"])
    (notice,) = with_copy["notices"]
    assert notice["message"].startswith("backup holds the same recordings as day-2, so it was left out")


def tables(folder, *heights_m):
    """A day of run files, one for each height."""
    for height_m in heights_m:
        fly(folder / str(height_m), height_m=height_m)
    runs = "".join(f'[[runs]]\nfiles = ["{height_m}/run.toml"]\n' for height_m in heights_m)
    (folder / "test.toml").write_text(f'{runs}[aircraft]\nmass = "78000 kg"\n')
    return folder


def test_a_run_that_two_days_hold_counts_once_and_a_part_gives_way_to_the_whole(tmp_path):
    noon, first, second = (
        tables(tmp_path / "noon", 300),
        tables(tmp_path / "a", 300, 310),
        tables(tmp_path / "b", 310, 320),
    )
    whole = noyse.certify([noon, first, second])
    assert [(one["day"], one["counts"]) for one in whole["runs"]] == [
        ("a", True),
        ("a", True),
        ("b", False),
        ("b", True),
    ]
    assert "the same data as Run 2 of a" in whole["runs"][2]["verdict"]


@pytest.mark.parametrize(
    "key, value, said",
    [
        ("aircraft", {"mass": "2100 kg"}, "aircraft.mass is 2000 kg in day-1 and 2100 kg in day-3"),
        ("aircraft", {"stage": 3}, "aircraft.stage is 2 in day-1 and 3 in day-3"),
        ("aircraft", {"category": "helicopter"}, "category is 'light-helicopter' in day-1 and 'helicopter' in day-3"),
        ("profile", {"vh": "110 kt"}, "profile.vh is 120 kt in day-1 and 110 kt in day-3"),
        ("reference", {"flyover": {"height_m": 120}}, "reference.flyover.height_m is not given in day-1 and 120 in"),
        ("basis", {"name": "Its own"}, "basis is not given in day-1 and given in day-3"),
        ("details", {"serial": "17"}, "details.serial is 'None' in day-1 and '17' in day-3"),
    ],
)
def test_days_of_another_aircraft_rule_or_reference_are_refused(days, key, value, said):
    days[2].plan[key] = days[2].plan.get(key, {}) | value
    days[2].loaded()
    assert said in refusal("certify", *folders(days))
    assert said in refusal("monitor", *folders(days))


def test_a_day_with_a_wrong_calibrator_level_stands_apart(days):
    days[1].plan["calibrator"]["level_db"] = 97.0
    days[1].loaded()
    whole = noyse.certify(folders(days))
    assert [day["stands_apart"] for day in whole["days"]] == [False, True, False]
    (warning,) = [note for note in whole["notes"] if note["code"] == "day"]
    assert warning["measured"] == pytest.approx(3, abs=0.7) and warning["message"].startswith("day-2 stands apart")
    assert "day-2 stands apart" in whole["summary"]


def test_an_approval_excuses_only_its_own_days_findings(days):
    for day in days[:2]:
        del day.plan["weather"]["precipitation"]
    approval = [{"code": "weather", "reason": "A letter"}]
    days[0].plan["approvals"] = approval
    for day in days:
        day.loaded()
    whole = noyse.certify(folders(days))
    assert codes(whole["findings"], "unchecked") == {"weather"}
    assert [one["message"][:6] for one in (*whole["approved"], *whole["findings"])] == ["day-1:", "day-2:"]
    days[1].plan["approvals"] = approval
    days[1].loaded()
    whole = noyse.certify(folders(days))
    assert whole["passed"] and codes(whole["approved"], "unchecked") == {"weather"}


def test_what_one_day_lacks_is_said_with_its_name(days):
    del days[1].plan["details"]["site"]
    days[1].loaded()
    missing = noyse.certify(folders(days))["missing"]
    assert sum(item.endswith("(details.site) for day-2") for item in missing) == 1
    assert "the raw audio of day-3" in missing


def test_a_day_still_to_come_is_only_named(days, tmp_path):
    list_days(tmp_path, *days)
    (days[2].folder / "journal.sqlite").unlink()
    whole = noyse.certify(tmp_path)
    assert whole["points"]["flyover"]["runs"] == 4 and "omitted" not in codes(whole["findings"], "unchecked")
    assert [notice["message"] for notice in whole["notices"]] == [
        "day-3 holds neither a recorded test nor run files yet."
    ]


def test_a_campaign_does_not_pass_without_one_of_its_recorded_days(days, tmp_path):
    fourth = day_of(tmp_path, 4)
    list_days(tmp_path, *days, fourth)
    (omitted,) = noyse.certify(folders(days))["findings"]
    assert omitted["message"].startswith("The campaign also has day-4, whose runs are not in this result.")

    with editing(tmp_path / "test.toml") as plan:
        plan["days"].remove("day-4")
    fourth.plan["campaign"] = ".."
    fourth.loaded()
    (omitted,) = noyse.certify(tmp_path)["findings"]
    assert omitted["message"].startswith("The campaign's plan does not list day-4, whose runs")
    with_it = noyse.certify([tmp_path, fourth.folder])
    assert with_it["passed"] and "does not list day-4" in with_it["notices"][0]["message"]
    with editing(tmp_path / "test.toml") as plan:
        plan["approvals"] = [{"code": "omitted", "reason": "A letter"}]
    assert noyse.certify(tmp_path)["passed"]


def test_a_decision_on_one_day_has_its_effect_on_the_campaigns_mean(days):
    levels = [one["adjusted"] for one in noyse.certify(folders(days))["runs"]]
    decide(days[1].folder, "exclude", 2, reason="A car")
    with open_certification(folders(days), remember=True) as test:
        (effect,) = effects_of_decisions(test)
        assert any(one.message.startswith("Run 2 of day-2 is valid, but was left out") for one in test.verdict.findings)
    assert (effect.run, effect.runs, effect.runs_without) == ("Run 2 of day-2", 5, 6)
    assert effect.effect_db == pytest.approx(statistics.fmean(levels[:3] + levels[4:]) - statistics.fmean(levels))


def test_only_the_day_that_has_changed_is_judged_again(days, tmp_path, monkeypatch):
    monkeypatch.setenv("NOYSE_CACHE", str(tmp_path / "cache"))
    list_days(tmp_path, *days[:2])
    noyse.certify(tmp_path)
    reduced = []
    reduce = judge.reduce_or_fault
    monkeypatch.setattr(judge, "reduce_or_fault", lambda data: reduced.append(data.label.utc) or reduce(data))
    days[1].plan["calibrator"] = {"level_db": 94.1}
    days[1].loaded()
    whole = noyse.certify([tmp_path, days[2].folder])
    assert sorted(reduced) == [one["utc"] for one in whole["runs"][2:]]


def test_an_unchanged_day_is_not_even_read_and_any_change_to_it_is_seen(days, tmp_path, monkeypatch):
    monkeypatch.setenv("NOYSE_CACHE", str(tmp_path / "cache"))
    run_json("certify", *folders(days), fresh=True)
    opened = []
    open_day = opened_day.open_day
    monkeypatch.setattr(
        opened_day, "open_day", lambda loaded, **how: opened.append(loaded.day) or open_day(loaded, **how)
    )
    remembered = noyse.certify(folders(days)).typed
    assert opened == []
    with open_certification(folders(days), remember=False) as test:
        assert test.result() == remembered

    opened.clear()
    rewrite(days[0].folder, "weather", lambda one: replace(one, weather=replace(one.weather, wind_mps=9.0)))
    decide(days[1].folder, "exclude", 1, reason="A car")
    assert [one["counts"] for one in noyse.certify(folders(days))["runs"]] == [False, False, False, True, True, True]
    (days[2].folder / "flat.csv").write_text((days[2].folder / "flat.csv").read_text().replace("0.0", "0.1"))
    assert noyse.certify(folders(days)).typed.runs[5].adjusted == pytest.approx(
        remembered.runs[5].adjusted + 0.3, abs=0.01
    )
    assert opened == ["day-1", "day-2", "day-3"]


def test_a_day_of_tables_is_judged_again_when_a_table_changes(tmp_path):
    day = tables(tmp_path / "day", 300)
    before = noyse.certify(day)["runs"][0]["measured"]
    shutil.copy(fly(tmp_path / "lower", height_m=280).with_name("spectra.csv"), day / "300")
    assert noyse.certify(day)["runs"][0]["measured"] > before


def test_two_campaigns_are_compared(days, tmp_path):
    later = day_of(tmp_path, 4)
    levels = [one["adjusted"] for one in noyse.certify([*folders(days), later.folder])["runs"]]
    change = run_json("compare", *folders(days[:2]), "vs", days[2].folder, later.folder)["points"]["flyover"]
    assert change["difference"] == pytest.approx(statistics.fmean(levels[4:]) - statistics.fmean(levels[:4]))
    overlapping = noyse.compare(folders(days[:2]), folders(days[1:]))["findings"]
    assert [one["measured"] for one in overlapping if one["code"] == "duplicate"] == [2]
    assert "put vs between" in refusal("compare", *folders(days))

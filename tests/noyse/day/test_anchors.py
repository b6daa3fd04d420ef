"""An action stays with its sound, or is reported. Every decision is shown with what it does to a mean."""

import shutil

import pytest

import noyse
from harness.once import folder_of
from harness.programs import ROOT
from harness.tables import BANDS, write_rows
from noyse.simulation.rig import write_toml
from noyse.store.messages import Action
from tests.cards import RATE, bwf
from tests.days import OVERHEAD_S, START, Trial, decide, monitor_of, store_untied
from tests.support import codes, editing, run, unpack_fixture

CORRECTIONS = [{"clock_error_s": 7 + s} for s in (0.3, 15, -15, 47, 74, -74)] + [{"utc_offset": "+01:00"}]
"""The fixture's passes are 47 s apart."""


@pytest.fixture
def decided(tmp_path):
    """Four passes on a card: one accepted, one named and bounded, one excluded and one set aside, in version 1."""
    return decided_in(1, tmp_path)


def decide_again(folder):
    """Enter the same actions with this release."""
    with monitor_of(folder) as node:
        actions = node.day.contents.actions
    for path in folder.glob("journal.sqlite*"):
        path.unlink()
    for action in actions:
        with monitor_of(folder) as node:
            node.act(action)


def decided_in(version, folder):
    """Return a copy of the card's test with its actions in one version."""

    def fill(made):
        cards = unpack_fixture("recorded-3", made) / "cards"
        if version == 2:
            decide_again(cards)

    return shutil.copytree(folder_of(("decided", version), fill) / "recorded-3/cards", folder / "cards")


def correct_clock(folder, correction, recorder=0):
    with editing(folder / "test.toml") as plan:
        plan["recordings"][recorder] |= correction


def labels(result):
    return [(each.name, each.excluded, each.accepted) for each in result.runs]


def moved_by_s(correction):
    return 7 - correction.get("clock_error_s", 7 - 3600)


@pytest.mark.slow
@pytest.mark.parametrize("correction", CORRECTIONS, ids=str)
@pytest.mark.parametrize("version", [1, 2])
def test_every_kind_of_action_stays_with_its_sound_when_the_clock_is_corrected(version, correction, tmp_path):
    decided = decided_in(version, tmp_path)
    with editing(decided / "test.toml") as plan:
        del plan["track"]  # A clock that is wrong for the track would change the band corrections.
    before = noyse.certify(decided).typed
    correct_clock(decided, correction)
    after = noyse.certify(decided).typed
    moved_s = moved_by_s(correction)
    assert labels(after) == labels(before)
    assert [each.excluded for each in after.runs] == [None, None, "A car passed"]
    assert [each.measured for each in after.runs] == pytest.approx([each.measured for each in before.runs], abs=1e-6)
    for new, old in zip(after.runs, before.runs, strict=True):
        assert (new.utc_start - old.utc_start, new.utc_end - old.utc_end) == pytest.approx((moved_s,) * 2, abs=2e-3)
    (aside,) = (each for each in after.set_aside if "engineer" in each.reason)
    assert aside.time_s > after.runs[-1].utc
    assert not after.unsettled and "decision" not in codes(after.notices, "warning")


@pytest.mark.slow
@pytest.mark.parametrize("correction", CORRECTIONS, ids=str)
def test_exclusion_stays_on_its_run_against_a_track_that_did_not_move(correction, decided):
    wanted_utc = noyse.certify(decided).typed.runs[2].utc + moved_by_s(correction)
    correct_clock(decided, correction)
    (excluded,) = (each for each in noyse.certify(decided).typed.runs if each.excluded)
    assert (excluded.excluded, excluded.utc) == ("A car passed", pytest.approx(wanted_utc, abs=1e-3))


def rename_file(crew):
    (crew.folder / "card/a.WAV").rename(crew.folder / "card/take 7.WAV")


def rename_station(crew):
    crew.recording["station"] = "north"
    for each in crew.plan["microphones"]:
        each["channel"] = each["channel"].replace("rec", "north")


def name_the_site(crew):
    for each in crew.plan["microphones"]:
        each["points"] = ["flyover"]


def restamp_file(crew):
    crew.clock_s += 47
    crew.write("a.WAV", 30)


def find_an_earlier_part(crew):
    crew.write("0.WAV", 0, 30)


def find_an_earlier_take(crew):
    bwf(crew.folder / "card/0.WAV", crew.samples[: 80 * RATE], crew.clock_s - 600)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change", [rename_file, rename_station, name_the_site, restamp_file, find_an_earlier_part, find_an_earlier_take]
)
def test_exclusion_stays_with_its_sound_through_a_change_of_plan_or_files(change, crew):
    crew.write("a.WAV", 30)
    crew.certify()
    decide(crew.folder, "exclude", 2, reason="A car")
    change(crew)
    crew.recording["clock_error_s"] += 47 if change is not restamp_file else 0
    del crew.plan["track"]
    result = crew.certify()
    assert [each.excluded for each in result.runs[-2:]] == [None, "A car"]
    assert sum(each.excluded is not None for each in result.runs) == 1 and not result.unsettled


@pytest.mark.slow
def test_exclusion_holds_at_both_sites_when_the_plan_divides_its_own(crew):
    crew.write("a.WAV")
    crew.certify()
    decide(crew.folder, "exclude", 1, reason="A car")
    crew.plan["microphones"][1]["points"] = ["flyover"]
    assert [each.excluded for each in crew.certify().runs] == ["A car", "A car", None, None]


@pytest.mark.slow
def test_action_on_a_meters_log_stays_with_its_sound(crew):
    (heard, _) = crew.truth
    rows = [
        (f"2026-06-21 11:{int(t + 8) // 60:02d}:{(t + 8) % 60:05.2f}", *row)
        for t, row in zip(heard.time_s, heard.slow.clip(10).round(1), strict=True)
    ]
    write_rows(crew.folder / "meter.csv", ("time", *BANDS), rows)
    crew.recording |= {"files": ["meter.csv"], "channels": ["a"]}
    del crew.plan["microphones"][1], crew.plan["track"]
    crew.certify()
    decide(crew.folder, "exclude", 2, reason="A car")
    write_rows(
        crew.folder / "meter.csv", ("time", *BANDS), [(row[0].replace(" 11:", " 12:"), *row[1:]) for row in rows]
    )
    assert [each.excluded for each in crew.certify().runs] == [None, "A car"]


def on_two_recorders(crew):
    for column, name in enumerate("ab"):
        crew.write(f"{name}.WAV", column=column)
        crew.plan["microphones"][column]["channel"] = f"{name}.mic"
    own = [{"station": name, "files": [f"card/{name}.WAV"], "channels": ["mic"]} for name in "ab"]
    crew.plan["recordings"] = [crew.recording | each for each in own]
    return crew.certify()


@pytest.mark.slow
def test_action_whose_sound_two_clocks_tear_apart_is_unsettled_until_they_agree_again(crew):
    on_two_recorders(crew)
    decide(crew.folder, "exclude", 2, reason="A car")
    correct_clock(crew.folder, {"clock_error_s": 7.25 + 47}, recorder=1)
    torn = noyse.certify(crew.folder).typed
    assert "more than one run" in torn.unsettled[0].message and not any(each.excluded for each in torn.runs)
    correct_clock(crew.folder, {"clock_error_s": 7.25 + 47}, recorder=0)
    assert [each.excluded for each in noyse.certify(crew.folder).typed.runs] == [None, "A car"]


@pytest.mark.slow
def test_ambient_mark_and_rain_keep_to_each_recorders_own_sound(crew):
    on_two_recorders(crew)
    decide(crew.folder, "ambient", start_utc=START + 20, end_utc=START + 31)
    decide(crew.folder, "rain", start_utc=START + 75)

    def heard():
        with monitor_of(crew.folder) as node:
            ambient = [node.day.contents.given_ambient(name, START).spectrum.tolist() for name in ("a.mic", "b.mic")]
            own = [c for each in node.day.runs for c in each.channels if c.channel == "a.mic" and c.weather]
            return ambient, [channel.weather.precipitation for channel in own]

    before = heard()
    assert before[1] == [False, True]
    with editing(crew.folder / "test.toml") as plan:
        del plan["track"]
        plan["recordings"][0]["clock_error_s"] -= 47
        plan["recordings"][1]["clock_error_s"] += 25
    assert heard() == before


@pytest.mark.slow
def test_action_that_fits_no_run_keeps_a_test_from_passing_until_it_is_withdrawn(tmp_path):
    noyse.simulate(tmp_path, ROOT / "examples/light-helicopter.toml")
    (plan,) = tmp_path.glob("*.toml")
    assert noyse.certify(tmp_path)["passed"]
    store_untied(tmp_path, Action("exclude", START + 100, run_utc=START + 1, reason="A car"))
    result = noyse.certify(plan, tmp_path / "report.html").typed
    (unsettled,) = result.unsettled
    assert not result.passed and "“A car”" in unsettled.message and unsettled.message in result.summary
    assert unsettled.message in run("replay", tmp_path).stdout
    with pytest.raises(noyse.InputError, match="no action 999 to withdraw"):
        decide(tmp_path, "withdraw", number=999, reason="A slip")
    decide(tmp_path, "withdraw", number=unsettled.number, reason="It was meant for another test")
    assert noyse.certify(tmp_path)["passed"]


@pytest.mark.slow
def test_action_on_a_card_that_was_replaced_is_unsettled_and_not_laid_on_the_new_one(crew):
    crew.write("a.WAV")
    crew.certify()
    decide(crew.folder, "exclude", 1, reason="A car")
    crew.samples = crew.samples / 2
    crew.write("a.WAV")
    result = crew.certify()
    assert "its recording is no longer in the test" in result.unsettled[0].message
    assert not any(each.excluded for each in result.runs) and "decision" in codes(result.findings)

    write_toml(crew.folder / "second.toml", crew.plan)
    second = noyse.certify(crew.folder / "second.toml").typed
    assert not second.unsettled and "made under test.toml" in crew.said(second, "A car")


def test_action_on_a_sound_that_the_track_now_sets_aside_is_unsettled_until_it_is_classed(tmp_path):
    trial = Trial(tmp_path).record()
    decide(tmp_path, "describe", 1, name="A1")
    rows = [(f"2026-06-21T09:{t // 60:02d}:{t % 60:02d}Z", 5000 + 60 * t, 0, 150) for t in range(120)]
    trial.plan["track"] = write_rows(tmp_path / "better.csv", ("utc", "x_m", "y_m", "z_m"), rows).name
    trial.loaded()
    result = noyse.certify(tmp_path).typed
    assert "no test pass" in result.unsettled[0].message
    (aside,) = (each for each in result.set_aside if each.site is not None)
    decide(tmp_path, "classify", site=aside.site, run_utc=aside.time_s, sound="other", reason="A truck")
    assert not noyse.certify(tmp_path).typed.unsettled


@pytest.mark.slow
def test_action_of_version_1_that_names_no_peak_is_not_guessed_at_after_a_correction(crew):
    crew.write("a.WAV")
    second = crew.certify().runs[1]
    with monitor_of(crew.folder) as node:
        end_utc = node.utc
    store_untied(crew.folder, Action("exclude", end_utc, run_utc=second.utc + 2.1, reason="A car"))
    assert [each.excluded for each in crew.certify().runs] == [None, "A car"]
    crew.recording["clock_error_s"] -= 47
    result = crew.certify()
    assert "by time alone" in result.unsettled[0].message and not any(each.excluded for each in result.runs)


@pytest.mark.slow
def test_action_of_version_1_follows_a_corrected_drift_and_says_so(decided):
    wanted_utc = noyse.certify(decided).typed.runs[2].utc - 47.1
    correct_clock(decided, {"clock_error_s": 54.0, "clock_error_end_s": 54.2})
    result = noyse.certify(decided).typed
    assert [each.utc for each in result.runs if each.excluded] == [pytest.approx(wanted_utc, abs=0.1)]
    assert any("and was taken to lie -47.2 s" in each.message for each in result.notices)


def test_bound_at_a_site_that_does_not_exist_is_refused_and_a_stored_one_makes_no_run(tmp_path):
    trial = Trial(tmp_path).record()
    bound = {"site": "nowhere", "run_utc": START + 50, "start_utc": START + 40, "end_utc": START + 60}
    with pytest.raises(noyse.InputError, match="no site 'nowhere'"):
        decide(tmp_path, "bound", **bound)
    trial.act("bound", **bound)
    result = noyse.certify(tmp_path).typed
    assert len(result.runs) == 1 and "no such site" in result.unsettled[0].message


def test_anchors_that_a_program_sends_are_not_stored(tmp_path):
    Trial(tmp_path, runs=2).record()
    decide(tmp_path, "describe", 1, name="A1")
    with monitor_of(tmp_path) as node:
        first, second = node.day.contents.actions[-1], node.day.runs[1]
        node.act(Action("exclude", run_utc=second.utc, reason="A car", anchors=first.anchors))
    assert [each["excluded"] for each in noyse.certify(tmp_path)["runs"]] == [None, "A car"]


@pytest.mark.slow
def test_actions_of_version_1_are_unsettled_once_their_sites_recorders_are_seen_to_have_moved_apart(crew):
    on_two_recorders(crew)
    # As with real recorders, each has peaks and an end at times of its own.
    crew.plan["recordings"][1]["clock_error_s"] -= 0.2
    crew.write("a.WAV", 0, len(crew.samples) / RATE - 2, column=0)
    crew.certify()
    with monitor_of(crew.folder) as node:
        end_utc = node.utc
        peaks = [[event.peak_utc for event in group.events] for group in node.day.groups]
    store_untied(crew.folder, Action("exclude", end_utc, run_utc=peaks[0][0], reason="A car"))
    store_untied(crew.folder, Action("describe", end_utc, run_utc=peaks[1][1], name="Second"))
    assert [(each.name, each.excluded) for each in crew.certify().runs] == [("Run 1", "A car"), ("Second", None)]
    crew.plan["recordings"][1]["clock_error_s"] += 20
    assert [each.number for each in crew.certify().unsettled] == [1, 2]


def test_action_of_version_1_at_a_site_that_was_renamed_is_laid_on_the_one_run_there_and_says_so(tmp_path):
    trial = Trial(tmp_path).record().act("exclude", run_utc=START + OVERHEAD_S + 0.1, reason="A car")
    trial.plan["microphones"][0]["points"] = ["flyover"]
    trial.loaded()
    result = noyse.certify(tmp_path).typed
    assert result.runs[0].excluded == "A car" and not result.unsettled
    assert any("“A car”) is not tied" in each.message and "site 'flyover'" in each.message for each in result.notices)

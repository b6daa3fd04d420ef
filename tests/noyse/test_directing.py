"""What the director, the pilot and the auditor are told."""

import contextlib
import math

import pytest
from msgspec.structs import replace

import noyse
from benchmarks.budget import day as day_with_errors
from hardware_sim.scenario import Cue
from noyse.certification.series import assess
from noyse.day.day import Day
from noyse.node.calibration_prompts import calibration_prompt
from noyse.node.pilot_callouts import pilots_call, still_to_fly
from noyse.reduction.results import Results
from noyse.simulation.demo import demo_plan, demo_scenario
from noyse.store.journal import Journal
from noyse.store.messages import Record, TakeEnd
from tests.days import START, Trial
from tests.support import run, shared


def call(trial, units="aviation"):
    plan, runs = trial.loaded().plan, trial.runs()
    return pilots_call(plan.rules, runs, assess(plan, Results(runs)), units)


@pytest.mark.parametrize(
    ("reverse", "side", "next_way"), [(False, "left", "downwind"), (True, "right", "into the wind")]
)
def test_call_is_from_the_pilots_seat_in_the_crews_units(reverse, side, next_way, tmp_path):
    # 64 m/s true is 62.7 indicated, in air of 0.96 times the standard density.
    trial = Trial(tmp_path).change(flight={"through": (0, 1.83, 149.09), "speed_mps": 64, "reverse": reverse}).record()
    assert call(trial) == f"Run 1 counts. 3 ft low, 6 ft {side}, 122 kt. Next: flyover, {next_way}."
    assert f"1 m low, 2 m {side}, 226 km/h" in call(trial, "metric")


@pytest.mark.parametrize(
    ("flight", "change"),
    [
        ({"through": (0, 0, 165.24)}, "50 ft high: fly lower."),
        ({"through": (0, -30.48, 150)}, "100 ft right: keep left."),
        ({"speed_mps": 58}, "You flew 110 kt: hold 121 kt throughout."),
    ],
)
def test_void_run_says_what_to_change(flight, change, tmp_path):
    said = call(Trial(tmp_path).change(flight=flight).record())
    assert said.startswith("Run 1 does not count.") and change in said.replace("122 kt", "121 kt")


@contextlib.contextmanager
def live(trial, until_s):
    """The day as a node has it when each station's records have come up to its time."""
    with contextlib.closing(Journal(trial.folder / f"live{len(list(trial.folder.iterdir()))}.sqlite")) as journal:
        journal.store(
            each
            for each in trial.entries()
            if not isinstance(each.message, TakeEnd)
            and not (isinstance(each.message, Record) and each.message.utc > START + until_s[each.station])
        )
        day = Day(trial.loaded(), journal)
        day.settle()
        yield day


def test_run_has_no_verdict_until_it_is_final_wherever_a_link_is_cut(tmp_path):
    trial = Trial(tmp_path)
    trial.plan = demo_plan(tmp_path)
    trial.scenario = demo_scenario(tmp_path, trial.plan, 1, 1, 32000)
    trial.record()
    for now_s in (57, 58, 60, 63, 75):
        for cut_s in (30, 50, 56, now_s):
            with live(trial, {"centre": now_s, "left": now_s, "right": cut_s}) as day:
                for each in day.runs:
                    assert each.counts != each.pending and "Does not count" not in each.verdict
                    assert cut_s == now_s or not each.counts
                    assert each.counts or ".mic" in each.verdict
    assert each.counts


@pytest.mark.parametrize(
    ("change", "at_s", "words"),
    [
        ({}, 2, "Not calibrated yet"),
        ({}, 10.2, "Tone steady, 6 of 10 s"),
        ({}, 15.5, "Accepted; take the calibrator off"),
        ({"cues": (Cue("gain", 70, size=0.2),)}, 90.5, "Accepted, drift 0.20 dB; take the calibrator off"),
        ({"cues": (Cue("gain", 70, size=0.7),)}, 90.5, "Drift 0.70 dB, over the limit"),
        ({"microphone": {"full_scale": 95}}, 10, "clipped"),
        ({"microphone": {"full_scale": 130}}, 15.5, "Change the gain"),
    ],
)
def test_person_at_the_microphone_is_told_each_step(change, at_s, words, tmp_path):
    trial = Trial(tmp_path).change(**change)
    trial.scenario = replace(trial.scenario, duration_s=at_s + 2)
    with live(trial.record(), {"centre": at_s}) as day:
        step = calibration_prompt(day, "centre.mic", START + at_s)
    assert words in step.message and step.fitted == (at_s > 4)


def test_a_test_is_incomplete_until_it_has_passed_or_failed(tmp_path):
    trial = Trial(tmp_path, runs=6)
    trial.plan["aircraft"] |= {"category": "light-helicopter", "mass": "3000 kg"}
    trial.plan["details"] |= {"rotors": "Two", "modifications": "None"}
    trial.scenario = demo_scenario(tmp_path, trial.plan, 6, 1, 32000)
    runs = trial.record().runs()

    def verdict(some=runs):
        return assess(trial.loaded().plan, Results(some))

    assert (verdict().state, verdict().summary) == ("passed", "Passed under Part 36, Appendix J, Stage 2.")
    part = verdict(runs[:3])
    margin = 83.03 + 9.97 * math.log10(3) - sum(each.adjusted for each in runs[:3]) / 3
    assert part.summary == f"Incomplete: 3 of 6 runs; flyover is {margin:.1f} dB under its limit so far."
    assert still_to_fly(part.points["flyover"]) == "1 into the wind and 2 downwind"
    loud = [replace(each, adjusted=each.adjusted + 20) for each in runs]
    assert [verdict(some).state for some in (loud[:5], loud)] == ["incomplete", "failed"]
    del trial.plan["details"]["serial"]
    assert verdict().passed and verdict().state == "incomplete"
    assert "Limits met; the report still lacks the aircraft's serial number" in verdict().summary
    unlogged = [
        replace(r, channels=[replace(c, flown=replace(c.flown, engine_setting=None)) for c in r.channels]) for r in runs
    ]
    assert "the engine setting for every run" in verdict(unlogged).missing
    trial.plan["aircraft"]["stage"] = 3
    assert "could not be confirmed" in verdict().summary


def test_error_budget_has_the_closed_forms_and_never_replaces_the_rules_limit():
    _, budget = day_with_errors(1, runs=2)
    assert budget.terms["calibration"] == pytest.approx(1.645 * 0.25 / 3**0.5, abs=0.005)
    # Spreading, less the duration's share, is 12.5 log, and 1 dB/100 m of absorption adds 3.5 log of the distance.
    assert 14 <= budget.terms["track"] / 1.645 / math.log10(1 + 2 / 3**0.5 / 150) <= 18
    assert budget.total == pytest.approx(math.hypot(*budget.terms.values(), budget.scatter))


def test_replay_says_a_thing_once_and_names_its_files(tmp_path):
    done = run("replay", shared("flyovers/jet-landing.ogg"), "--full-scale", 110, "--out", tmp_path)
    said = done.stdout + done.stderr
    assert [said.count(words) for words in ("compressed with loss", "no track", "2-event-1.png")] == [1, 1, 1]
    assert f"a table of them gives {noyse.epnl_from_table(tmp_path / '1.csv').lamax:.2f}" in said

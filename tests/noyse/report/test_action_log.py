from typing import get_args, get_type_hints

import pytest
from msgspec.structs import replace

from noyse.reduction.results import Decision, RunLabel
from noyse.reduction.verdict import make_run
from noyse.report.action_log import Located, log_lines, sentence
from noyse.store.messages import AcceptedDoubt, Action
from tests.reports import section, text_of

NINE = 1782032400.0
"""2026-06-21 09:00:00 UTC."""
ON_RUN = {"run_utc": NINE + 60}
WHY = ON_RUN | {"reason": "A lark"}
BECAUSE = " The reason given: “A lark”."
STRETCH = {"start_utc": NINE + 50, "end_utc": NINE + 80}
SAID = {
    "The mass for Run 7 was entered as 3500 kg.": Action("describe", mass_kg=3500.0, **ON_RUN),
    "The mass for Run 7 was entered as 1234567.5 kg.": Action("describe", mass_kg=1234567.5, **ON_RUN),
    "The name for Run 7 was entered as “T1”.": Action("describe", name="T1", **ON_RUN),
    "The run at 09:01:00 was named “Run 7”.": Action("describe", name="Run 7", **ON_RUN),
    "The point for Run 7 was entered as take-off.": Action("describe", point="takeoff", **ON_RUN),
    "The engine setting for Run 7 was entered as 0.": Action("describe", engine_setting=0.0, **ON_RUN),
    "The point for Run 7 was cleared. The note on Run 7 was cleared.": Action(
        "describe", point=None, notes="", **ON_RUN
    ),
    "A note was made on Run 7: “Gusty”.": Action("describe", notes="Gusty", **ON_RUN),
    "The mark for the curve was put on Run 7.": Action("describe", curve=True, **ON_RUN),
    "The mark for the curve was taken off Run 7.": Action("describe", curve=False, **ON_RUN),
    "The entries for Run 7 were saved unchanged.": Action("describe", **ON_RUN),
    "The start and end of Run 7 were set by hand, from 09:00:50 to 09:01:20.": Action("bound", **ON_RUN, **STRETCH),
    "The start and end of Run 7 were put back to those that were detected.": Action("bound", **ON_RUN),
    f"Run 7 was excluded.{BECAUSE}": Action("exclude", **WHY),
    f"Run 7 was restored.{BECAUSE}": Action("restore", **WHY),
    f"The microphone left.mic was set aside in Run 7.{BECAUSE}": Action("exclude", channel="left.mic", **WHY),
    f"The microphone left.mic was taken back in Run 7.{BECAUSE}": Action("restore", channel="left.mic", **WHY),
    f"Run 7 was accepted in spite of any other sound in it.{BECAUSE}": Action("accept", **WHY),
    f"Run 7 was accepted after listening, in spite of another sound at left.mic (0.4 dB).{BECAUSE}": Action(
        "accept", listened=True, doubts=(AcceptedDoubt("intrusion", "left.mic", 0.42),), **WHY
    ),
    f"Run 7 was classed as a test pass.{BECAUSE}": Action("classify", sound="pass", **WHY),
    f"Action 3 was withdrawn.{BECAUSE}": Action("withdraw", number=3, reason="A lark"),
    "The ambient noise was sampled from 09:00:50 to 09:01:20.": Action("ambient", **STRETCH),
    "Rain was reported at 09:00:00.": Action("rain", NINE),
    "The weather was reported dry at 09:00:50.": Action("dry", NINE + 99, start_utc=NINE + 50),
    "The stations were asked for their raw files.": Action("fetch"),
    "An alarm was acknowledged, about an overload of left.mic.": Action("acknowledge", alarm="overload left.mic"),
    "An alarm was acknowledged, about the disk at the station left.": Action("acknowledge", alarm="left disk"),
    "An alarm was acknowledged, about the test's files.": Action("acknowledge", alarm="notice It is odd. Check it."),
}


def run(number):
    return make_run(RunLabel(), []).numbered(number)


def lines_of(*pairs):
    """Each pair is an action and its run."""
    located = [Located(number, action, [of] if of else []) for number, (action, of) in enumerate(pairs, 1)]
    return log_lines([action for action, _ in pairs], located)


def mass(kg, of, at_s=0):
    return Action("describe", NINE + at_s, mass_kg=kg, **ON_RUN), of


@pytest.mark.parametrize("said", SAID)
def test_action_is_a_sentence(said):
    assert sentence(Located(1, SAID[said], [run(7)])) == said


def test_every_kind_of_action_is_among_those():
    assert {action.do for action in SAID.values()} == set(get_args(get_type_hints(Action)["do"]))


def test_action_without_a_run_names_its_sound_and_says_when_its_time_is_not_todays():
    action = Action("classify", sound="other", **WHY)
    assert sentence(Located(1, action, [])) == f"The sound at 09:01:00 was classed as not the aircraft.{BECAUSE}"
    assert sentence(Located(1, action, [], is_timed=False)).startswith("The sound at what was then 09:01:00 was")


def test_routine_entries_share_a_line():
    fetch = Action("fetch", NINE + 5), None
    masses, fetches = lines_of(mass(3500.0, run(1)), mass(3490.0, run(2)), fetch, mass(3500.0, run(3), 200), fetch)
    assert masses.sentence == "The mass was entered as 3500 kg for Run 1 and Run 3; 3490 kg for Run 2."
    assert (masses.numbers, masses.entered) == ("1–2, 4", "2026-06-21 09:00:00 to 09:03:20")
    assert (fetches.numbers, fetches.sentence) == ("3, 5", "The stations were asked for their raw files (2 times).")


def test_routine_names_say_which_run_got_each():
    first = Action("describe", name="T1", run_utc=NINE + 60), replace(run(1), name="T1")
    second = Action("describe", name="T2", run_utc=NINE + 300), replace(run(2), name="T2")
    (line,) = lines_of(first, second)
    assert line.sentence == "The name was entered as “T1” for the run at 09:01:00; “T2” for the run at 09:05:00."


def test_entry_that_was_changed_or_overrules_the_run_log_is_never_routine():
    overruled = replace(run(2), decisions=[Decision("describe", "Its mass was set by hand.", [3])])
    lines = lines_of(mass(3500.0, run(1)), mass(3400.0, run(1)), mass(3300.0, overruled), mass(3200.0, run(3)))
    assert [line.sentence for line in lines] == [
        "The mass for Run 1 was entered as 3500 kg.",
        "The mass for Run 1 was entered as 3400 kg.",
        "The mass for Run 2 was entered as 3300 kg.",
        "The mass was entered as 3200 kg for Run 3.",
    ]


@pytest.mark.slow
def test_stored_actions_name_their_runs_even_once_withdrawn(troubled):
    log = text_of(section(troubled / "report.html", "log"))
    assert "The mass was entered as 3500 kg for Run 1, Run 3 and Run 4." in log
    assert "The mass for Run 2 was entered as 3480 kg." in log
    assert "Run 2 was excluded. The reason given: “The wrong run”. This was withdrawn by action 7." in log
    assert "Action 6 was withdrawn. The reason given: “A slip”." in log
    assert "Run 3 was excluded. The reason given: “A tractor <b>”." in log

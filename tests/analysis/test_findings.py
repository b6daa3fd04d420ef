"""A finding keeps its fact and its remedy apart."""

import pickle

import msgspec

from analysis.codes import Code
from analysis.findings import Finding, RuleError, check, with_remedies, without_remedies

WINDY = check(Code.WIND, "H36.101(c)(4)", "The wind", 12.0, "kt", high=10)[0]


def test_message_is_the_statement_and_then_the_remedy():
    assert WINDY.statement == "The wind is 12.0 kt, over the limit of 10 kt."
    assert WINDY.remedy == "Wait for less wind."
    assert WINDY.message == "The wind is 12.0 kt, over the limit of 10 kt. Wait for less wind."


def test_a_name_and_a_further_fact_stay_in_the_statement():
    finding = WINDY.about("left").followed_by("Likewise at right.")
    assert finding.statement == "left: The wind is 12.0 kt, over the limit of 10 kt. Likewise at right."
    assert finding.message == f"{finding.statement} Wait for less wind."


def test_a_new_remedy_takes_the_place_of_the_old():
    finding = WINDY.with_remedy("Give the heading.", "runway.heading_deg")
    assert finding.message == "The wind is 12.0 kt, over the limit of 10 kt. Give the heading."
    assert finding.keys == ("runway.heading_deg",)


def test_users_words_are_kept_though_they_read_like_the_remedy():
    finding = WINDY.followed_by("Accepted: the pilot said Wait for less wind.")
    assert finding.statement.endswith("Accepted: the pilot said Wait for less wind.")
    assert without_remedies(["Does not count.", WINDY, "Made a run by hand: Wait for less wind."]) == (
        "Does not count. The wind is 12.0 kt, over the limit of 10 kt. Made a run by hand: Wait for less wind."
    )
    assert with_remedies(["Does not count.", WINDY]) == f"Does not count. {WINDY.message}"


def test_remedy_survives_the_cache_and_a_worker_and_an_older_finding_has_none():
    finding = WINDY.with_remedy("Give the heading.", "runway.heading_deg")
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(finding), type=Finding) == finding
    older = msgspec.convert({"code": "gap", "severity": "error", "clause": "A", "message": "It is lost."}, Finding)
    assert (older.statement, older.remedy, older.keys) == ("It is lost.", "", ())
    error = pickle.loads(pickle.dumps(RuleError("it lacks vh.", "Give it.", ["profile.vh"])))
    assert (str(error), error.statement, error.keys) == ("it lacks vh. Give it.", "it lacks vh.", ("profile.vh",))

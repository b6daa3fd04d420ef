"""What a report still lacks."""

import pytest
from msgspec.structs import replace

from analysis.codes import Code
from analysis.weather import Conditions
from noyse.certification.missing_items import missing_items, not_checked
from tests.runs import AS_FLOWN, JET, LIGHT, PROPELLER, finding, heard, run_of

NO_PRESSURE = {"weather": Conditions(wind_mps=1.0, wind_max_mps=1.0)}
NO_PROFILE = {"findings": [finding(Code.WEATHER_ALOFT, "unchecked")]}


@pytest.mark.parametrize(
    ("plan", "change", "lacks"),
    [
        (JET, {}, []),
        (JET, {"flown": replace(AS_FLOWN, mass_kg=None)}, ["the mass"]),
        (JET, {"flown": replace(AS_FLOWN, rotor_rpm=None)}, []),
        (PROPELLER, {"flown": replace(AS_FLOWN, rotor_rpm=None)}, ["the propeller's speed"]),
        (JET, {"flown": None}, ["the mass", "the indicated airspeed", "the engine setting"]),
        (LIGHT, {"weather": Conditions(wind_mps=1.0)}, ["the mean and greatest wind"]),
        (JET, {"weather": None}, ["the mean and greatest wind", "the air pressure"]),
        (JET, NO_PRESSURE, ["the air pressure"]),
        (LIGHT, NO_PRESSURE, []),
        (JET, NO_PROFILE, ["the air aloft"]),
        (LIGHT, NO_PROFILE, []),
    ],
)
def test_each_appendix_asks_for_its_own_items_of_each_run(plan, change, lacks):
    runs = [run_of(), run_of(heard(**change), number=2), run_of(heard(**change), number=3, excluded="A bird")]
    assert missing_items({"": plan}, runs) == [f"{what} for Run 2" for what in lacks]


def test_one_microphone_in_the_mean_can_supply_an_item():
    lacking = heard(**NO_PRESSURE)
    assert missing_items({"": JET}, [run_of(lacking, heard())]) == []
    assert missing_items({"": JET}, [run_of(lacking, heard(set_aside="Wet"))]) == ["the air pressure for Run 1"]
    assert missing_items({"": JET}, [run_of(lacking)] * 2) == ["the air pressure for every run"]


def test_detail_is_needed_for_every_point_if_the_appendix_asks_for_it():
    details = JET.details | {"configuration": "", "rotors": "", "configuration_approach": "Flaps 30"}
    (lack,) = missing_items({"": replace(JET, details=details)}, [])
    assert lack.endswith("(details.configuration)")
    details |= {"configuration_lateral": "Flaps 5", "configuration_flyover": "Flaps 5"}
    assert missing_items({"": replace(JET, details=details)}, []) == []


def test_each_instrument_must_be_listed():
    plan = replace(JET, equipment=JET.equipment[:-1])
    assert missing_items({"": plan}, []) == ["the make and model of the weather mast (equipment)"]


def test_checks_that_a_counted_run_went_without_are_listed_once():
    clock = finding(Code.CLOCK, "unchecked")
    counted = run_of(heard(findings=[clock, finding(Code.UNIT, "warning")]))
    excluded = run_of(heard(findings=[finding(Code.WIND, "unchecked")]), excluded="A bird")
    assert not_checked([counted, counted, excluded]) == [clock]

import pytest
from msgspec.structs import replace

import noyse
from hardware_sim.scenario import Cue
from harness.once import folder_of
from noyse.simulation.demo import demo_scenario
from tests.days import OVERHEAD_S, Trial, decide, monitor_of

DAY_S = 86400


@pytest.fixture(scope="session")
def troubled():
    """Four flyovers: a car in the first, the third excluded, and an overload in the last. The plan lacks keys."""

    def fill(folder):
        trial = Trial(folder / "test", runs=4).change(cues=(Cue("car", OVERHEAD_S - 2, 9, size=80),))
        *others, last = trial.scenario.flights
        trial.scenario = replace(trial.scenario, flights=(*others, replace(last, gain_db=45)))
        trial.record()
        del trial.plan["details"]["serial"], trial.plan["microphones"][0]["windscreen"], trial.plan["weather"]["aloft"]
        del trial.plan["equipment"][1:3]
        trial.loaded()
        decide(trial.folder, "describe", 2, mass_kg=3480.0)
        decide(trial.folder, "exclude", 2, reason="The wrong run")
        decide(trial.folder, "withdraw", number=len(_actions(trial.folder)), reason="A slip")
        decide(trial.folder, "exclude", 3, reason="A tractor <b>")
        noyse.certify(trial.folder, folder / "report.html")
        noyse.compare(trial.folder, trial.folder, report=folder / "change.html")

    return folder_of("troubled report", fill)


def _actions(folder):
    with monitor_of(folder) as node:
        return node.day.contents.actions


@pytest.fixture(scope="session")
def campaign():
    """Three days of three flyovers. The last is at another site, and its plan gives the calibrator 2 dB too much."""

    def fill(folder):
        for number, name in enumerate(("monday", "tuesday", "wednesday")):
            trial = Trial(folder / name)
            trial.plan["reference"] = {"flyover": {"procedure": "equivalent-mach"}}
            trial.scenario = demo_scenario(trial.folder, trial.plan, runs=3, seed=number + 1, rate_hz=32000)
            trial.change(air={"temperature_c": 20.0 + number})
            flights = tuple(replace(flight, gain_db=0.0) for flight in trial.scenario.flights)
            trial.scenario = replace(
                trial.scenario, flights=flights, start_utc=trial.scenario.start_utc + number * DAY_S
            )
            trial.record()
            del trial.plan["weather"]["aloft"]
            if name == "wednesday":
                trial.plan["calibrator"]["level_db"] += 2
                trial.plan["details"] |= {"site": "A stubble field", "configuration": "Doors off"}
                trial.plan["equipment"][0]["serial"] = "SPARE-7"
                trial.plan["approvals"] = [{"code": "weather-aloft", "reason": "Letter of 3 May"}]
                trial.plan["accuracy"] = {"calibrator_db": 0.5}
            trial.loaded()
        decide(folder / "tuesday", "describe", 2, notes="Gusty")
        days = [folder / name for name in ("monday", "tuesday", "wednesday")]
        noyse.certify(days, folder / "report.html")
        noyse.compare(days, days[0], report=folder / "change.html")

    return folder_of("campaign's report", fill)

"""Days of a small campaign, each a `Trial` with its own seed and date."""

from msgspec.structs import replace

from noyse.config.campaign import SHARED_KEYS
from noyse.simulation.demo import demo_scenario
from noyse.simulation.rig import write_toml
from tests.days import START, Trial

DAY_S = 86_400


def day_of(folder, number, runs=2, audio=False):
    """Return the trial of a campaign's day, recorded in `folder`/day-N with a whole plan of its own."""
    trial = Trial(folder / f"day-{number}", seed=number, runs=runs)
    trial.plan["aircraft"] = {
        "category": "light-helicopter",
        "mass": "2000 kg",
        "rotor_diameter_m": 10,
        "rotor_rpm": 400,
    }
    trial.plan["profile"] = {"vh": "120 kt", "vne": "130 kt"}
    trial.plan["reference"] = {}
    trial.plan["weather"] = {"precipitation": False}
    scenario = demo_scenario(trial.folder, trial.plan, runs, number, 32000)
    trial.scenario = replace(scenario, start_utc=START + (number - 1) * DAY_S)
    return trial.record(audio)


def list_days(folder, *trials):
    """Move what some days share into a campaign's plan, which lists them."""
    shared = {key: value for key, value in trials[0].plan.items() if key in SHARED_KEYS}
    write_toml(folder / "test.toml", {"days": [trial.folder.name for trial in trials]} | shared)
    for trial in trials:
        trial.plan = {key: value for key, value in trial.plan.items() if key not in SHARED_KEYS}
        trial.loaded()
    return folder

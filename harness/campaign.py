"""The example campaign, with its last day flown live on real processes."""

import contextlib
import tomllib
from collections.abc import Iterator
from pathlib import Path

import noyse
from harness.programs import ROOT
from noyse.errors import InputError
from noyse.simulation.flown_plans import campaigns_days
from noyse.simulation.rig import Rig

EXAMPLE = ROOT / "examples/campaign"


@contextlib.contextmanager
def last_day_live(folder: Path, seed: int, speed: float) -> Iterator[Rig]:
    """Simulate the two days from cards, and yield the third's node and stations, ready to start."""
    noyse.simulate(folder, EXAMPLE, seed=seed)
    live = folder / "day-3"
    plan = tomllib.loads((live / "test.toml").read_text("utf-8"))
    for name in ("test.toml", "journal.sqlite"):
        (live / name).unlink()
    scenario = campaigns_days(EXAMPLE / "test.toml", 6, False, seed)[-1].scenario
    with Rig(live, plan, scenario, speed) as rig:
        rig.start()
        rig.wait_until_ready()
        rig.until(lambda: rig.get("/api/state")["settled"], "the earlier days", 240)
        yield rig


def fly(rig: Rig) -> None:
    """Play the day, and enter each run's mass."""
    rig.go()
    for flight in rig.scenario.flights:
        rig.wait_for(flight.at_s + 8)

        def entered(utc: float = rig.scenario.start_utc + flight.at_s) -> bool:
            with contextlib.suppress(InputError):
                rig.act(do="describe", run_utc=utc, mass_kg=3500)
                return True
            return False

        rig.until(entered, "the run", 120)
    rig.finish()

import numpy as np
import pytest

from analysis.flight import Entries, Flown
from analysis.reference import ReferencePath
from tests.support import codes, rules

KNOT = 1852 / 3600
HEIGHTS = {"helicopter": 150, "light-helicopter": 150, "propeller": 300, "propeller-f": 300, "jet": 120}


def flown(category, point, height=None, lateral=0.0, climb=None, airspeed=50.0, rotor=400, mass=1000):
    height = height or (120 if point == "approach" else HEIGHTS[category])
    climb = climb or (0 if point != "approach" else -3 if category == "jet" else -6)
    speeds = np.array([50, airspeed, 100 - airspeed])
    run = Flown(
        point=point,
        microphone=(0, 0, 1.2),
        level=90,
        height_m=height,
        lateral_m=lateral,
        climb_deg=climb,
        ground_speed_mps=50,
        off_track_m=lateral,
        parameters={"airspeed": speeds, "true_airspeed": speeds},
        entries=Entries(mass, None, rotor),
    )
    return rules(category, 1000, rotor_rpm=400).check_flight(run, ReferencePath(HEIGHTS[category], 0, 50))


@pytest.mark.parametrize(
    ("category", "point", "name", "limit", "step", "code"),
    [
        ("jet", "approach", "climb", -3.5, -0.01, "flight-path"),
        ("jet", "approach", "climb", -2.5, 0.01, "flight-path"),
        ("jet", "flyover", "airspeed", 51.5, 0.01, "airspeed"),
        ("helicopter", "flyover", "height", 159, 0.1, "flight-path"),
        ("helicopter", "flyover", "height", 141, -0.1, "flight-path"),
        ("helicopter", "flyover", "lateral", 26.44, 0.02, "flight-path"),
        ("helicopter", "approach", "height", 130, 0.1, "flight-path"),
        ("helicopter", "approach", "climb", -6.5, -0.01, "flight-path"),
        ("helicopter", "takeoff", "airspeed", 50 + 5 * KNOT, 0.01, "airspeed"),
        ("helicopter", "takeoff", "rotor", 404, 0.1, "rotor-speed"),
        ("helicopter", "flyover", "mass", 900, -1, "mass"),
        ("helicopter", "flyover", "mass", 1050, 1, "mass"),
        ("light-helicopter", "flyover", "height", 165, 0.1, "flight-path"),
        ("light-helicopter", "flyover", "airspeed", 50 + 3 * KNOT, 0.01, "airspeed"),
        ("light-helicopter", "flyover", "rotor", 396, -0.1, "rotor-speed"),
        ("propeller", "takeoff", "height", 360, 0.1, "flight-path"),
        ("propeller", "takeoff", "lateral", 52.89, 0.02, "flight-path"),
        ("propeller", "takeoff", "airspeed", 50 + 5 * KNOT, 0.01, "airspeed"),
        ("propeller-f", "flyover", "height", 310, 0.1, "flight-path"),
        ("propeller-f", "flyover", "height", 270, -0.1, "flight-path"),
    ],
)
def test_run_passes_on_each_tolerance_and_fails_just_outside(category, point, name, limit, step, code):
    assert flown(category, point, **{name: limit}) == []
    assert codes(flown(category, point, **{name: limit + step})) == {code}


def test_what_was_not_recorded_is_unchecked():
    assert codes(flown("helicopter", "flyover", rotor=None, mass=None), "unchecked") == {"rotor-speed", "mass"}

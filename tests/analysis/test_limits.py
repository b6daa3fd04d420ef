import math

import pytest

from analysis.findings import RuleError
from analysis.series import average, lateral_maximum
from tests.support import rules

# Category, stage, engines, point, and (kg, dB) under, at, between and over the corners, read from the text.
LINES = [
    ("jet", 2, 2, "flyover", [(20e3, 93), (34e3, 93), (68e3, 98), (136e3, 103), (272e3, 108), (5e5, 108)]),
    ("jet", 2, 2, "lateral", [(20e3, 102), (34e3, 102), (136e3, 106), (272e3, 108), (5e5, 108)]),
    ("jet", 2, 4, "approach", [(34e3, 102), (68e3, 104), (272e3, 108)]),
    ("jet", 3, 2, "flyover", [(10e3, 89), (48.1e3, 89), (96.25e3, 93), (385e3, 101), (5e5, 101)]),
    ("jet", 3, 3, "flyover", [(10e3, 89), (28.6e3, 89), (96.25e3, 96), (385e3, 104), (5e5, 104)]),
    ("jet", 3, 4, "flyover", [(10e3, 89), (20.2e3, 89), (96.25e3, 98), (385e3, 106), (5e5, 106)]),
    ("jet", 3, 2, "lateral", [(10e3, 94), (35e3, 94), (100e3, 97.88), (400e3, 103), (5e5, 103)]),
    ("jet", 4, 2, "approach", [(10e3, 98), (35e3, 98), (70e3, 100.34), (280e3, 105), (5e5, 105)]),
    ("jet", 5, 2, "lateral", [(1e3, 88.6), (2e3, 88.6), (4e3, 91.162), (8617, 94), (100e3, 97.88)]),
    ("jet", 5, 2, "approach", [(1e3, 93.1), (2e3, 93.1), (4e3, 95.425), (8617, 98), (70e3, 100.34)]),
    ("jet", 5, 2, "flyover", [(1e3, 80.6), (2e3, 80.6), (4e3, 84.571), (8617, 89), (96.25e3, 93)]),
    ("helicopter", 2, 1, "takeoff", [(500, 89), (799, 89), (10e3, 99.97), (80e3, 109), (1e5, 109)]),
    ("helicopter", 2, 1, "flyover", [(500, 88), (10e3, 98.97), (80e3, 108), (1e5, 108)]),
    ("helicopter", 2, 1, "approach", [(500, 90), (10e3, 100.97), (80e3, 110), (1e5, 110)]),
    ("light-helicopter", 2, 1, "flyover", [(500, 82), (788, 82), (1576, 85), (3152, 88)]),
    ("propeller", None, 2, "takeoff", [(400, 76), (600, 76), (1200, 85.83), (1400, 88), (8618, 88)]),
    ("propeller", None, 1, "takeoff", [(400, 70), (570, 70), (1140, 80.75), (1500, 85), (8618, 85)]),
    ("propeller-f", None, 1, "flyover", [(400, 68), (600, 68), (1050, 74), (1500, 80), (5000, 80)]),
]


@pytest.mark.parametrize(("category", "stage", "engines", "point", "expected"), LINES)
def test_limit_line_at_and_between_its_corners(category, stage, engines, point, expected):
    found = [rules(category, kg, stage=stage, engines=engines).limits[point] for kg, _ in expected]
    assert found == pytest.approx([db for _, db in expected], abs=0.005)


def test_earlier_single_engine_type_has_the_multi_engine_line():
    assert rules("propeller", 1200, earlier_type=True).limits["takeoff"] == pytest.approx(85.83)


@pytest.mark.parametrize("arguments", [("light-helicopter", 3200), ("propeller", 8700), ("jet", 1e4, 6), ("jet", 0)])
def test_aircraft_outside_its_appendix_is_refused(arguments):
    with pytest.raises(RuleError):
        rules(*arguments[:2], stage=arguments[2] if arguments[2:] else None)


@pytest.mark.parametrize(
    ("category", "stage", "passing", "failing"),
    [
        ("jet", 3, (-2, 0, 5), (-2.01, 0, 5)),
        ("jet", 3, (-1.5, -1.5, 5), (-1.5, -1.51, 5)),
        ("jet", 3, (-1, 0.5, 0.5), (-1, 0.5, 0.49)),
        ("jet", 4, (0, 5, 6), (-0.01, 5, 6)),
        ("jet", 4, (3, 3, 4), (3, 3, 3.99)),
        ("jet", 4, (1, 1, 9), (1, 0.99, 9)),
        ("jet", 5, (1, 9, 9), (0.99, 9, 9)),
        ("jet", 5, (5, 6, 6), (5, 6, 5.99)),
        ("helicopter", 2, (-3, 0, 5), (-3.01, 0, 5)),
        ("helicopter", 2, (-2, -2, 5), (-2, -2.01, 5)),
        ("helicopter", 2, (-1, 0, 1), (-1, 0, 0.99)),
        ("propeller", None, (0,), (-0.01,)),
    ],
)
def test_trade_offs_and_cumulative_margins(category, stage, passing, failing):
    points = ("lateral", "flyover", "approach")
    assert rules(category, stage=stage).trade_off().check(dict(zip(points, passing, strict=False))) == []
    assert len(rules(category, stage=stage).trade_off().check(dict(zip(points, failing, strict=False)))) == 1


def test_confidence_interval_uses_students_t():
    estimate = average([90, 91, 92, 90, 91, 92])
    assert (estimate.mean, estimate.runs_needed) == (91, 0)
    assert estimate.confidence == pytest.approx(2.015 * math.sqrt(0.8 / 6), abs=1e-3)


def test_scatter_asks_for_more_runs():
    # s = 3.286: t·s/√n is 1.555 for 14 runs (t = 1.771) and 1.494 for 15 (t = 1.761).
    assert average([87, 93] * 3).runs_needed == 9
    assert average([90]).runs_needed == 5


def test_lateral_maximum_is_the_top_of_the_parabola():
    heights = [150.0, 220, 280, 350, 420, 500]
    estimate = lateral_maximum([(height, 95 - ((height - 320) / 150) ** 2) for height in heights], 6)
    assert (estimate.mean, estimate.height_of_maximum_m) == pytest.approx((95, 320))
    with pytest.raises(RuleError, match="no maximum"):
        lateral_maximum([(height, 95 - ((height - 700) / 300) ** 2) for height in heights], 6)

"""The band corrections and the ambient, each applied once."""

import math

import pytest

from calibration.response import Corrections
from tests.runs import FULL_SCALE, JET, LIGHT, facts, flat, found, hump, microphone, reduced, signal

CORRECTIONS = Corrections(flat(2), flat(-0.5), flat(1))


def with_ambient(under_db, plan, corrections=CORRECTIONS):
    """A run whose ambient has the peak's spectrum, so far under it."""
    ambient = hump().max(axis=0) - under_db - FULL_SCALE
    return reduced(microphone(levels=signal(ambient=ambient, corrections=corrections)), plan=plan)


def test_each_correction_is_added_once_and_its_effect_is_given():
    (channel,) = with_ambient(16, LIGHT).channels
    assert channel.level == pytest.approx(reduced().measured + 2.5)
    assert channel.corrections == pytest.approx({"system": 2, "microphone": -0.5, "windscreen": 1})


def test_ambients_energy_is_taken_out_for_epnl():
    corrections = with_ambient(20, JET).channels[0].corrections
    assert corrections == pytest.approx(
        {"system": 2, "microphone": -0.5, "windscreen": 1, "ambient": 10 * math.log10(0.99)}, abs=1e-4
    )


@pytest.mark.parametrize(("under_db", "errors"), [(15.1, 0), (14.9, 1)])
def test_margin_over_the_ambient_is_not_moved_by_the_corrections(under_db, errors):
    expected = [("error", "J36.109(f)(3)", pytest.approx(14.9, abs=1e-4), 15)] * errors
    assert list(map(facts, found(with_ambient(under_db, LIGHT), "ambient"))) == expected


def test_what_was_not_given_is_unchecked_and_changes_nothing():
    run = reduced(microphone(levels=signal(ambient=None, corrections=Corrections())), plan=JET)
    assert [one.severity for code in ("ambient", "response") for one in found(run, code)] == ["unchecked"] * 2
    assert run.channels[0].corrections == {}
    assert run.measured == pytest.approx(reduced(plan=JET).measured, abs=1e-4)


def test_masked_bands_are_a_warning_beside_the_other_findings():
    ambient = hump().max(axis=0) - [*[60] * 22, 0, 0] - FULL_SCALE
    run = reduced(microphone(levels=signal(ambient=ambient, corrections=Corrections())), plan=JET)
    assert [one.severity for one in found(run, "masking") + found(run, "response")] == ["warning", "unchecked"]

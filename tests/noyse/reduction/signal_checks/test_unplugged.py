import pytest

from daq.analyser import analyse
from daq.records import MEAN
from hardware_sim.card import Card
from hardware_sim.scenario import Cue, Scenario
from noyse.reduction.signal_checks.unplugged import unplugged


@pytest.mark.parametrize(("cues", "off"), [((), False), ((Cue("no-microphone", 0, size=25),), True)])
def test_preamplifier_with_no_microphone_is_told_from_a_quiet_field(cues, off):
    scenario = Scenario(flights=(), cues=cues)
    levels = analyse(Card(scenario, scenario.sites[0]).samples(0, 6), 48000).levels(MEAN)[2:, 0]
    assert unplugged(levels + 120, calibrated=True) == unplugged(levels, calibrated=False) == off

import numpy as np
import pytest

from heliocell.control.station.energy.interface import SlotUse
from heliocell.control.station.energy.load_meter import LoadMeter
from heliocell.model.commands import AWAKE
from heliocell.model.site.power_states import PowerStateMachine, PowerStates, RestState
from heliocell.model.site.signals import NO_SIGNALS, Signals, SignalSlot


@pytest.mark.parametrize("signals", [NO_SIGNALS, Signals((SignalSlot(110, 0), *[None] * 21), 22)])
def test_an_agent_reckons_the_load_that_the_emulator_would_draw(signals):
    rests = RestState(30), RestState(12, 2, 45), RestState(1, 5, 500)
    draw = PowerStates(70, 60, rests, signals=signals)
    machine, meter, drawn_w = PowerStateMachine(draw), LoadMeter(draw), []
    for slot, rest in enumerate([2] * 9 + [AWAKE] * 8 + [1] * 4 + [AWAKE] * 5):
        depth = machine.depth
        sends = depth == rest == AWAKE
        spent = machine.step(slot, rest, sends)
        drawn_w.append(max(70 + 60 * 0.5, spent.w) if sends else spent.w)
        meter.add(SlotUse(depth, rest, 0.5 if sends else None, slot))
    assert meter.take_mean_w() == pytest.approx(np.mean(drawn_w[:-1]))


def test_a_radio_that_is_told_to_sleep_and_does_not_counts_as_idle():
    meter = LoadMeter(PowerStates(70, 60, (RestState(30), RestState(1, 5, 500))))
    for _ in range(5):
        meter.add(SlotUse(sleep_depth=AWAKE, rest=1, load=None))
    assert meter.take_mean_w() == 30
